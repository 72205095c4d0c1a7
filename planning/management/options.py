"""What several commands share: dates, the scenario, the passphrase, waiting for a run and the server's lock."""

import signal
import sys
import time
from argparse import ArgumentParser, ArgumentTypeError
from contextlib import AbstractContextManager, suppress
from datetime import date
from getpass import getpass
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from filelock import FileLock, Timeout

from planning.models import Run, Scenario
from planning.models.week import YEARS
from planning.runs.services import stop_run
from planning.tasks import perform_run
from planning.worker import heartbeat

_MOST_YEARS = 10
_POLL_S = 0.2


def day(text: str) -> date:
    with suppress(ValueError):
        if (parsed := date.fromisoformat(text)).year in YEARS:
            return parsed
    raise ArgumentTypeError(f"{text!r} is not a date such as 2027-01-11")


def add_period(parser: ArgumentParser, *, required: bool) -> None:
    parser.add_argument("--from", dest="first", type=day, required=required, metavar="DATE", help="the first day")
    parser.add_argument("--to", dest="last", type=day, required=required, metavar="DATE", help="the last day")


def period_of(options: dict[str, Any]) -> tuple[date, date]:
    first, last = options["first"], options["last"]
    if not (first and last):
        raise CommandError("give the first and the last day with --from and --to", returncode=2)
    if last < first:
        raise CommandError(f"--to {last} is before --from {first}", returncode=2)
    if last.year - first.year > _MOST_YEARS:
        raise CommandError(f"--from {first} and --to {last} are over {_MOST_YEARS} years apart", returncode=2)
    return first, last


def passphrase(*, twice: bool = False) -> str:
    """A backup's passphrase. It is never an argument, which other users of the machine could read."""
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


def see_through(run: Run) -> None:
    """Do the run here, unless a worker takes it first."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with heartbeat():
            while not run.is_finished:
                perform_run(run.pk)
                time.sleep(_POLL_S)
                run.refresh_from_db()
    except KeyboardInterrupt:
        stop_run(None, run)
        raise
    finally:
        signal.signal(signal.SIGTERM, before)


def scenario_named(name: str) -> Scenario:
    if name.isprintable() and (scenario := Scenario.objects.filter(name=name.strip()).first()):
        return scenario
    known = ", ".join(Scenario.objects.values_list("name", flat=True)) or "none yet; make one with `taarp load`"
    raise CommandError(f"there is no scenario {name!r}. Scenarios: {known}", returncode=2)


def server_lock() -> AbstractContextManager[Any]:
    """Lock the data folder against a second server. The system frees the lock when its holder dies."""
    try:
        return FileLock(settings.DATA_DIR / "taarp-server.lock").acquire(blocking=False)
    except Timeout:
        raise CommandError(f"a `taarp serve` is using the folder {settings.DATA_DIR}. Stop it first.") from None
