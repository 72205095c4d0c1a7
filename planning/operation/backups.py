"""Writing every table to a backup, and reading one back into either kind of database."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from django.apps import apps
from django.apps.registry import Apps
from django.core.exceptions import ValidationError
from django.core.management.color import no_style
from django.db import DataError, IntegrityError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import DateField, Field, JSONField, Model, TimeField
from django.utils import timezone
from django.utils.crypto import salted_hmac

from planning import audit
from planning.formats.backups import BackupError, BackupReader, BackupWriter, DamagedError, Manifest, NewerError
from planning.models import Action, Assistant, Diploma, Institute, Pupil, Scenario, School, User
from planning.operation.revocations import Carried, Revocations, renew_links
from planning.operation.schema import changing_schema, id_marks, migrate, migrate_to, raise_id_marks, stored_models

# Logins, failed ones, sent forms, uploads that await a preview, and a worker's sign of life are not backed up.
PASSING_TABLES = {
    "axes_accessattempt",
    "axes_accessattemptexpiration",
    "django_session",
    # A restore must not send old mail again, and a backup must not hold the links in it.
    "planning_mail",
    # A restored year that is past its retention period gets a new notice, and is not removed at once.
    "planning_retentionnotice",
    "planning_sentform",
    "planning_upload",
    "planning_uploadedfile",
    "planning_workerpulse",
}
_ROWS_AT_ONCE = 200
_UNFIT_VALUE = (ArithmeticError, AttributeError, DataError, IntegrityError, TypeError, ValidationError, ValueError)


class Restored(NamedTuple):
    manifest: Manifest
    carried: Carried | None  # None if the installation could not tell what was revoked since


def write_backup(file: IO[bytes]) -> Manifest:
    """All tables as they stood at one moment. Others can go on writing meanwhile."""
    with ZipFile(file, "w", ZIP_DEFLATED) as archive, _one_moment():
        writer, tables = BackupWriter(archive), {}
        for name, model in _tables(stored_models()).items():
            if name not in PASSING_TABLES:
                fields = _fields(model)
                rows = model._base_manager.order_by("pk").values_list(*(field.attname for field in fields.values()))
                tables[name] = writer.add_table(name, list(fields), rows.iterator(_ROWS_AT_ONCE))
        migrations = sorted(".".join(key) for key in MigrationRecorder(connection).applied_migrations())
        marks = {name: mark for name, mark in id_marks().items() if name in tables}
        manifest = Manifest(timezone.now(), migrations, marks, key_check(), tables)
        writer.finish(manifest)
    return manifest


def restore_backup(file: IO[bytes], overwrite: bool = False, keep_links: bool = False) -> Restored:
    """Restore all or nothing. The schema is made as it was at the backup, filled, and migrated to this release.

    Access that was revoked since stays revoked. Where that is not known, all links are renewed unless `keep_links`.
    """
    backup = BackupReader(file)
    with changing_schema():
        holds_data = any(model._base_manager.exists() for model in (User, Scenario, Assistant, Pupil, School, Diploma))
        if holds_data and not overwrite:
            raise BackupError("this installation holds data. Give --overwrite to replace all of it")
        revocations, marks = Revocations(), id_marks()
        tables = _tables(_schema_after(backup.manifest.migrations))
        _fill(tables, backup)
        raise_id_marks(backup.manifest.id_marks)
        migrate()
        carried = None
        if holds_data and revocations.are_of_restored_data(has_same_key=backup.manifest.key_check == key_check()):
            raise_id_marks(marks)
            carried = revocations.carry_over()
        elif not keep_links:
            renew_links()
        audit.record(None, Action.IMPORTED, Institute(pk=1), format="backup")
    return Restored(backup.manifest, carried)


def key_check() -> str:
    return salted_hmac("planning.backup", "", algorithm="sha256").hexdigest()[:16]


@contextmanager
def _one_moment() -> Iterator[None]:
    """A transaction that reads one moment. Django's would lock SQLite, and see later commits on PostgreSQL."""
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
    """Take the database back to these migrations, and return copies of the models as they were then."""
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
        return loader.project_state().apps
    with connection.cursor() as cursor:
        cascade = "" if connection.vendor == "sqlite" else " CASCADE"
        for table in (*_tables(apps), MigrationRecorder.Migration._meta.db_table):
            cursor.execute(f"DROP TABLE {connection.ops.quote_name(table)}{cascade}")
    last = [key for key in sorted(applied) if not any(child.key in applied for child in graph.node_map[key].children)]
    return migrate_to(last).apps


def _fill(tables: dict[str, type[Model]], backup: BackupReader) -> None:
    stored = backup.manifest.tables
    if odd := (set(stored) - set(tables)) or (set(tables) - set(stored) - PASSING_TABLES):
        raise DamagedError(f"table {min(odd)!r} is missing or unknown")
    # Migrations add built-in rows, which the backup has too, perhaps changed.
    connection.ops.execute_sql_flush(connection.ops.sql_flush(no_style(), list(tables)))
    for name in stored:
        _insert(name, tables[name], backup)
    try:
        connection.check_constraints()
    except IntegrityError as error:
        raise DamagedError("a row points to another that is missing") from error
    connection.ops.execute_sql_flush(connection.ops.sequence_reset_sql(no_style(), list(tables.values())))


def _insert(name: str, model: type[Model], backup: BackupReader) -> None:
    by_column, columns = _fields(model), backup.manifest.tables[name].columns
    if sorted(columns) != sorted(by_column):
        raise DamagedError(f"table {name!r} has the wrong columns")
    fields = [by_column[column] for column in columns]
    for field in fields:
        if isinstance(field, DateField | TimeField):
            # Or the row would get the time of the restore. The model is a copy.
            field.auto_now = field.auto_now_add = False
    rows = (
        model(**{field.attname: _value(field, cell) for field, cell in zip(fields, row, strict=True)})
        for row in backup.rows(name)
    )
    try:
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            model._base_manager.bulk_create(batch)
        # SQLite also takes values that cannot be read back, such as a decimal with too many digits.
        for _row in model._base_manager.values_list().iterator(_ROWS_AT_ONCE):
            pass
    except _UNFIT_VALUE as error:
        raise DamagedError(f"table {name!r} holds a value that this database cannot take") from error


def _value(field: Field, cell: Any) -> Any:
    if isinstance(cell, dict | list) and not isinstance(field, JSONField):
        raise TypeError
    return None if cell is None else field.to_python(cell)
