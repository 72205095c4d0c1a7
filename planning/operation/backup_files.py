"""Backups as files: one on request, one for each night in a folder, and one before each migration."""

import logging
import os
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, time, timedelta
from io import BytesIO
from pathlib import Path
from time import sleep
from typing import NoReturn

from django.conf import settings
from django.core.management import CommandError
from django.db import DatabaseError, Error, connection
from django.utils import timezone
from filelock import FileLock

from planning import audit
from planning.formats.backups import BackupError, Encrypt, Manifest, encryption
from planning.models import Action, Institute
from planning.operation.backups import key_check, write_backup
from planning.operation.queries import ENCRYPTED_BACKUP, PLAIN_BACKUP
from planning.operation.schema import outdated_schema

logger = logging.getLogger(__name__)

# These names sort by time.
_NIGHTLY_NAME = "taarp-%Y-%m-%d-%H%M"
_NIGHTLY_FILE = re.compile(r"taarp-\d{4}-\d\d-\d\d-\d{4}\.backup(\.age)?")
_UPGRADE_NAME = "taarp-upgrade-%Y-%m-%d"
_UPGRADE_FILE = re.compile(r"taarp-upgrade-\d{4}-\d\d-\d\d-from-\d+\.backup(\.age)?")
# After this it would only keep people who were erased.
_UPGRADE_KEPT = timedelta(days=30)
_LOOK_EVERY_S = 60
_RETRY_AFTER_S = 900


def usual_encryption() -> Encrypt | None:
    try:
        return encryption(settings.TAARP_BACKUP_RECIPIENTS, settings.TAARP_BACKUP_PASSPHRASE)
    except BackupError as error:
        raise CommandError(f"TAARP_BACKUP_RECIPIENT or TAARP_BACKUP_PASSPHRASE: {error}.") from None


def save_backup(target: Path, encrypt: Encrypt | None) -> Manifest:
    """Write a backup to `target`. Nothing reaches the disk before it is whole and, if asked, encrypted."""
    manifest = write_backup(plain := BytesIO())
    _replace(target, encrypt(plain.getvalue()) if encrypt else plain.getvalue())
    try:
        audit.record(None, Action.EXPORTED, Institute(pk=1), format=_extension(encrypt))
    except DatabaseError:
        # A database that takes no more rows is the one that most needs this backup.
        logger.error("the backup is whole, but the database could not note that it was made")
    return manifest


def back_up_before_migration() -> None:
    """Back up an outdated database, or refuse the upgrade. A migration that keeps failing leaves one file a day."""
    if (schema := outdated_schema()) is None:
        return
    encrypt, folder = usual_encryption(), settings.TAARP_BACKUP_DIR
    target = folder / f"{timezone.localdate().strftime(_UPGRADE_NAME)}-from-{schema}.{_extension(encrypt)}"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        save_backup(target, encrypt)
    except OSError as error:
        raise CommandError(
            f"the database was not upgraded, because a backup could not be written to {folder} first: "
            f"{error.strerror}. Make room there, or set TAARP_BACKUP_DIR."
        ) from None


def back_up_nightly(
    folder: Path,
    at: time,
    keep: int,
    encrypt: Encrypt | None,
    tell: Callable[[str], object],
    warn: Callable[[str], object],
) -> NoReturn:
    while True:
        pause_s = _LOOK_EVERY_S
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The server and `nightly_backup` may share a folder.
            with FileLock(settings.DATA_DIR / "taarp-nightly.lock", mode=0o600):
                if file := back_up_if_due(folder, at, keep, encrypt):
                    tell(f"Wrote {file}.")
        except (OSError, Error, MemoryError) as error:
            cause = (
                "the database does not answer" if isinstance(error, Error) else getattr(error, "strerror", "no memory")
            )
            warn(f"The backup failed: {cause}. The next try is in {_RETRY_AFTER_S // 60} minutes.")
            pause_s = _RETRY_AFTER_S
        connection.close()
        sleep(pause_s)


def back_up_if_due(folder: Path, at: time, keep: int, encrypt: Encrypt | None) -> Path | None:
    """Write a backup if the folder has none since it was last `at` o'clock, and only then remove the oldest."""
    now = timezone.localtime()
    due = datetime.combine(now.date() - timedelta(days=now.time() < at), at)
    earlier = sorted(file for file in folder.iterdir() if _NIGHTLY_FILE.fullmatch(file.name))
    # One from the future, made while the clock was wrong, must not hold back all others.
    first, last = due.strftime(_NIGHTLY_NAME), now.strftime(_NIGHTLY_NAME)
    if any(first <= file.name.partition(".")[0] <= last for file in earlier):
        return None
    target = folder / f"{last}.{_extension(encrypt)}"
    save_backup(target, encrypt)
    for file in earlier[::-1][keep - 1 :]:
        file.unlink()
    for file in folder.iterdir():
        if _UPGRADE_FILE.fullmatch(file.name) and file.name < (now - _UPGRADE_KEPT).strftime(_UPGRADE_NAME):
            file.unlink()
    return target


def _extension(encrypt: Encrypt | None) -> str:
    return ENCRYPTED_BACKUP if encrypt else PLAIN_BACKUP


def _replace(target: Path, content: bytes) -> None:
    """Write the file so that an earlier one stays whole until the new one is. This also clears up after a kill."""
    partial = target.with_name(f".taarp-{key_check()}.partial")
    with FileLock(settings.DATA_DIR / "taarp-backup.lock", mode=0o600):
        partial.unlink(missing_ok=True)
        # Release 0.2.0 wrote to a folder of such a name.
        for left in target.parent.glob(".taarp-????????/backup"):
            with suppress(OSError):
                left.unlink()
                left.parent.rmdir()
        try:
            with open(partial, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as output:
                output.write(content)
                output.flush()
                os.fsync(output.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
