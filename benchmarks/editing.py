"""How long the server takes over the board's edits, the best places and a plan's pages, on invented institutes.

python -m benchmarks.editing [--institutes 1] [--pupils 10] [--by-hours] [--data FOLDER]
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

import django

_parser = argparse.ArgumentParser(description=__doc__)
_parser.add_argument("--institutes", type=int, default=1)
_parser.add_argument("--pupils", type=int, default=10, help="how many are moved, and how many are placed")
_parser.add_argument("--by-hours", action="store_true", help="plan without the clock")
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
from planning.models import Plan, PlanKind, Pupil, Scenario, User  # noqa: E402
from planning.operation.services.demo import add_demo  # noqa: E402
from planning.runs.services.solving import queue_plan  # noqa: E402
from planning.tasks import perform_run  # noqa: E402

_PLAN_NAME = "Benchmark"
_SEARCH_SECONDS = 3

_times_ms: dict[str, list[tuple[float, float]]] = defaultdict(list)


def _timed(name: str, request: Callable[..., Any], url: str, data: dict[str, Any] | None = None) -> Any:
    started, cpu_started = time.perf_counter(), time.process_time()
    response = request(url, data)
    _times_ms[name].append((1000 * (time.perf_counter() - started), 1000 * (time.process_time() - cpu_started)))
    assert response.status_code == 200, (name, response.status_code)
    return response


def _solved_plan() -> Plan:
    """Of the demo's largest scenario, with the clock turned on or off."""
    if plan := Plan.objects.filter(name=_PLAN_NAME, kind=PlanKind.SOLVED).first():
        return plan
    add_demo("only for this benchmark", _arguments.institutes)
    scenario = max(
        Scenario.objects.all(), key=lambda one: (one.pupil_terms.count(), one.has_clock != _arguments.by_hours)
    )
    scenario.has_clock = not _arguments.by_hours
    scenario.save()
    run = queue_plan(None, scenario, seconds=_SEARCH_SECONDS)
    perform_run(run.pk)
    run.plans.update(name=_PLAN_NAME)
    return run.plans.get()


def _edit(client: Client, plan: Plan, rng: random.Random) -> None:
    route, board = rng.choice(plan.routes), reverse("board", args=[plan.pk])
    spot = f"{route.assistant}-{route.day}-0"
    held = {"pupil": route.pupils[0], "spot": spot, "near": route.assistant, "revision": plan.revision}
    _timed("open the board", client.get, board, {"near": route.assistant})
    found = _timed("pick up a pupil", client.get, reverse("board_offers", args=[plan.pk]), held).json()
    aims = [{"target": target} for target in found["offers"]]
    aims += [{"target": one["lane"], "start": clock(one["start"]), "week": one["week"]} for one in found["openings"]]
    drop = (
        held | {"action": "drop"} | rng.choice(aims or [{"target": f"{route.assistant}-{route.day}", "start": "07:00"}])
    )
    _timed("first drop, which makes the draft", client.post, board, drop)
    draft = Plan.objects.latest("pk")
    board = reverse("board", args=[draft.pk])
    _timed("undo", client.post, board, {"action": "undo", "revision": 1, "near": route.assistant})
    _timed("drop in a draft", client.post, board, drop | {"revision": 2})
    assert Plan.objects.get(pk=draft.pk).revision == 3


def _place_new_pupil(client: Client, plan: Plan, rng: random.Random) -> None:
    terms = rng.choice(list(plan.scenario.pupil_terms.filter(number=0, group="").order_by("pk")))
    terms.pk, terms.pupil = None, Pupil.objects.create(code="NEW", name="Invented newcomer")
    enrolment = terms.enrolment
    enrolment.pk, enrolment.pupil = None, terms.pupil
    enrolment.save()
    terms.enrolment = enrolment
    terms.save()
    _timed("best places for a new pupil", client.get, reverse("place_pupil", args=[plan.pk, terms.pupil_id]))
    terms.pupil.delete()


def main() -> None:
    call_command("migrate", verbosity=0)
    plan, client, rng = _solved_plan(), Client(headers={"host": "localhost"}), random.Random(1)
    client.force_login(User.objects.get(username="planner"))
    pages = {page: reverse(page, args=[plan.pk]) for page in ("board", "plan", "compare")}
    for url in pages.values():
        client.get(url)  # loads the views, templates and snapshots, as any earlier visit would have
    for _ in range(_arguments.pupils):
        _edit(client, plan, rng)
        _place_new_pupil(client, plan, rng)
        _timed("the plan's page", client.get, pages["plan"])
        _timed("the comparison", client.get, pages["compare"])
    print(f"{plan.scenario.pupil_terms.count()} supports, of which the plan leaves out {len(plan.unserved)}")
    print("| Request | Median ms | Slowest ms | Median CPU ms |\n|---|---:|---:|---:|")
    for name, times in _times_ms.items():
        wall, cpu = zip(*times, strict=True)
        print(f"| {name} | {statistics.median(wall):.0f} | {max(wall):.0f} | {statistics.median(cpu):.0f} |")


if __name__ == "__main__":
    main()
