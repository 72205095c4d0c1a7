import signal
from argparse import ArgumentParser
from datetime import datetime, time
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from planning.operation.backup_files import back_up_nightly, usual_encryption


class Command(BaseCommand):
    help = (
        "Keep running, and write a backup to a folder every night, or at once if last night's is missing. "
        "TAARP_BACKUP_RECIPIENT or TAARP_BACKUP_PASSPHRASE encrypts them."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        keep, at = settings.TAARP_BACKUP_KEEP, settings.TAARP_BACKUP_AT
        parser.add_argument("--keep", type=int, default=keep, help=f"how many to keep (default {keep})")
        parser.add_argument("--at", type=time_of_day, default=at, metavar="HH:MM", help=f"default {at:%H:%M}")

    def handle(self, *args: Any, folder: Path, keep: int, at: time, **options: Any) -> None:
        if keep < 1:
            raise CommandError("--keep must be 1 or more")
        encrypt = usual_encryption()
        folder.mkdir(parents=True, exist_ok=True)
        # So that a stop removes a half-written file.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        kind = "An encrypted" if encrypt else "An unencrypted"
        print(f"{kind} backup goes to {folder} at {at:%H:%M} each night. Stop it with Ctrl-C.", flush=True)
        back_up_nightly(folder, at, keep, encrypt, lambda text: print(text, flush=True), self.stderr.write)


def time_of_day(text: str) -> time:
    return datetime.strptime(text, "%H:%M").time()  # noqa: DTZ007
