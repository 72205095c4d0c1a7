from argparse import ArgumentParser
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from django.core.management import BaseCommand, CommandError

from planning.formats.backups import BackupError, Seal, seal_of, with_identities, with_passphrase
from planning.management.options import passphrase, server_lock
from planning.operation.backups import key_check, restore_backup

_RENEWED = (
    "All calendar links are renewed, and schools' links and password links have ended. "
    "Assistants must subscribe to their calendars again."
)
_TO_CHECK = """\
This installation cannot tell what was revoked after the backup. Before you let users in, check:
- Manage, Accounts: disable or remove again whoever has left, and check roles, teams and second factors.
- Passwords are those of the backup. Whoever has changed hers since must do so again.
- Manage, Privacy: erase again whoever was erased."""


class Command(BaseCommand):
    help = "Read a backup into an empty installation, on SQLite or PostgreSQL. Stop the server and workers first."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--overwrite", action="store_true", help="replace all data that this installation holds")
        parser.add_argument(
            "--keep-links",
            action="store_true",
            help="for a move with a backup made just now: calendar, school and password links go on working",
        )
        parser.add_argument(
            "--identity", type=Path, metavar="KEY_FILE", help="the secret age key, if it was encrypted to a recipient"
        )

    def handle(self, *args: Any, file: Path, overwrite: bool, identity: Path | None, **options: Any) -> None:
        try:
            with server_lock(), file.open("rb") as content:
                manifest, carried = restore_backup(_in_the_clear(content, identity), overwrite, options["keep_links"])
        except BackupError as error:
            raise CommandError(f"{file} was not restored: {error}. Nothing was changed.") from None
        rows = sum(table.rows for table in manifest.tables.values())
        self.stdout.write(f"Restored {rows} rows from the backup of {manifest.made_at:%Y-%m-%d %H:%M %Z}.")
        if carried:
            self.stdout.write(
                "Accounts, passwords and links stay as they were before this restore. "
                f"Accounts removed again: {carried.removed_accounts}. People erased again: {carried.erased_people}."
            )
        else:
            self.stdout.write(_TO_CHECK if options["keep_links"] else f"{_RENEWED}\n{_TO_CHECK}")
        if manifest.key_check != key_check():
            self.stdout.write(
                "This installation has another secret key. A calendar link that was kept from the old one works only "
                "if TAARP_SECRET_KEY is the old key (the file secret-key in the old data folder)."
            )


def _in_the_clear(content: IO[bytes], identity: Path | None) -> IO[bytes]:
    match seal_of(content):
        case None:
            return content
        case Seal.PASSPHRASE:
            return BytesIO(with_passphrase(content.read(), passphrase()))
    if identity is None:
        raise BackupError("it is encrypted. Give --identity and the file with the secret age key")
    return BytesIO(with_identities(content.read(), identity.read_text("utf-8-sig", "replace")))
