from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from planning.formats.backups import BackupError, encryption, looks_like_backup, seal_of
from planning.management.options import passphrase
from planning.operation.backup_files import save_backup


class Command(BaseCommand):
    help = "Write all stored data to one file, which only you can read. The server may be running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="an earlier backup of this name is replaced")
        how = parser.add_mutually_exclusive_group()
        how.add_argument(
            "--recipient",
            action="append",
            metavar="age1...",
            help="encrypt to this public age key; may be repeated (default: TAARP_BACKUP_RECIPIENT)",
        )
        how.add_argument(
            "--passphrase",
            action="store_true",
            help="encrypt with a passphrase, which is asked for (default: TAARP_BACKUP_PASSPHRASE)",
        )

    def handle(self, *args: Any, file: Path, recipient: list[str] | None, **options: Any) -> None:
        try:
            if recipient or options["passphrase"]:
                encrypt = encryption(recipient or [], "" if recipient else passphrase(twice=True))
            else:
                encrypt = encryption(settings.TAARP_BACKUP_RECIPIENTS, settings.TAARP_BACKUP_PASSPHRASE)
            if file.exists():
                _require_replaceable(file, is_encrypting=encrypt is not None)
            manifest = save_backup(file.resolve(), encrypt)
        except BackupError as error:
            raise CommandError(f"{error}.") from None
        except OSError as error:
            raise CommandError(f"cannot write {file}: {error.strerror}") from None
        rows = sum(table.rows for table in manifest.tables.values())
        self.stdout.write(f"Wrote {rows} rows to {file}{', encrypted' if encrypt else ''}.")


def _require_replaceable(file: Path, *, is_encrypting: bool) -> None:
    if file.is_file():
        with file.open("rb") as content:
            is_encrypted = seal_of(content) is not None
            if is_encrypted and not is_encrypting:
                raise CommandError(f"{file} is encrypted and this one is not. Give --recipient or --passphrase.")
            if is_encrypted or not file.stat().st_size or looks_like_backup(content):
                return
    raise CommandError(f"{file} exists and is not a backup. Choose another name.")
