"""The database's schema, and the ids that it has given out.

Plans name erased people by their ids, so an id must never be given out twice: not after a restore, and not after a
migration, in which SQLite rebuilds a table and forgets the ids above its last row.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.apps import apps
from django.apps.registry import Apps
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.state import ProjectState
from django.utils import timezone

from planning.models import Workday
from planning.visits.reconcile import reconcile


@contextmanager
def changing_schema() -> Iterator[None]:
    """One transaction, in which SQLite too may alter tables."""
    with connection.constraint_checks_disabled(), transaction.atomic():
        yield


def is_from_newer_release() -> bool:
    loader = MigrationExecutor(connection).loader
    return any(
        key[0] in loader.migrated_apps and key not in loader.disk_migrations for key in loader.applied_migrations
    )


def outdated_schema() -> int | None:
    """How many of our migrations the database has, or None if it is new or up to date."""
    executor = MigrationExecutor(connection)
    applied = sum(app == "planning" for app, _ in executor.loader.applied_migrations)
    return applied if applied and executor.migration_plan(executor.loader.graph.leaf_nodes()) else None


def stored_models() -> Apps:
    """The models as the database has them, which before a migration is not as this release does."""
    if outdated_schema() is None:
        return apps
    loader = MigrationExecutor(connection).loader
    return loader.project_state([key for key in loader.applied_migrations if key in loader.graph.nodes]).apps


def migrate() -> None:
    """Bring the schema up to this release: all of the way or, if the process is killed, not at all."""
    executor = MigrationExecutor(connection)
    if executor.migration_plan(newest := executor.loader.graph.leaf_nodes()):
        with changing_schema():
            marks = id_marks()
            migrate_to(newest)
            raise_id_marks(marks)
    # A migration writes workdays without a digest. From now on they follow today's data, and not what was published.
    if Workday.objects.filter(day__gte=timezone.localdate(), events_digest="").exists():
        reconcile()


def migrate_to(targets: list[tuple[str, str]]) -> ProjectState:
    def check_rows(action: str, *details: object) -> None:
        """PostgreSQL alters no table with unchecked rows, as a migration earlier in the transaction leaves them."""
        if action == "apply_success" and connection.vendor == "postgresql":
            connection.check_constraints()

    return MigrationExecutor(connection, check_rows).migrate(targets)


def id_marks() -> dict[str, int]:
    """The highest id that each table has ever given out."""
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            if not connection.introspection.table_names(cursor):
                return {}
            cursor.execute("SELECT name, seq FROM sqlite_sequence")
            return dict(cursor.fetchall())
        marks = {}
        for table, sequence in _sequences().items():
            cursor.execute(f"SELECT last_value - (NOT is_called)::int FROM {connection.ops.quote_name(sequence)}")
            marks[table] = cursor.fetchone()[0]
        return marks


def raise_id_marks(marks: dict[str, int]) -> None:
    now, tables = id_marks(), connection.introspection.table_names()
    higher = {table: mark for table, mark in marks.items() if table in tables and mark > now.get(table, 0)}
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.executemany("DELETE FROM sqlite_sequence WHERE name = %s", [(table,) for table in higher])
            cursor.executemany("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", list(higher.items()))
            return
        for table, sequence in _sequences().items():
            if table in higher:
                cursor.execute("SELECT setval(%s, %s)", [connection.ops.quote_name(sequence), higher[table]])


def _sequences() -> dict[str, str]:
    with connection.cursor() as cursor:
        return {
            table: sequence["name"]
            for table in connection.introspection.table_names(cursor)
            for sequence in connection.introspection.get_sequences(cursor, table)
        }
