"""The backup file: a zip of one JSON line for each row, and a manifest with the schema's version and checksums.

A backup may be encrypted in the age format, which the `age` program also opens.
"""

import base64
import hashlib
import hmac
import json
import lzma
import re
import zlib
from base64 import b64decode
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum, auto
from typing import IO, Any, NamedTuple, cast
from uuid import UUID
from zipfile import BadZipFile, ZipExtFile, ZipFile

import pyrage
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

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

Encrypt = Callable[[bytes], bytes]

_AGE_HEADER = b"age-encryption.org/v1\n"
_SHORTEST_PASSPHRASE = 12
_SCRYPT_HEADER = re.compile(
    rb"(?P<signed>age-encryption\.org/v1\n-> scrypt (?P<salt>[A-Za-z0-9+/]{22}) (?P<work>[1-9][0-9]?)\n"
    rb"(?P<key>[A-Za-z0-9+/]{43})\n---) (?P<mac>[A-Za-z0-9+/]{43})\n"
)
# The logarithm of the kB that scrypt fills. pyrage picks what takes about a second, which is near 20.
_MOST_WORK = 23
_CHUNK_BYTES = 2**16 + 16


class BackupError(Exception):
    """A backup cannot be made or read. The text is for whoever ran the command."""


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
    """Reads a backup, after checking the whole file."""

    def __init__(self, file: IO[bytes]) -> None:
        with _reading("its manifest cannot be read"):
            self._zip = ZipFile(file)
            with self._zip.open(_MANIFEST) as member:
                self.manifest = _manifest(json.loads(member.read(_MAX_MANIFEST_BYTES)))
        for name, table in self.manifest.tables.items():
            with _reading(f"table {name!r} cannot be read"), self._zip.open(_member(name)) as member:
                if hashlib.file_digest(cast(ZipExtFile, member), "sha256").hexdigest() != table.sha256:
                    raise DamagedError(f"the checksum of table {name!r} is wrong")

    def rows(self, name: str) -> Iterator[list[Any]]:
        """The rows of a table. Dates, decimals and bytes come as text."""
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


class Seal(Enum):
    """What opens an encrypted file."""

    PASSPHRASE = auto()
    IDENTITY = auto()


def encryption(recipients: Sequence[str], passphrase: str) -> Encrypt | None:
    if recipients and passphrase:
        raise BackupError("a backup is encrypted to recipients or with a passphrase, not both")
    if passphrase:
        if len(passphrase) < _SHORTEST_PASSPHRASE:
            raise BackupError(f"the passphrase needs at least {_SHORTEST_PASSPHRASE} characters")
        return lambda content: pyrage.passphrase.encrypt(content, passphrase)
    try:
        keys = [pyrage.x25519.Recipient.from_str(recipient) for recipient in recipients]
    except pyrage.RecipientError:
        # The recipient is not shown, since it may be the secret half.
        raise BackupError("a recipient must be the public key that `age-keygen` prints, starting with age1") from None
    return (lambda content: pyrage.encrypt(content, keys)) if keys else None


def seal_of(file: IO[bytes]) -> Seal | None:
    start = file.read(100)
    file.seek(0)
    if not start.startswith(_AGE_HEADER):
        return None
    return Seal.PASSPHRASE if start.startswith(_AGE_HEADER + b"-> scrypt ") else Seal.IDENTITY


def with_passphrase(content: bytes, passphrase: str) -> bytes:
    """Decrypt by the age specification (c2sp.org/age).

    pyrage times the machine and refuses a file that would take it long, so a slow or busy one could not restore.
    """
    if not (header := _SCRYPT_HEADER.match(content)):
        raise DamagedError("its header cannot be read")
    if (work := int(header["work"])) > _MOST_WORK:
        raise DamagedError("its header asks for more work than any backup does")
    salt, wrapped, mac = (b64decode(header[part] + b"==") for part in ("salt", "key", "mac"))
    try:
        key = Scrypt(b"age-encryption.org/v1/scrypt" + salt, 32, 2**work, 8, 1).derive(passphrase.encode())
        file_key = ChaCha20Poly1305(key).decrypt(bytes(12), wrapped, None)
    except MemoryError:
        raise BackupError(f"opening it needs {2**work // 1024} MB of free memory, which this machine lacks") from None
    except InvalidTag:
        raise BackupError("the passphrase is wrong") from None
    if not hmac.compare_digest(mac, hmac.digest(_derived(file_key, b"", b"header"), header["signed"], "sha256")):
        raise DamagedError("its header was changed")
    return _payload(content[header.end() :], file_key)


def _payload(content: bytes, file_key: bytes) -> bytes:
    """Each chunk is sealed with its number and with whether it is the last, so none can be moved or left off."""
    cipher = ChaCha20Poly1305(_derived(file_key, content[:16], b"payload"))
    chunks = [content[start : start + _CHUNK_BYTES] for start in range(16, len(content), _CHUNK_BYTES)] or [b""]
    try:
        return b"".join(
            cipher.decrypt(number.to_bytes(11) + bytes([number == len(chunks) - 1]), chunk, None)
            for number, chunk in enumerate(chunks)
        )
    except InvalidTag:
        raise DamagedError("the passphrase is right, but a part is changed or missing") from None


def _derived(file_key: bytes, salt: bytes, purpose: bytes) -> bytes:
    return HKDF(SHA256(), 32, salt, purpose).derive(file_key)


def with_identities(content: bytes, key_file: str) -> bytes:
    keys = [word for word in key_file.split() if word.startswith("AGE-SECRET-KEY-")]
    if not keys:
        raise BackupError("the identity file has no line that starts with AGE-SECRET-KEY-")
    try:
        return pyrage.decrypt(content, [pyrage.x25519.Identity.from_str(key) for key in keys])
    except (pyrage.DecryptError, pyrage.IdentityError, OSError):
        raise BackupError("this is not the key to which it was encrypted, or the file is damaged") from None
