"""Making and migrating the database on first use."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.management import CommandError, call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from filelock import FileLock

_MIGRATION_LOCK = int.from_bytes(b"taarp")


def prepare_database() -> None:
    """Bring the schema up to this release. Safe when several processes start at once."""
    with FileLock(settings.DATA_DIR / "taarp-migration.lock"), _lock_among_machines():
        executor = MigrationExecutor(connection)
        loader = executor.loader
        if any(
            app in loader.migrated_apps and (app, name) not in loader.disk_migrations
            for app, name in loader.applied_migrations
        ):
            raise CommandError("this database was made by a newer release of TAARP. Upgrade TAARP to use it.")
        if executor.migration_plan(loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False)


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
