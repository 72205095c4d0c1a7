from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import transaction

from planning.accounts.password_links import issue_link
from planning.accounts.second_factor import remove_second_factor
from planning.models import Role, User


class Command(BaseCommand):
    help = "Print a link with which an account's owner chooses a new password. For when no admin can log in."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username")
        parser.add_argument("--remove-second-factor", action="store_true", help="for a lost phone")

    def handle(self, *args: Any, username: str, **options: Any) -> None:
        user = User.objects.filter(username=username).first()
        if user is None:
            admins = User.objects.filter(role=Role.ADMIN, is_active=True).values_list("username", flat=True)
            raise CommandError(f"no account has this username. The admins are: {', '.join(admins) or 'none yet'}")
        with transaction.atomic():
            link = issue_link(None, user)
            if options["remove_second_factor"]:
                remove_second_factor(None, user)
        where = "in a browser" if settings.TAARP_PUBLIC_URL else "after the server's address in a browser"
        self.stdout.write(f"Put this {where}. It works once, until {link.expires_at:%Y-%m-%d %H:%M} UTC.")
        self.stdout.write(settings.TAARP_PUBLIC_URL + link.path)
