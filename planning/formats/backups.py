"""The backup file: a zip of one JSON line for each row, and a manifest with the schema's version and checksums."""

import base64
import hashlib
import json
import lzma
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import IO, Any, NamedTuple
from uuid import UUID
from zipfile import BadZipFile, ZipFile

_FORMAT_NAME, _FORMAT_VERSION = "taarp-backup", 1
_MANIFEST = "manifest.json"
_MAX_MANIFEST_BYTES = 2**20
# A row may hold the distances between thousands of places.
_MAX_ROW_BYTES = 2**29
_MAX_ID = 2**62
# What the zipfile and json modules raise for bytes that make no sense.
_UNREADABLE = (
    BadZipFile,
    EOFError,
    KeyError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
    lzma.LZMAError,
    zlib.error,
)


class BackupError(Exception):
    """Its text is for whoever ran the command."""


class DamagedError(BackupError):
    def __init__(self, detail: str) -> None:
        super().__init__(f"the file is damaged, or not a TAARP backup ({detail})")


class NewerError(BackupError):
    def __init__(self) -> None:
        super().__init__("the backup was made by a newer release of TAARP. Upgrade TAARP to restore it")


class Table(NamedTuple):
    columns: list[str]
    rows: int
    sha256: str


class Manifest(NamedTuple):
    made_at: datetime
    # "app.migration", for each that was applied.
    migrations: list[str]
    # The highest id that each table has ever given out.
    id_marks: dict[str, int]
    # Tells whether the secret key is the same, without holding it.
    key_check: str
    tables: dict[str, Table]


class BackupWriter:
    def __init__(self, archive: ZipFile) -> None:
        self._zip = archive

    def add_table(self, name: str, columns: list[str], rows: Iterable[Sequence[Any]]) -> Table:
        digest, count = hashlib.sha256(), 0
        with self._zip.open(_member(name), "w", force_zip64=True) as member:
            for row in rows:
                line = json.dumps(row, default=_as_text, separators=(",", ":")).encode() + b"\n"
                member.write(line)
                digest.update(line)
                count += 1
        return Table(columns, count, digest.hexdigest())

    def finish(self, manifest: Manifest) -> None:
        tables = {name: table._asdict() for name, table in manifest.tables.items()}
        content = {"format": _FORMAT_NAME, "version": _FORMAT_VERSION} | manifest._asdict() | {"tables": tables}
        self._zip.writestr(_MANIFEST, json.dumps(content, default=_as_text, indent=1))


class BackupReader:
    """Making one checks the whole file."""

    def __init__(self, file: IO[bytes]) -> None:
        with _reading("its manifest cannot be read"):
            self._zip = ZipFile(file)
            with self._zip.open(_MANIFEST) as member:
                self.manifest = _manifest(json.loads(member.read(_MAX_MANIFEST_BYTES)))
        for name, table in self.manifest.tables.items():
            with _reading(f"table {name!r} cannot be read"), self._zip.open(_member(name)) as member:
                if _sha256(member) != table.sha256:
                    raise DamagedError(f"the checksum of table {name!r} is wrong")

    def rows(self, name: str) -> Iterator[list[Any]]:
        """Dates, decimals and bytes come as text."""
        table, count = self.manifest.tables[name], 0
        with _reading(f"table {name!r} cannot be read"), self._zip.open(_member(name)) as member:
            while line := member.readline(_MAX_ROW_BYTES):
                row = json.loads(line)
                count += 1
                if not isinstance(row, list) or len(row) != len(table.columns):
                    raise DamagedError(f"row {count} of table {name!r} does not match its columns")
                yield row
        if count != table.rows:
            raise DamagedError(f"table {name!r} has {count} rows instead of {table.rows}")


def looks_like_backup(file: IO[bytes]) -> bool:
    try:
        return _MANIFEST in (names := ZipFile(file).namelist()) and _member("planning_scenario") in names
    except _UNREADABLE:
        return False


def _member(table: str) -> str:
    return f"tables/{table}.jsonl"


def _sha256(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while block := file.read(2**20):
        digest.update(block)
    return digest.hexdigest()


def _as_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    if isinstance(value, Decimal | timedelta | UUID):
        return str(value)
    raise TypeError(f"a backup cannot hold a {type(value).__name__}")


@contextmanager
def _reading(detail: str) -> Iterator[None]:
    try:
        yield
    except _UNREADABLE as error:
        raise DamagedError(detail) from error


def _manifest(content: Any) -> Manifest:
    if _field(content, "format", str) != _FORMAT_NAME or _field(content, "version", int) < 1:
        raise DamagedError("it has another format")
    if content["version"] > _FORMAT_VERSION:
        raise NewerError
    id_marks = _field(content, "id_marks", dict, int)
    if not all(0 <= mark < _MAX_ID for mark in id_marks.values()):
        raise DamagedError("an id in its manifest is out of range")
    tables = {
        name: Table(_field(table, "columns", list, str), _field(table, "rows", int), _field(table, "sha256", str))
        for name, table in _field(content, "tables", dict).items()
    }
    migrations = _field(content, "migrations", list, str)
    made_at = datetime.fromisoformat(_field(content, "made_at", str))
    return Manifest(made_at, migrations, id_marks, _field(content, "key_check", str), tables)


def _field(content: Any, name: str, kind: type, item_kind: type | None = None) -> Any:
    value = content.get(name) if isinstance(content, dict) else None
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if type(value) is not kind or (item_kind and any(type(item) is not item_kind for item in items)):
        raise DamagedError(f"its manifest has no sound {name!r}")
    return value
