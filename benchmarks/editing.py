"""How long the server takes over the board's edits, publishing and the best places, on invented institutes.

python -m benchmarks.editing [--institutes 1] [--pupils 10] [--data FOLDER]
"""

import argparse
import os
import random
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any
from uuid import uuid4

import django

_parser = argparse.ArgumentParser(description=__doc__)
_parser.add_argument("--institutes", type=int, default=1)
_parser.add_argument("--pupils", type=int, default=10, help="how many are moved, and how many are placed")
_parser.add_argument("--data", help="a folder that keeps the invented institutes for the next run")
_arguments, _folder = _parser.parse_args(), tempfile.TemporaryDirectory()
for _name in [name for name in os.environ if name.startswith("TAARP_")]:
    del os.environ[_name]
os.environ |= {"TAARP_DATA_DIR": _arguments.data or _folder.name, "DJANGO_SETTINGS_MODULE": "taarp_site.settings"}
django.setup()

from django.core.management import call_command  # noqa: E402
from django.test import Client  # noqa: E402
from django.urls import reverse  # noqa: E402

from planning.formats.clock import clock  # noqa: E402
from planning.models import Publication, Pupil, Scenario, User  # noqa: E402
from planning.operation.services.demo import add_demo  # noqa: E402
from planning.scenarios.queries.supports import coming_monday  # noqa: E402
from planning.timetable.changes import Desk  # noqa: E402
from planning.timetable.concerns import Concern  # noqa: E402
from planning.timetable.publishing import Proposal  # noqa: E402

_times_ms: dict[str, list[tuple[float, float]]] = defaultdict(list)


def _timed(name: str, request: Callable[..., Any], url: str, data: dict[str, Any] | None = None) -> Any:
    started, cpu_started = time.perf_counter(), time.process_time()
    response = request(url, data)
    _times_ms[name].append((1000 * (time.perf_counter() - started), 1000 * (time.process_time() - cpu_started)))
    assert response.status_code < 400, (name, response.status_code)
    return response


def _edit(client: Client, desk: Desk, rng: random.Random) -> None:
    route, board = rng.choice(desk.layout.routes), reverse("timetable", args=[desk.year.pk])
    view = {"near": route.assistant, "date": desk.day}
    held = view | {"pupil": route.pupils[0], "spot": f"{route.assistant}-{route.day}-0", "revision": desk.revision}
    _timed("open the board", client.get, board, view)
    found = _timed("pick up a pupil", client.get, reverse("board_offers", args=[desk.year.pk]), held).json()
    aims = [{"target": target} for target in found["offers"]]
    aims += [{"target": one["lane"], "start": clock(one["start"]), "week": one["week"]} for one in found["openings"]]
    aim = rng.choice(aims or [{"target": f"{route.assistant}-{route.day}", "start": "07:00"}])
    _timed("drop", client.post, board, held | {"action": "drop"} | aim)
    shown = Proposal.of_desk(Desk(desk.user, desk.year, desk.day))
    url = reverse("publish", args=[desk.year.pk])
    _timed("open Publish", client.get, url, {"starts_on": desk.day})
    _timed("publish it", client.post, url, {"starts_on": desk.day, "seen": shown.digest, "accept": Concern.values})
    assert not desk.rows.exists()


def _place_new_pupil(client: Client, year: Scenario, rng: random.Random) -> None:
    terms = rng.choice(list(year.pupil_terms.filter(number=0, group="").order_by("pk")))
    terms.pk, terms.pupil = None, Pupil.objects.create(code="NEW", name="Invented newcomer")
    enrolment = terms.enrolment
    enrolment.pk, enrolment.pupil = None, terms.pupil
    enrolment.save()
    terms.enrolment = enrolment
    terms.save()
    Scenario.objects.update(revision=uuid4())
    _timed("best places for a new pupil", client.get, reverse("place_new_pupil", args=[year.pk, terms.pupil_id]))
    terms.pupil.delete()
    Scenario.objects.update(revision=uuid4())


def main() -> None:
    call_command("migrate", verbosity=0)
    add_demo("only for this benchmark", _arguments.institutes)
    year, planner = Publication.objects.latest("version").year, User.objects.get(username="planner")
    assert year is not None
    client, rng = Client(headers={"host": "localhost"}), random.Random(1)
    client.force_login(planner)
    client.get(reverse("timetable", args=[year.pk]))  # loads the views and templates, as any earlier visit would have
    for _ in range(_arguments.pupils):
        _edit(client, Desk(planner, year, coming_monday()), rng)
    for _ in range(_arguments.pupils):
        _place_new_pupil(client, year, rng)
    print(f"{year.pupil_terms.count()} supports")
    print("| Request | Median ms | Slowest ms | Median CPU ms |\n|---|---:|---:|---:|")
    for name, times in _times_ms.items():
        wall, cpu = zip(*times, strict=True)
        print(f"| {name} | {statistics.median(wall):.0f} | {max(wall):.0f} | {statistics.median(cpu):.0f} |")


if __name__ == "__main__":
    main()
