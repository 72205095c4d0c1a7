import signal
from argparse import ArgumentParser
from datetime import datetime, time
from pathlib import Path
from time import sleep
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.db import Error, connection

from planning.formats.backups import BackupError
from planning.formats.encryption import encryption
from planning.operation.services.backup_files import back_up_if_due

_LOOK_EVERY_S = 60
_RETRY_AFTER_S = 900


class Command(BaseCommand):
    help = (
        "Keep running, and write a backup to a folder every night, or at once if last night's is missing. "
        "TAARP_BACKUP_RECIPIENT or TAARP_BACKUP_PASSPHRASE encrypts them."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        parser.add_argument("--keep", type=int, default=14, help="how many to keep (default 14)")
        parser.add_argument("--at", type=time_of_day, default=time(1, 30), metavar="HH:MM", help="default 01:30")

    def handle(self, *args: Any, folder: Path, keep: int, at: time, **options: Any) -> None:
        if keep < 1:
            raise CommandError("--keep must be 1 or more")
        try:
            encrypt = encryption(settings.TAARP_BACKUP_RECIPIENTS, settings.TAARP_BACKUP_PASSPHRASE)
        except BackupError as error:
            raise CommandError(f"TAARP_BACKUP_RECIPIENT or TAARP_BACKUP_PASSPHRASE: {error}.") from None
        folder.mkdir(parents=True, exist_ok=True)
        # So that a stop removes a half-written file.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        kind = "An encrypted" if encrypt else "An unencrypted"
        print(f"{kind} backup goes to {folder} at {at:%H:%M} each night. Stop it with Ctrl-C.", flush=True)
        while True:
            pause_s = _LOOK_EVERY_S
            try:
                if file := back_up_if_due(folder, at, keep, encrypt):
                    print(f"Wrote {file}.", flush=True)
            except (OSError, Error) as error:
                cause = error.strerror if isinstance(error, OSError) else "the database does not answer"
                self.stderr.write(f"The backup failed: {cause}. The next try is in {_RETRY_AFTER_S // 60} minutes.")
                pause_s = _RETRY_AFTER_S
            connection.close()
            sleep(pause_s)


def time_of_day(text: str) -> time:
    return datetime.strptime(text, "%H:%M").time()  # noqa: DTZ007
