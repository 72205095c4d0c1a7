"""How long the pages of the year take at its end, when all of it is in the register.

python -m benchmarks.year [--institutes 10] [--publications 300] [--folder DIR]
"""

import argparse
import os
import resource
import statistics
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import partial
from itertools import cycle
from pathlib import Path
from random import Random
from typing import Any
from unittest.mock import patch

import django

_parser = argparse.ArgumentParser(description=__doc__)
_parser.add_argument("--institutes", type=int, default=10)
_parser.add_argument("--publications", type=int, default=300, help="how many there were in the year")
_parser.add_argument("--folder", type=Path, help="keep the data here: the first run only makes it")
_arguments, _scratch = _parser.parse_args(), tempfile.TemporaryDirectory()
for _name in [name for name in os.environ if name.startswith("TAARP_")]:
    del os.environ[_name]
os.environ["TAARP_DATA_DIR"] = str(_arguments.folder or _scratch.name)
os.environ["DJANGO_SETTINGS_MODULE"] = "taarp_site.settings"
django.setup()

from django.core.management import call_command  # noqa: E402
from django.db import transaction  # noqa: E402
from django.test import Client  # noqa: E402

from planning.claims.queries.statements import Month  # noqa: E402
from planning.claims.services.claims import approve_claim, submit_claim  # noqa: E402
from planning.claims.services.legs import confirm_estimates  # noqa: E402
from planning.models import Absence, Assistant, Publication, Pupil, Scenario, Slot, User, Visit  # noqa: E402
from planning.operation.services.demo import add_demo  # noqa: E402
from planning.visits.facts import days_from  # noqa: E402
from planning.visits.slots import replace_slots, weeks_on  # noqa: E402

_NOW = datetime(2027, 6, 14, 5, tzinfo=UTC)
_TODAY = _NOW.date()


def _prepare() -> None:
    """The demo, with one pupil's visits moved at even intervals, and everyone's past months approved."""
    add_demo("only for this benchmark", _arguments.institutes)
    year, rng = Scenario.objects.exclude(starts_on=None).get(), Random(1)
    first, count = Slot.objects.earliest("first_day").first_day, _arguments.publications - Publication.objects.count()
    for number in range(1, count + 1):
        _publish_one(year, first + (_TODAY - first) * number // count, rng)
    for month in sorted({day.replace(day=1) for day in days_from(first, _TODAY)})[:-1]:
        for statement in Month(month).statements():
            if statement.claim is None:
                confirm_estimates(None, statement.assistant, Month(month))
                approve_claim(None, submit_claim(None, statement.assistant, month))
    for assistant in Assistant.objects.filter(user=None)[:20]:
        User.objects.create_user(assistant.code, assistant=assistant)


def _publish_one(year: Scenario, day: date, rng: Random) -> None:
    """One pupil's visits start five minutes later."""
    pupil_id = rng.choice(sorted(year.slots.values_list("pupil", flat=True)))
    before = weeks_on(year, day, [pupil_id])
    after = {id_: [one._replace(start=one.start + 5, end=one.end + 5) for one in week] for id_, week in before.items()}
    replace_slots(year, day, after)
    Publication.objects.create(
        year=year, version=Publication.objects.count() + 1, starts_on=day, before=before, after=after
    )


@transaction.atomic
def _publish_next_year(year: Scenario) -> None:
    """The same people and slots a year later. Nothing of it is kept."""
    weeks = weeks_on(year, _TODAY)
    year.slots.all().update(scenario=Scenario.objects.create(name="Before"))
    year.starts_on, year.ends_on = date(2027, 9, 1), date(2028, 6, 30)
    year.save()
    replace_slots(year, year.starts_on, weeks)
    transaction.set_rollback(True)


def _row(name: str, action: Callable[[], object], times: int) -> None:
    taken_ms = []
    for _ in range(times + 1):
        started = time.perf_counter()
        action()
        taken_ms.append(1000 * (time.perf_counter() - started))
    first, *later = taken_ms
    print(f"| {name} | {first:.0f} | {statistics.median(later):.0f} | {max(later):.0f} |", flush=True)


def _measure(folder: Path) -> None:
    def client_of(user: User) -> Client:
        client = Client(headers={"host": "localhost"})
        client.force_login(user)
        return client

    def get(client: Client, url: str) -> None:
        assert client.get(url).status_code == 200, url

    counts = (model.objects.count() for model in (Pupil, Visit, Absence, Publication))
    print("{} pupils, {} visits, {} absences, {} publications\n".format(*counts))
    print("| What | First ms | Then: median ms | Slowest ms |\n|---|---:|---:|---:|")
    planner, first = client_of(User.objects.get(username="planner")), _TODAY - timedelta(days=300)
    phones = cycle([client_of(user) for user in User.objects.exclude(assistant=None)])
    sick = Absence.objects.filter(last_day__gte=_TODAY).exclude(assistant=None).earliest("pk")
    pupils, scenario = (
        cycle(Pupil.objects.values_list("pk", flat=True)),
        Scenario.objects.exclude(starts_on=None).get(),
    )
    period = ["--from", str(first), "--to", str(_TODAY + timedelta(days=10))]
    _row("An assistant's week", lambda: get(next(phones), "/week/"), 100)
    _row("My km", lambda: get(next(phones), "/statement/"), 40)
    _row("Today", partial(get, planner, "/today/"), 10)
    _row("Ranked choices for an absence", partial(get, planner, f"/absences/{sick.pk}/"), 5)
    _row("A pupil's hours", lambda: get(planner, f"/register/hours/pupils/{next(pupils)}/"), 20)
    _row("Everyone's hours", partial(get, planner, "/register/"), 1)
    _row("All km statements", partial(get, client_of(User.objects.get(username="admin")), "/manage/statements/"), 3)
    # Linux counts in kB.
    print(f"| Memory so far, in MB | {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} | | |")
    _row("The year's hours as a sheet", partial(get, planner, "/register/hours.xlsx"), 1)
    _row("The year's hours as a PDF", partial(get, planner, "/register/hours.pdf"), 1)
    export: list[Any] = ["export", "--scenario", scenario.name, "--visits", str(folder / "visits.csv"), *period]
    _row("The year's export", partial(call_command, *export), 1)
    with transaction.atomic():
        _row("Publishing one change", partial(_publish_one, scenario, _TODAY + timedelta(days=1), Random(2)), 10)
        transaction.set_rollback(True)
    _row("Publishing a whole year", partial(_publish_next_year, scenario), 1)


def main() -> None:
    call_command("migrate", verbosity=0)
    with patch("django.utils.timezone.now", lambda: _NOW):
        if is_new := not User.objects.exists():
            _prepare()
        if not (is_new and _arguments.folder):
            _measure(Path(_scratch.name))


if __name__ == "__main__":
    main()
