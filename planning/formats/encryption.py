"""Encrypting a backup in the age format, which the `age` program also opens."""

import hmac
import re
from base64 import b64decode
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import IO

import pyrage
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

from planning.formats.backups import BackupError, DamagedError

Encrypt = Callable[[bytes], bytes]

_HEADER = b"age-encryption.org/v1\n"
_SHORTEST_PASSPHRASE = 12
_SCRYPT_HEADER = re.compile(
    rb"(?P<signed>age-encryption\.org/v1\n-> scrypt (?P<salt>[A-Za-z0-9+/]{22}) (?P<work>[1-9][0-9]?)\n"
    rb"(?P<key>[A-Za-z0-9+/]{43})\n---) (?P<mac>[A-Za-z0-9+/]{43})\n"
)
# The logarithm of the kB that scrypt fills. pyrage picks what takes about a second, which is near 20.
_MOST_WORK = 23
_CHUNK_BYTES = 2**16 + 16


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
        # It is not shown, since it may be the secret half.
        raise BackupError("a recipient must be the public key that `age-keygen` prints, starting with age1") from None
    return (lambda content: pyrage.encrypt(content, keys)) if keys else None


def seal_of(file: IO[bytes]) -> Seal | None:
    start = file.read(100)
    file.seek(0)
    if not start.startswith(_HEADER):
        return None
    return Seal.PASSPHRASE if start.startswith(_HEADER + b"-> scrypt ") else Seal.IDENTITY


def with_passphrase(content: bytes, passphrase: str) -> bytes:
    """By the age specification (c2sp.org/age).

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
