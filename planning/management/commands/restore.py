from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError

from planning.formats.backups import BackupError
from planning.management.server_lock import server_lock
from planning.operation.services.backups import key_check, restore_backup


class Command(BaseCommand):
    help = "Read a backup into an empty installation, on SQLite or PostgreSQL. Stop the server and workers first."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--overwrite", action="store_true", help="replace all data that this installation holds")

    def handle(self, *args: Any, file: Path, overwrite: bool, **options: Any) -> None:
        try:
            with server_lock(), file.open("rb") as content:
                manifest = restore_backup(content, overwrite)
        except BackupError as error:
            raise CommandError(f"{file} was not restored: {error}. Nothing was changed.") from None
        rows = sum(table.rows for table in manifest.tables.values())
        self.stdout.write(f"Restored {rows} rows from the backup of {manifest.made_at:%Y-%m-%d %H:%M %Z}.")
        if manifest.key_check != key_check():
            self.stdout.write(
                "This installation has another secret key, so calendar links no longer work. "
                "To keep them, set TAARP_SECRET_KEY to the old key (the file secret-key in the old data folder)."
            )
