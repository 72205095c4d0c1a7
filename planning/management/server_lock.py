from contextlib import AbstractContextManager
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from filelock import FileLock, Timeout


def server_lock() -> AbstractContextManager[Any]:
    """The system frees it when its holder dies, so a killed server leaves nothing to clean up."""
    try:
        return FileLock(settings.DATA_DIR / "taarp-server.lock").acquire(blocking=False)
    except Timeout:
        raise CommandError(f"a `taarp serve` is using the folder {settings.DATA_DIR}. Stop it first.") from None
