"""Backups as files: one on request, or one for each night in a folder."""

import logging
import os
import re
from datetime import datetime, time, timedelta
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from django.db import DatabaseError
from django.utils import timezone

from planning.audit import services as audit
from planning.formats.backups import Manifest
from planning.formats.encryption import Encrypt
from planning.models import Action, Institute
from planning.operation.queries import ENCRYPTED_BACKUP, PLAIN_BACKUP
from planning.operation.services.backups import write_backup

logger = logging.getLogger(__name__)

# These names sort by time.
_NIGHTLY_NAME = "taarp-%Y-%m-%d-%H%M"
_NIGHTLY_FILE = re.compile(r"taarp-\d{4}-\d\d-\d\d-\d{4}\.backup(\.age)?")


def save_backup(target: Path, encrypt: Encrypt | None) -> Manifest:
    """An earlier file stays whole until the new one is. What is to be encrypted never reaches the disk in the clear."""
    with TemporaryDirectory(prefix=".taarp-", dir=target.parent) as folder:
        partial = Path(folder) / "backup"
        partial.touch(mode=0o600)
        with partial.open("wb") as output:
            if encrypt:
                manifest = write_backup(plain := BytesIO())
                output.write(encrypt(plain.getvalue()))
            else:
                manifest = write_backup(output)
            output.flush()
            os.fsync(output.fileno())
        partial.replace(target)
    try:
        audit.record(None, Action.EXPORTED, Institute.load(), format=ENCRYPTED_BACKUP if encrypt else PLAIN_BACKUP)
    except DatabaseError:
        # A database that takes no more rows is the one that most needs this backup.
        logger.error("the backup is whole, but the database could not note that it was made")
    return manifest


def back_up_if_due(folder: Path, at: time, keep: int, encrypt: Encrypt | None) -> Path | None:
    """Due if the folder has none since it was last `at`. Older ones go only once the new one is whole."""
    now = timezone.localtime()
    due = datetime.combine(now.date() - timedelta(days=now.time() < at), at)
    earlier = sorted(file for file in folder.iterdir() if _NIGHTLY_FILE.fullmatch(file.name))
    # One from the future, made while the clock was wrong, must not hold back all others.
    first, last = due.strftime(_NIGHTLY_NAME), now.strftime(_NIGHTLY_NAME)
    if any(first <= file.name.partition(".")[0] <= last for file in earlier):
        return None
    target = folder / f"{last}.{ENCRYPTED_BACKUP if encrypt else PLAIN_BACKUP}"
    save_backup(target, encrypt)
    for file in earlier[::-1][keep - 1 :]:
        file.unlink()
    return target
