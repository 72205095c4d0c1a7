"""Fetching road distances in the background, and putting a prepared map to use.

Routes drawn along the roads. They are only a picture, so a page waits briefly for them and stores nothing.
"""

import shutil
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from functools import lru_cache, partial

import numpy as np
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from numpy.typing import NDArray

from planning import audit
from planning.audit import take_turn
from planning.formats.maps import Line
from planning.geo.osrm import Osrm, OsrmError, Point
from planning.models import Action, AssistantTerms, RoadMap, Run, RunKind, RunStatus, Scenario, Transport
from planning.places.distances import measure
from planning.places.positions import POSITION_FIELDS, Located, all_places, place_on_map, places_of
from planning.places.road_cache import (
    ROAD_SERVER,
    drop_unused_road_points,
    fill_cache,
    map_folder,
    map_numbers,
    network_of,
    newest_map,
    number_in_use,
    open_map,
)
from planning.places.sites import former_points
from planning.plans.services import recost_hand_plan
from planning.runs.jobs import Job
from planning.runs.services import STOPPED_EARLY, unfinished_runs
from planning.visits.following import follow_data

_PAUSE_AFTER_FAILURE = timedelta(minutes=10)
_FAILURES = {
    "unreachable": _("The road server cannot be reached. Nothing is lost: try again when it is back."),
    "timeout": _("The road server did not answer in time. Nothing is lost: try again later."),
    "failing": _("The road server answered with an error. Nothing is lost: try again later."),
    "not_osrm": _("TAARP_OSRM_URL does not lead to an OSRM server. Ask whoever runs this server to correct it."),
}
_NO_ROADS = _("The worker has neither the map nor a road server (TAARP_OSRM_URL).")


def queue_lacking_roads() -> None:
    """A chore of the worker: measure new places on the map, and put a map to use that is newer than the data."""
    prepared = newest_map()
    if prepared is None or (number := int(prepared.folder.name)) < (in_use := number_in_use()):
        return
    if number == in_use and not _is_lacking():
        return
    going = unfinished_runs().filter(kind__in=[RunKind.ROADS, RunKind.MAP])
    failed = Run.objects.filter(status=RunStatus.FAILED, finished_at__gt=timezone.now() - _PAUSE_AFTER_FAILURE)
    # A new map that is still being prepared holds up nothing on the old one.
    waits_for = going if number > in_use else going.filter(kind=RunKind.ROADS)
    with transaction.atomic():
        take_turn("map")
        if not (waits_for.exists() or failed.filter(kind=RunKind.ROADS).exists()):
            Run.objects.create(kind=RunKind.ROADS, options={"map": number})


def fetch_roads(job: Job) -> None:
    scenario = job.run.scenario
    if scenario:
        job.run.result["url"] = reverse("scenario_distances", args=[scenario.pk])
    if not (scenario and settings.TAARP_OSRM_URL):
        use_map(job, max(job.run.options.get("map", 0), number_in_use()))
        return
    points = [place.point for place in places_of(scenario) if place.point] + former_points()
    try:
        fill_cache(ROAD_SERVER, points, job.go_on_fetching, anew=job.run.options.get("anew", False))
    except OsrmError as error:
        raise ValidationError(_FAILURES[error.cause], f"osrm_{error.cause}") from None
    with job.finishing():
        follow_positions_and_roads()


def use_map(job: Job, number: int) -> None:
    """Finish the job with all distances on this map. A new map and its positions count from one moment."""
    if open_map(number) is None:
        raise ValidationError(_NO_ROADS, "osrm_off")
    places = all_places()
    placed = _place(job, places) if number > number_in_use() else []
    points = [*(place.point for place in places if place.point), *former_points()]
    for transport in _transports():
        fill_cache(network_of(number, transport), points, job.go_on_fetching)
    if job.should_stop():
        raise ValidationError(STOPPED_EARLY, "stopped")
    with job.finishing():
        job.run.result["placed"] = sum(_save_position(place, before) for place, before in placed)
        if number > number_in_use():
            in_use = RoadMap.objects.update_or_create(pk=1, defaults={"number": number, "since": timezone.now()})[0]
            audit.record(None, Action.CHANGED, in_use, changed=job.run.result["placed"])
        follow_positions_and_roads()
    for older in map_numbers():
        if older < number:
            # Windows keeps a file that another process has open. It goes the next time.
            shutil.rmtree(map_folder() / str(older), ignore_errors=True)


def follow_positions_and_roads() -> None:
    """What follows whenever background work has changed positions or road distances."""
    drop_unused_road_points()
    follow_data(None)
    for scenario in Scenario.objects.all():
        recost_hand_plan(scenario)


def _transports() -> list[str]:
    """Those for which the map is asked."""
    if settings.TAARP_OSRM_URL:
        return []
    has_cyclists = AssistantTerms.objects.filter(transport=Transport.BIKE).exists()
    return [Transport.CAR, Transport.BIKE] if has_cyclists else [Transport.CAR]


def _is_lacking() -> bool:
    places = [place for place in all_places() if place.point]
    return any(measure(places, transport=transport).sources.get("incomplete") for transport in _transports())


def _place(job: Job, places: Sequence[Located]) -> list[tuple[Located, dict[str, object]]]:
    """The places that the map moves, not yet saved, each with what was stored of it."""
    placed = []
    for done, place in enumerate(places):
        job.report(phase="addresses", share=done / len(places))
        before = {name: getattr(place, name) for name in ("street", "postcode", *POSITION_FIELDS)}
        if not job.should_stop() and place_on_map(place):
            placed.append((place, before))
    return placed


def _save_position(place: Located, before: dict[str, object]) -> int:
    """Unless someone has pinned, changed or removed the place in the meantime."""
    position = {name: getattr(place, name) for name in POSITION_FIELDS}
    return type(place).objects.filter(pk=place.pk, **before).update(**position)


_PATIENCE_S = 3
# With more routes than this in view, bends are too small to see and would make the page megabytes long.
_MOST_DETAILED = 10


def along_roads(lines: Sequence[Line]) -> tuple[list[Line], int]:
    """The lines, bent along the roads where their way is found in time, and how many stayed straight."""
    osrm = Osrm(settings.TAARP_OSRM_URL, timeout_s=_PATIENCE_S, pauses_s=())
    prepared = None if osrm.url else newest_map()
    deadline = time.monotonic() + _PATIENCE_S
    drawn, straight = list(lines), len(lines)
    for index, line in enumerate(lines):
        if not (osrm.url or prepared) or time.monotonic() > deadline:
            break
        find = prepared.roads[line.transport].line if prepared else partial(_way, osrm)
        try:
            way = find(tuple(line.points), detailed=len(lines) <= _MOST_DETAILED)
        except OsrmError:
            break
        if way is not None:
            drawn[index], straight = replace(line, points=np.asarray(way).tolist()), straight - 1
    return drawn, straight


@lru_cache(maxsize=4096)
def _way(osrm: Osrm, stops: tuple[Point, ...], *, detailed: bool) -> NDArray[np.float32] | None:
    way = osrm.line(stops, detailed=detailed)
    return None if way is None else np.array(way, np.float32)
