"""How long the pages of the year take at its end, when all of it is in the register.

python -m benchmarks.year [--institutes 10] [--versions 10] [--folder DIR]
"""

import argparse
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any
from unittest.mock import patch

import django

_parser = argparse.ArgumentParser(description=__doc__)
_parser.add_argument("--institutes", type=int, default=10)
_parser.add_argument("--versions", type=int, default=10, help="how many were published in the year")
_parser.add_argument("--folder", type=Path, help="keep the data here: the first run only makes it")
_arguments, _scratch = _parser.parse_args(), tempfile.TemporaryDirectory()
for _name in [name for name in os.environ if name.startswith("TAARP_")]:
    del os.environ[_name]
os.environ["TAARP_DATA_DIR"] = str(_arguments.folder or _scratch.name)
os.environ["DJANGO_SETTINGS_MODULE"] = "taarp_site.settings"
django.setup()

from django.core.management import call_command  # noqa: E402
from django.test import Client  # noqa: E402

from planning.models import Absence, Assistant, Publication, Pupil, RegisteredVisit, User  # noqa: E402
from planning.operation.services.demo import add_demo  # noqa: E402

_TODAY = date(2027, 6, 14)


def _prepare() -> None:
    """The demo, with its first plan published again at even intervals."""
    add_demo("only for this benchmark", _arguments.institutes)
    first, *later = Publication.objects.order_by("version")
    again = _arguments.versions - 1 - len(later)
    for publication in reversed(later):
        Publication.objects.filter(pk=publication.pk).update(version=publication.version + max(again, 0))
    for number in range(1, again + 1):
        starts_on = first.starts_on + (_TODAY - first.starts_on) * number // (again + 2)
        Publication.objects.create(plan=first.plan, version=first.version + number, starts_on=starts_on)
    for assistant in Assistant.objects.filter(user=None)[:20]:
        User.objects.create_user(assistant.code, assistant=assistant)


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

    counts = (model.objects.count() for model in (Pupil, RegisteredVisit, Absence))
    print("{} pupils, {} registered visits, {} absences\n".format(*counts))
    print("| What | First ms | Then: median ms | Slowest ms |\n|---|---:|---:|---:|")
    planner, first = client_of(User.objects.get(username="planner")), _TODAY - timedelta(days=300)
    phones = cycle([client_of(user) for user in User.objects.exclude(assistant=None)])
    sick = Absence.objects.filter(last_day__gte=_TODAY, covers=None).exclude(assistant=None).earliest("pk")
    pupils, scenario = (
        cycle(Pupil.objects.values_list("pk", flat=True)),
        Publication.objects.earliest("version").plan.scenario,
    )
    period = ["--from", str(first), "--to", str(_TODAY + timedelta(days=10))]
    _row("An assistant's week", lambda: get(next(phones), "/week/"), 100)
    _row("Today", partial(get, planner, "/today/"), 10)
    _row("Ranked choices for an absence", partial(get, planner, f"/absences/{sick.pk}/"), 5)
    _row("A pupil's hours", lambda: get(planner, f"/register/hours/pupils/{next(pupils)}/"), 20)
    _row("Everyone's hours", partial(get, planner, "/register/"), 1)
    _row("The year's hours as a sheet", partial(get, planner, "/register/hours.xlsx"), 1)
    _row("The year's hours as a PDF", partial(get, planner, "/register/hours.pdf"), 1)
    export: list[Any] = ["export", "--scenario", scenario.name, "--visits", str(folder / "visits.csv"), *period]
    _row("The year's export", partial(call_command, *export), 1)


def main() -> None:
    call_command("migrate", verbosity=0)
    with patch("django.utils.timezone.localdate", lambda *_: _TODAY):
        if is_new := not User.objects.exists():
            _prepare()
        if not (is_new and _arguments.folder):
            _measure(Path(_scratch.name))


if __name__ == "__main__":
    main()
