"""Encrypting a backup in the age format, which the `age` program also opens."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import IO

import pyrage

from planning.formats.backups import BackupError

Encrypt = Callable[[bytes], bytes]

_HEADER = b"age-encryption.org/v1\n"
_SHORTEST_PASSPHRASE = 12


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
    try:
        return pyrage.passphrase.decrypt(content, passphrase)
    except (pyrage.DecryptError, OSError):
        raise BackupError("the passphrase is wrong, or the file is damaged") from None


def with_identities(content: bytes, key_file: str) -> bytes:
    keys = [word for word in key_file.split() if word.startswith("AGE-SECRET-KEY-")]
    if not keys:
        raise BackupError("the identity file has no line that starts with AGE-SECRET-KEY-")
    try:
        return pyrage.decrypt(content, [pyrage.x25519.Identity.from_str(key) for key in keys])
    except (pyrage.DecryptError, pyrage.IdentityError, OSError):
        raise BackupError("this is not the key to which it was encrypted, or the file is damaged") from None
