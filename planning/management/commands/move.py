"""`taarp move`."""

import sys
from argparse import ArgumentParser, ArgumentTypeError
from datetime import date, datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError

from planning.formats.clock import clock, minutes_of
from planning.mail.sending import send_new_mail
from planning.management import options as dates
from planning.management.options import scenario_named
from planning.models import Assistant, Pupil, Scenario, Visit
from planning.timetable.onward import move_onward
from planning.visits.cover import Booking
from planning.visits.moves import BREAKS_A_RULE, move_once


class Command(BaseCommand):
    help = "Move a pupil's visit of one day to another time, day or assistant."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--scenario", required=True, metavar="NAME")
        parser.add_argument("--pupil", required=True, metavar="CODE")
        parser.add_argument("--date", required=True, type=dates.day, metavar="DATE", help="the day of the visit")
        parser.add_argument("--at", type=_minutes, metavar="HH:MM", help="its start, if the pupil has several that day")
        parser.add_argument("--to", required=True, type=_moment, metavar="'DATE HH:MM'", help="its new day and start")
        parser.add_argument("--ta", metavar="CODE", help="the assistant who gives it instead")
        parser.add_argument("--onward", action="store_true", help="from that week on")
        parser.add_argument("--anyway", action="store_true", help="also if it breaks a rule")

    def handle(self, *args: Any, **options: Any) -> None:
        year = scenario_named(options["scenario"])
        visit = _visit(year, _id_of(Pupil, year, options["pupil"]), options["date"], options["at"])
        assistant_id = visit.assistant_id if options["ta"] is None else _id_of(Assistant, year, options["ta"])
        to, move = Booking(assistant_id, *options["to"]), move_onward if options["onward"] else move_once
        try:
            move(None, visit, to, anyway=options["anyway"])
        except ValidationError as error:
            if error.error_list[0].code != BREAKS_A_RULE:
                raise CommandError(" ".join(error.messages), returncode=2) from None
            self.stderr.write("\n".join(error.messages))
            sys.exit("taarp: nothing was moved. Give --anyway to accept this.")
        self.stdout.write(
            f"Moved to {to.day} {clock(to.start)}, {'from that week on' if options['onward'] else 'once'}."
        )
        send_new_mail()


def _minutes(text: str) -> int:
    try:
        return minutes_of(datetime.strptime(text, "%H:%M").time())  # noqa: DTZ007
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a time such as 10:30") from None


def _moment(text: str) -> tuple[date, int]:
    if len(parts := text.split()) != 2:
        raise ArgumentTypeError(f"{text!r} is not a date and a time such as '2027-01-11 10:30'")
    return dates.day(parts[0]), _minutes(parts[1])


def _id_of(model: type[Assistant | Pupil], year: Scenario, code: str) -> int:
    if code.isprintable() and (row := model.objects.filter(terms__scenario=year, code=code.strip()).first()):
        return row.pk
    raise CommandError(f"this scenario has no {model._meta.model_name} with the code {code!r}", returncode=2)


def _visit(year: Scenario, pupil_id: int, day: date, start: int | None) -> Visit:
    if not (year.starts_on and year.ends_on):
        raise CommandError("this scenario has no timetable; make one with `taarp publish`", returncode=2)
    visits = Visit.objects.filter(pupil=pupil_id, day=day, day__range=(year.starts_on, year.ends_on))
    found = [visit for visit in visits.order_by("start") if start in (None, visit.start)]
    if not (found := [visit for visit in found if visit.takes_place] or found):
        raise CommandError(f"the pupil has no visit on {day}{'' if start is None else ' at that time'}", returncode=2)
    if len(starts := dict.fromkeys(clock(visit.start) for visit in found)) > 1:
        raise CommandError(f"on {day} the pupil has visits at {', '.join(starts)}; choose one with --at", returncode=2)
    return found[0]
