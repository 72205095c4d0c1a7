"""The --from and --to options."""

from argparse import ArgumentParser, ArgumentTypeError
from contextlib import suppress
from datetime import date
from typing import Any

from django.core.management import CommandError

from planning.models.calendar import YEARS

_MOST_YEARS = 10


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
