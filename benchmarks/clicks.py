"""Timed requests, for the benchmarks of pages. Import it once Django is set up."""

import cProfile
import pstats
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext
from random import Random
from typing import Any

from django.test import Client
from django.urls import reverse

from planning.formats.clock import clock
from planning.models import User
from planning.timetable.changes import Desk
from planning.timetable.publishing import Concern


class Stopwatch:
    """With `profiled`, it also profiles the requests whose names hold one of those words."""

    def __init__(self, profiled: tuple[str, ...] = ()) -> None:
        self._times_ms: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self._profiled, self._profiles = profiled, defaultdict[str, cProfile.Profile](cProfile.Profile)

    def time(self, name: str, request: Callable[..., Any], *arguments: Any) -> Any:
        label = f"{name}, {'later' if name in self._times_ms else 'at first'}"
        with self._profiles[label] if any(word in label for word in self._profiled) else nullcontext():
            started, cpu_started = time.perf_counter(), time.process_time()
            response = request(*arguments)
            taken = time.perf_counter() - started, time.process_time() - cpu_started
        self._times_ms[name].append((1000 * taken[0], 1000 * taken[1]))
        assert response is None or response.status_code < 400, (name, response.status_code)
        return response

    def report(self) -> None:
        for label, profile in self._profiles.items():
            print(label)
            pstats.Stats(profile).sort_stats("cumulative").print_stats("planning/|solver/|execute", 30)
        print("| Request | First ms | Then: median ms | Slowest ms | First CPU ms | Then: median CPU ms |")
        print("|---|---:|---:|---:|---:|---:|")
        for name, (first, *later) in self._times_ms.items():
            wall, cpu = zip(*later or [first], strict=True)
            figures = first[0], statistics.median(wall), max(wall), first[1], statistics.median(cpu)
            print(f"| {name} |", *(f"{figure:.0f} |" for figure in figures))


def client_of(user: User) -> Client:
    client = Client(headers={"host": "localhost"})
    client.force_login(user)
    return client


def drop_a_pupil(watch: Stopwatch, client: Client, desk: Desk, rng: Random) -> None:
    route, board = rng.choice(desk.layout.routes), reverse("timetable", args=[desk.year.pk])
    view = {"near": route.assistant, "date": desk.day}
    held = view | {"pupil": route.pupils[0], "spot": f"{route.assistant}-{route.day}-0", "revision": desk.revision}
    watch.time("Opening the board", client.get, board, view)
    found = watch.time("Picking up a pupil", client.get, reverse("board_offers", args=[desk.year.pk]), held).json()
    aims = [{"target": target} for target in found["offers"]]
    aims += [{"target": one["lane"], "start": clock(one["start"]), "week": one["week"]} for one in found["openings"]]
    aim = rng.choice(aims or [{"target": f"{route.assistant}-{route.day}", "start": "07:00"}])
    watch.time("A drop on the board", client.post, board, held | {"action": "drop"} | aim)


def publish(watch: Stopwatch, client: Client, desk: Desk, what: str = "a drop") -> None:
    url, day = reverse("publish", args=[desk.year.pk]), {"starts_on": desk.day}
    page = watch.time(f"Opening Publish for {what}", client.get, url, day)
    seen = page.text.partition('name="seen" value="')[2].partition('"')[0]
    watch.time(f"Publishing {what}", client.post, url, day | {"seen": seen, "accept": Concern.values})
    assert not desk.rows.exists()
