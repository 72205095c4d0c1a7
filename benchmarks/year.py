"""How long the pages of the year take at its end, when all of it is in the register.

python -m benchmarks.year [--institutes 10] [--publications 300] [--folder DIR] [--profile WORD ...]
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from datetime import UTC, date, datetime, timedelta
from itertools import cycle, islice
from pathlib import Path
from random import Random
from unittest.mock import patch

import django

_parser = argparse.ArgumentParser(description=__doc__)
_parser.add_argument("--institutes", type=int, default=10)
_parser.add_argument("--publications", type=int, default=300, help="how many there were in the year")
_parser.add_argument("--folder", type=Path, help="keeps the invented year for the next run, which measures a copy")
_parser.add_argument("--profile", nargs="+", default=(), help="profile the requests whose names hold these words")
_parser.add_argument("--prepare", type=Path, help=argparse.SUPPRESS)
_arguments, _scratch = _parser.parse_args(), tempfile.TemporaryDirectory()
_data = _arguments.prepare or Path(_scratch.name, "measured")
if not _arguments.prepare:
    # Another process makes the year, so that this one starts with the memory and caches of a web process.
    if not (_made := _arguments.folder or Path(_scratch.name, "made")).exists():
        subprocess.run([sys.executable, "-m", "benchmarks.year", *sys.argv[1:], "--prepare", _made], check=True)
    shutil.copytree(_made, _data)
for _name in [name for name in os.environ if name.startswith("TAARP_")]:
    del os.environ[_name]
os.environ |= {"TAARP_DATA_DIR": str(_data), "DJANGO_SETTINGS_MODULE": "taarp_site.settings"}
django.setup()

from django.core.management import call_command  # noqa: E402
from django.db import transaction  # noqa: E402
from django.urls import reverse  # noqa: E402

from benchmarks.clicks import Stopwatch, client_of, drop_a_pupil, publish  # noqa: E402
from planning.claims.statements import Month  # noqa: E402
from planning.models import (  # noqa: E402
    Absence,
    Assistant,
    Claim,
    ClaimLine,
    ClaimState,
    Publication,
    Pupil,
    Scenario,
    Slot,
    User,
    Visit,
)
from planning.operation.demo import add_demo  # noqa: E402
from planning.plans.current import coming_monday  # noqa: E402
from planning.studies.copies import copy_scenario  # noqa: E402
from planning.timetable.changes import Desk, add_changes  # noqa: E402
from planning.timetable.problems import problems_of  # noqa: E402
from planning.timetable.publishing import accept_digests  # noqa: E402
from planning.visits.facts import days_from  # noqa: E402
from planning.visits.reconcile import reconcile  # noqa: E402
from planning.visits.slots import weeks_on  # noqa: E402

_NOW = datetime(2027, 6, 14, 5, tzinfo=UTC)
_TODAY = _NOW.date()


@transaction.atomic
def _prepare() -> None:
    """The demo, with publications at even intervals, and everyone's past months approved."""
    add_demo("only for this benchmark", _arguments.institutes)
    year, rng = Scenario.objects.exclude(starts_on=None).get(), Random(1)
    first, count = Slot.objects.earliest("first_day").first_day, _arguments.publications - Publication.objects.count()
    pupils = sorted(set(year.slots.values_list("pupil", flat=True)))
    for number in range(1, count + 1):
        _add_publication(year, first + (_TODAY - first) * number // count, rng.choice(pupils))
    reconcile()
    # As when its plan was published.
    accept_digests(year, {one.digest for one in problems_of(None, year) if one.digest})
    for month in sorted({day.replace(day=1) for day in days_from(first, _TODAY)})[:-1]:
        _approve_claims(month)
    for assistant in Assistant.objects.filter(user=None)[:20]:
        User.objects.create_user(assistant.code, assistant=assistant)


def _add_publication(year: Scenario, day: date, pupil_id: int) -> None:
    """The pupil gets new slots at the same times, so that no rule breaks and no confirmed day needs writing."""
    weeks = weeks_on(year, day, [pupil_id])
    for slot in year.slots.filter(pupil=pupil_id, first_day__lt=day, last_day__gte=day):
        Slot.objects.filter(pk=slot.pk).update(last_day=day - date.resolution)
        slot.pk, slot.first_day = None, day
        slot.save()
    Publication.objects.create(
        year=year, version=Publication.objects.count() + 1, starts_on=day, before=weeks, after=weeks
    )


def _approve_claims(month: date) -> None:
    lines = []
    for statement in Month(month).statements():
        if statement.claim is None:
            sums = {"distance_m": statement.distance_m, "amount_eur": statement.amount_eur}
            decided = {"state": ClaimState.APPROVED, "submitted_at": _NOW, "decided_at": _NOW}
            claim = Claim.objects.create(assistant=statement.assistant, month=month, **sums, **decided)
            for line in statement.lines:
                line.claim = claim
            lines += statement.lines
    ClaimLine.objects.bulk_create(lines)


def _memory_mb() -> int:
    """The most so far. Linux counts in kB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def _measure() -> None:
    watch, rng, year = Stopwatch(tuple(_arguments.profile)), Random(2), Scenario.objects.exclude(starts_on=None).get()
    counts = [model.objects.count() for model in (Pupil, Visit, Absence, Publication)]
    user, phones = User.objects.get(username="planner"), list(map(client_of, User.objects.exclude(assistant=None)))
    planner, admin = client_of(user), client_of(User.objects.get(username="admin"))
    sick = Absence.objects.filter(last_day__gte=_TODAY).exclude(assistant=None).earliest("pk")
    reverse("today")  # A web process loads the views before it serves.
    for name, clients, url, times in (
        ("An assistant's week", phones, "/week/", 60),
        ("My km", phones, "/statement/", 30),
        ("Today", [planner], "/today/", 6),
        ("Ranked choices for an absence", [planner], f"/absences/{sick.pk}/", 3),
        ("Everyone's hours", [planner], "/register/", 3),
        ("All km statements", [admin], "/manage/statements/", 3),
    ):
        for client in islice(cycle(clients), times):
            watch.time(name, client.get, url)
    for pupil in Pupil.objects.all()[:10]:
        watch.time("A pupil's hours", planner.get, f"/register/hours/pupils/{pupil.pk}/")
    for _ in range(6):
        drop_a_pupil(watch, planner, desk := Desk(user, year, coming_monday()), rng)
        publish(watch, planner, desk)
        watch.time("Today after a publication", planner.get, "/today/")
    daily_mb = _memory_mb()
    watch.time("The year's hours as a sheet", planner.get, "/register/hours.xlsx")
    file = str(_data / "visits.csv")
    period = "--from", str(_TODAY - timedelta(days=300)), "--to", str(_TODAY + timedelta(days=10))
    watch.time("The year's export", call_command, "export", "--scenario", year.name, "--visits", file, *period)
    coming = copy_scenario(None, year, "Next year", year.min_day_gap, date(2028, 6, 30), is_next_year=True)
    desk, weeks = Desk(user, coming, date(2027, 9, 1)), Desk(user, year, coming_monday()).layout.visited
    add_changes(desk, {id_: tuple(weeks.get(leader, ())) for id_, leader in desk.terms.ids.items()})
    publish(watch, planner, desk, "a whole year")
    most_mb = _memory_mb()
    watch.time("The year's hours as a PDF", planner.get, "/register/hours.pdf")
    watch.report()
    print("\n{} pupils, {} visits, {} absences, {} publications".format(*counts))
    print(f"Memory: {daily_mb} MB for the daily pages, {most_mb} after the whole year, {_memory_mb()} after the PDF")


def main() -> None:
    with patch("django.utils.timezone.now", lambda: _NOW):
        if _arguments.prepare:
            call_command("migrate", verbosity=0)
            _prepare()
        else:
            _measure()


if __name__ == "__main__":
    main()
