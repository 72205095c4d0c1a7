import os
from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.core.management import BaseCommand, CommandError

from planning.formats.backups import looks_like_backup
from planning.operation.services.backups import write_backup


class Command(BaseCommand):
    help = "Write all stored data to one file, which only you can read. The server may be running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="an earlier backup of this name is replaced")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        if file.exists() and not _may_replace(file):
            raise CommandError(f"{file} exists and is not a backup. Choose another name.")
        target = file.resolve()
        try:
            # An earlier backup stays whole until the new one is.
            with TemporaryDirectory(prefix=".taarp-", dir=target.parent) as folder:
                partial = Path(folder) / "backup"
                partial.touch(mode=0o600)
                with partial.open("wb") as output:
                    manifest = write_backup(output)
                    output.flush()
                    os.fsync(output.fileno())
                partial.replace(target)
        except OSError as error:
            raise CommandError(f"cannot write {file}: {error.strerror}") from None
        self.stdout.write(f"Wrote {sum(table.rows for table in manifest.tables.values())} rows to {file}.")


def _may_replace(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as content:
        return not file.stat().st_size or looks_like_backup(content)
