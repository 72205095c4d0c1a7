"""Writing every table to a backup, and reading one back into either kind of database."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from django.apps import apps
from django.apps.registry import Apps
from django.core.exceptions import ValidationError
from django.core.management.color import no_style
from django.db import DataError, IntegrityError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Field, Model
from django.utils import timezone
from django.utils.crypto import salted_hmac

from planning.audit import services as audit
from planning.formats.backups import BackupError, BackupReader, BackupWriter, DamagedError, Manifest, NewerError
from planning.models import Action, Assistant, Diploma, Institute, Pupil, Scenario, School, User
from planning.operation.services.schema import changing_schema, id_marks, migrate, raise_id_marks

# Logins, failed ones, sent forms, uploads that await a preview, and a worker's sign of life are only of this moment.
PASSING_TABLES = {
    "axes_accessattempt",
    "axes_accessattemptexpiration",
    "django_session",
    "planning_sentform",
    "planning_upload",
    "planning_uploadedfile",
    "planning_workerpulse",
}
_ROWS_AT_ONCE = 200
_UNFIT_VALUE = (ArithmeticError, AttributeError, DataError, IntegrityError, TypeError, ValidationError, ValueError)


def write_backup(file: IO[bytes]) -> Manifest:
    """All tables as they stood at one moment. Others can go on writing meanwhile."""
    writer = BackupWriter(file)
    with _one_moment():
        tables = {}
        for name, model in _tables(apps).items():
            if name not in PASSING_TABLES:
                fields = _fields(model)
                rows = model._base_manager.order_by("pk").values_list(*(field.attname for field in fields.values()))
                tables[name] = writer.add_table(name, list(fields), rows.iterator(_ROWS_AT_ONCE))
        migrations = sorted(".".join(key) for key in MigrationRecorder(connection).applied_migrations())
        marks = {name: mark for name, mark in id_marks().items() if name in tables}
    manifest = Manifest(timezone.now(), migrations, marks, key_check(), tables)
    writer.finish(manifest)
    audit.record(None, Action.EXPORTED, Institute.load(), format="backup")
    return manifest


def restore_backup(file: IO[bytes], overwrite: bool = False) -> Manifest:
    """All or nothing. The schema is made as it was at the backup, filled, and then migrated to this release."""
    backup = BackupReader(file)
    with changing_schema():
        if not overwrite and any(
            model._base_manager.exists() for model in (User, Scenario, Assistant, Pupil, School, Diploma)
        ):
            raise BackupError("this installation holds data. Give --overwrite to replace all of it")
        tables = _tables(_schema_after(backup.manifest.migrations))
        _fill(tables, backup)
        raise_id_marks(backup.manifest.id_marks)
        migrate()
        audit.record(None, Action.IMPORTED, Institute(pk=1), format="backup")
    return backup.manifest


def key_check() -> str:
    return salted_hmac("planning.backup", "", algorithm="sha256").hexdigest()[:16]


@contextmanager
def _one_moment() -> Iterator[None]:
    """Django's own transaction would take SQLite's write lock, and on PostgreSQL would see later commits."""
    if connection.in_atomic_block:
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED" if connection.vendor == "sqlite" else "BEGIN ISOLATION LEVEL REPEATABLE READ")
        try:
            yield
        finally:
            cursor.execute("COMMIT")


def _tables(registry: Apps) -> dict[str, type[Model]]:
    models = registry.get_models(include_auto_created=True)
    return {model._meta.db_table: model for model in models if model._meta.managed and not model._meta.proxy}


def _fields(model: type[Model]) -> dict[str, Field]:
    return {str(field.column): field for field in model._meta.local_concrete_fields}


def _schema_after(migrations: list[str]) -> Apps:
    """Take the database back to these migrations, and return the models as they were then."""
    loader = MigrationExecutor(connection).loader
    graph = loader.graph
    known = {".".join(key): key for key in graph.nodes}
    if not set(migrations) <= set(known):
        raise NewerError
    applied = {known[name] for name in migrations}
    if (
        any(not applied.issuperset(graph.forwards_plan(key)) for key in applied)
        or "planning.0001_initial" not in migrations
    ):
        raise DamagedError("its list of migrations has gaps")
    if applied == set(loader.applied_migrations):
        return apps
    with connection.cursor() as cursor:
        cascade = "" if connection.vendor == "sqlite" else " CASCADE"
        for table in (*_tables(apps), MigrationRecorder.Migration._meta.db_table):
            cursor.execute(f"DROP TABLE {connection.ops.quote_name(table)}{cascade}")
    last = [key for key in sorted(applied) if not any(child.key in applied for child in graph.node_map[key].children)]
    return MigrationExecutor(connection).migrate(last).apps


def _fill(tables: dict[str, type[Model]], backup: BackupReader) -> None:
    stored = backup.manifest.tables
    if odd := (set(stored) - set(tables)) or (set(tables) - set(stored) - PASSING_TABLES):
        raise DamagedError(f"table {min(odd)!r} is missing or unknown")
    with connection.cursor() as cursor:
        # Migrations add built-in rows, which the backup has too, perhaps changed.
        for name in tables:
            cursor.execute(f"DELETE FROM {connection.ops.quote_name(name)}")
        for name in stored:
            _insert(name, tables[name], backup)
        try:
            connection.check_constraints()
        except IntegrityError as error:
            raise DamagedError("a row points to another that is missing") from error
        for statement in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
            cursor.execute(statement)


def _insert(name: str, model: type[Model], backup: BackupReader) -> None:
    """In SQL, because saving a model would stamp it with the time of the restore."""
    fields, columns, quote = _fields(model), backup.manifest.tables[name].columns, connection.ops.quote_name
    if sorted(columns) != sorted(fields):
        raise DamagedError(f"table {name!r} has the wrong columns")
    statement = (
        f"INSERT INTO {quote(name)} ({', '.join(map(quote, columns))}) VALUES ({', '.join(['%s'] * len(columns))})"
    )
    rows = (
        [_stored(fields[column], value) for column, value in zip(columns, row, strict=True)]
        for row in backup.rows(name)
    )
    try:
        with connection.cursor() as cursor:
            while batch := list(islice(rows, _ROWS_AT_ONCE)):
                cursor.executemany(statement, batch)
        # SQLite also takes values that cannot be read back, such as a decimal with too many digits.
        for _row in model._base_manager.values_list().iterator(_ROWS_AT_ONCE):
            pass
    except _UNFIT_VALUE as error:
        raise DamagedError(f"table {name!r} holds a value that this database cannot take") from error


def _stored(field: Field, value: Any) -> Any:
    if isinstance(value, dict | list) and field.get_internal_type() != "JSONField":
        raise TypeError
    return field.get_db_prep_save(None if value is None else field.to_python(value), connection)
