"""A backup's passphrase, which is never an argument: other users of the machine can read those."""

import sys
from getpass import getpass

from django.conf import settings
from django.core.management import CommandError


def passphrase(*, twice: bool = False) -> str:
    if settings.TAARP_BACKUP_PASSPHRASE:
        return settings.TAARP_BACKUP_PASSPHRASE
    if not sys.stdin.isatty():
        raise CommandError("this needs the backup's passphrase. Set TAARP_BACKUP_PASSPHRASE, or run it in a terminal.")
    typed = getpass("Passphrase: ").strip()
    if not typed:
        raise CommandError("no passphrase was typed.")
    if twice and getpass("The same again: ").strip() != typed:
        raise CommandError("the two passphrases differ.")
    return typed
