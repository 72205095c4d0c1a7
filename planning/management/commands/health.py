import sys
from typing import Any

from django.core.management import BaseCommand

from planning.operation.queries import health


class Command(BaseCommand):
    help = "Say whether database, broker and worker answer, as /healthz does. The exit status is 1 if one does not."

    def handle(self, *args: Any, **options: Any) -> None:
        parts = health()
        for part, is_up in parts.items():
            self.stdout.write(f"{part}: {'ok' if is_up else 'down'}")
        if not all(parts.values()):
            sys.exit(1)
