import time
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from planning.worker import run_until_signal, start_worker


class Command(BaseCommand):
    help = "Do the runs of a server that uses Redis. Start as many as you like, on any machine."

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.TAARP_REDIS_URL:
            raise CommandError("a separate worker needs TAARP_REDIS_URL. Without it, `taarp serve` has its own.")
        start_worker()
        print("The worker has started. Stop it with Ctrl-C.", flush=True)
        run_until_signal(_idle)


def _idle() -> None:
    while True:
        time.sleep(60)
