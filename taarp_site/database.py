"""Making and migrating the database on first use."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.management import CommandError
from django.db import connection
from filelock import FileLock

from planning.operation.backup_files import back_up_before_migration
from planning.operation.schema import is_from_newer_release, migrate

_MIGRATION_LOCK = int.from_bytes(b"taarp")


def prepare_database() -> None:
    """Bring the schema up to this release. Safe when several processes start at once."""
    with FileLock(settings.DATA_DIR / "taarp-migration.lock"), _lock_among_machines():
        if is_from_newer_release():
            raise CommandError("this database was made by a newer release of TAARP. Upgrade TAARP to use it.")
        back_up_before_migration()
        migrate()


@contextmanager
def _lock_among_machines() -> Iterator[None]:
    if connection.vendor != "postgresql":
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [_MIGRATION_LOCK])
