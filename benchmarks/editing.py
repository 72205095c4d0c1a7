"""How long the server takes over the board's edits and the best places, on invented institutes.

python -m benchmarks.editing [--institutes 1] [--pupils 10]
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

_folder = tempfile.TemporaryDirectory()
for _name in [name for name in os.environ if name.startswith("TAARP_")]:
    del os.environ[_name]
os.environ |= {"TAARP_DATA_DIR": _folder.name, "DJANGO_SETTINGS_MODULE": "taarp_site.settings"}
django.setup()

from django.core.management import call_command  # noqa: E402
from django.test import Client  # noqa: E402
from django.urls import reverse  # noqa: E402

from planning.models import Plan, Pupil, PupilTerms, User  # noqa: E402
from planning.operation.services.demo import add_demo  # noqa: E402

_times_ms: dict[str, list[float]] = defaultdict(list)


def _timed(name: str, request: Callable[..., Any], url: str, data: dict[str, Any] | None = None) -> Any:
    started = time.perf_counter()
    response = request(url, data)
    _times_ms[name].append(1000 * (time.perf_counter() - started))
    assert response.status_code == 200, (name, response.status_code)
    return response


def _edit(client: Client, plan: Plan, rng: random.Random) -> None:
    route, board = rng.choice(plan.routes), reverse("board", args=[plan.pk])
    spot = f"{route.assistant}-{route.day}-0"
    held = {"pupil": route.pupils[0], "spot": spot, "near": route.assistant, "revision": plan.revision}
    _timed("open the board", client.get, board, {"near": route.assistant})
    offers = _timed("pick up a pupil", client.get, reverse("board_offers", args=[plan.pk]), held).json()["offers"]
    drop = held | {"action": "drop", "target": rng.choice(list(offers))}
    _timed("first drop, which makes the draft", client.post, board, drop)
    draft = Plan.objects.latest("pk")
    board = reverse("board", args=[draft.pk])
    _timed("undo", client.post, board, {"action": "undo", "revision": 1, "near": route.assistant})
    _timed("drop in a draft", client.post, board, drop | {"revision": 2})
    assert Plan.objects.get(pk=draft.pk).revision == 3


def _place_new_pupil(client: Client, plan: Plan, rng: random.Random) -> None:
    terms = rng.choice(list(PupilTerms.objects.order_by("pk")))
    terms.pk, terms.pupil = None, Pupil.objects.create(code="NEW", name="Invented newcomer")
    terms.save()
    _timed("best places for a new pupil", client.get, reverse("place_pupil", args=[plan.pk, terms.pupil_id]))
    terms.pupil.delete()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--institutes", type=int, default=1)
    parser.add_argument("--pupils", type=int, default=10, help="how many are moved, and how many are placed")
    arguments = parser.parse_args()
    call_command("migrate", verbosity=0)
    add_demo("only for this benchmark", arguments.institutes)
    client, rng = Client(headers={"host": "localhost"}), random.Random(1)
    client.force_login(User.objects.get(username="planner"))
    plan = Plan.objects.latest("pk")
    client.get(reverse("board", args=[plan.pk]))  # loads the views and templates, as any earlier page would have
    for _ in range(arguments.pupils):
        _edit(client, plan, rng)
        _place_new_pupil(client, plan, rng)
    print("| Request | Median ms | Slowest ms |\n|---|---:|---:|")
    for name, times in _times_ms.items():
        print(f"| {name} | {statistics.median(times):.0f} | {max(times):.0f} |")


if __name__ == "__main__":
    main()
