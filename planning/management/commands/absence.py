"""`taarp absence`."""

from argparse import ArgumentParser
from datetime import date, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError
from django.db import transaction
from django.utils import timezone

from planning.mail.sending import send_new_mail
from planning.management.options import add_period, period_of, scenario_named
from planning.models import Absence, Assistant, Mail, Pupil, Scenario, School
from planning.visits.absences import add_absence, lessons_hit_by
from planning.visits.cover import cover_all

_YEAR = timedelta(days=366)


class Command(BaseCommand):
    help = "Record that an assistant, a pupil or a school is away, which cancels the visits of those days."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--scenario", required=True, metavar="NAME")
        who = parser.add_mutually_exclusive_group(required=True)
        for option, meaning in (("--ta", "an assistant"), ("--pupil", "a pupil"), ("--school", "a school")):
            who.add_argument(option, metavar="CODE", help=f"the code of {meaning}")
        add_period(parser, required=True)
        parser.add_argument(
            "--cover",
            action="store_true",
            help="first give each visit of the assistant to the best colleague who can still take it that day",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        scenario, (first, last) = scenario_named(options["scenario"]), period_of(options)
        absence = Absence(first_day=first, last_day=last, **_who(scenario, options))
        _require_in_year(scenario, first, last)
        started = timezone.now()
        try:
            with transaction.atomic():
                add_absence(None, absence)
                if options["cover"]:
                    cover_all(None, absence, first, last)
        except ValidationError as error:
            raise CommandError(" ".join(error.messages), returncode=2) from None
        lessons = lessons_hit_by(absence)
        covered = sum(lesson[0].takes_place for lesson in lessons)
        self.stdout.write(f"Recorded. Visits covered: {covered}. Visits cancelled: {len(lessons) - covered}.")
        send_new_mail()
        if unsent := Mail.objects.filter(queued_at__gte=started, sent_at=None).count():
            self.stderr.write(f"Mail: {unsent} not sent. Today shows to whom, and why.")


def _require_in_year(scenario: Scenario, first: date, last: date) -> None:
    """A scenario without dates may yet become this school year or the next."""
    today = timezone.localdate()
    begins, ends = scenario.starts_on or today - _YEAR, scenario.ends_on or today + 2 * _YEAR
    if last < begins or ends < first:
        raise CommandError(f"{first} to {last} is outside the school year ({begins} to {ends})", returncode=2)


def _who(scenario: Scenario, options: dict[str, Any]) -> dict[str, Any]:
    kinds: dict[str, tuple[str, Any]] = {
        "ta": ("assistant", Assistant.objects.filter(terms__scenario=scenario)),
        "pupil": ("pupil", Pupil.objects.filter(terms__scenario=scenario)),
        "school": ("school", School.objects.filter(is_office=False)),
    }
    [(code, kind, rows)] = ((options[name], *kinds[name]) for name in kinds if options[name] is not None)
    if code.isprintable() and (row := rows.filter(code=code.strip()).first()):
        return {kind: row}
    raise CommandError(f"this scenario has no {kind} with the code {code!r}", returncode=2)
