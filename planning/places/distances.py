"""Distances between places, and where they come from: a stated figure, a sheet, the roads or an estimate."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from django.core.exceptions import ValidationError
from django.utils.translation import gettext, ngettext_lazy
from django.utils.translation import gettext_lazy as _
from numpy.typing import NDArray

from planning.geo.estimate import detours_m, driving_estimate_s, road_estimate_m
from planning.geo.network import GeoError
from planning.geo.osrm import FAR_FROM_ROAD_M, NO_ROUTE
from planning.geo.postcodes import looks_swapped
from planning.geo.road_rules import BIKE_KM_H
from planning.models import ImportedDistances, Place, Transport
from planning.places.imported_distances import NOT_IMPORTED, imported_m
from planning.places.road_cache import (
    NOT_FETCHED,
    ROAD_SERVER,
    cache_version,
    cached_roads,
    fill_cache,
    network_for,
)
from planning.places.sites import stated_between
from solver.problem import Matrix

logger = logging.getLogger(__name__)

# Schools lie about 1 km from their postcode's centre, so two places in one postcode are about 2 km apart by road.
_LEAST_APPROXIMATE_M = 2_000
_NEXT_DOOR_M = 100
_SOURCES = {
    "stated": _("Km were stated or confirmed by an assistant."),
    "imported": _("Km come from the imported table of distances."),
    "roads": _("Km are measured along the roads (%(roads)s)."),
    "estimate": _("Km are estimated from straight lines."),
    "imported roads": _("Km come from the imported table of distances, and in part from the roads (%(roads)s)."),
    "imported estimate": _("Km come from the imported table of distances, and are in part estimated."),
    "roads estimate": _("Km are measured along the roads (%(roads)s), and in part estimated."),
    "imported roads estimate": _("Km come from the imported table of distances, the roads (%(roads)s) and estimates."),
}
_WARNINGS = {
    "not_imported": ngettext_lazy(
        "%(count)s place is not in the imported table or has moved since.",
        "%(count)s places are not in the imported table or have moved since.",
        "count",
    ),
    "off_road": ngettext_lazy(
        "%(count)s place is far from any road or has no route.",
        "%(count)s places are far from any road or have no route.",
        "count",
    ),
    "detour": ngettext_lazy(
        "%(count)s place is reached only by a long detour.",
        "%(count)s places are reached only by a long detour.",
        "count",
    ),
    "swapped": ngettext_lazy(
        "%(count)s position seems to have latitude and longitude swapped.",
        "%(count)s positions seem to have latitude and longitude swapped.",
        "count",
    ),
    "approximate": ngettext_lazy("%(count)s position is approximate.", "%(count)s positions are approximate.", "count"),
}

_Mask = NDArray[np.bool_]


class Measured(NamedTuple):
    """The distances between some places. Threads share this, so never change it.

    `sources` is stored with the snapshot, and has only the keys that apply:
    - "stated", "imported", "roads", "estimate": how many ordered pairs have their metres from each
    - "map": the roads are those of the map file, and not of a road server
    - "approximate": how many places count with only an approximate position
    - "not_imported": [kind, id] of the places that the Distances sheet lacks, or that have moved since
    - "swapped": [kind, id] of the places whose latitude and longitude look swapped
    - "far_from_road": [kind, id, metres]
    - "detour": [kind, id, usual extra metres there and back] of places whose road distances are far out of line
    - "no_route": [kind, id, number of places without a route to or from it, kind and id of the first]
    - "incomplete": fetching would give better distances or times
    - "estimated_times": some of `seconds` are estimates
    """

    metres: Matrix
    seconds: Matrix | None  # None where driving times are only estimates
    sources: dict[str, Any]


@dataclass(frozen=True)
class _MeasureKey:
    """What `_measure` is asked. Two keys are equal only if their answers are, so that answers can be cached."""

    places: Sequence[Place] = field(compare=False)
    transport: str
    network: str | None
    sheets: tuple[Any, ...]
    stated: tuple[tuple[int, int, int], ...]
    state: tuple[Any, ...]  # the places' addresses and positions, and the version of the stored road distances


def measure(
    places: Sequence[Place],
    *,
    transport: str = Transport.CAR,
    fetch: bool = False,
    go_on: Callable[[float], bool] = lambda share: True,
) -> Measured:
    """Measure all pairs. Only `fetch` lets this search the map or call another server, so pages leave it off.

    It fetches while `go_on(share done)`. Estimates stand in for what it did not get, and `sources` says so.
    Only the map has distances for a bike; a road server and a Distances sheet give the same for every transport.
    """
    asked = _key_for(places, transport)
    measured = _measure(asked)[0]
    if not (fetch and asked.network is not None and measured.sources.get("incomplete")):
        return measured
    try:
        fill_cache(asked.network, [place.point for place in places if place.point], go_on)
    except GeoError as error:
        logger.warning("the road server failed (%s), so some distances are estimated", error.cause)
    return _measure(_key_for(places, transport))[0]


def measure_for_plans(
    places: Sequence[Place],
    cyclists: Sequence[int],
    *,
    fetch: bool = False,
    go_on: Callable[[float], bool] = lambda share: True,
) -> Measured:
    """Make the one table of a plan: by car, but by bike from and to the homes in the rows `cyclists`."""
    by_car = measure(places, fetch=fetch, go_on=go_on)
    if not cyclists:
        return by_car
    by_bike = measure(places, transport=Transport.BIKE, fetch=fetch and "map" in by_car.sources, go_on=go_on)
    metres = np.where(_either(np.isin(np.arange(len(places)), cyclists)), by_bike.metres, by_car.metres)
    return Measured(metres, by_car.seconds, (by_bike if by_bike.sources.get("incomplete") else by_car).sources)


def measure_unstated(places: Sequence[Place], transport: str) -> tuple[Measured, NDArray[np.int8]]:
    """Measure without the figures that assistants have stated, and say where each pair's metres come from.

    0 is an estimate, 1 the roads and 2 a sheet. The road to a postcode's centre is an estimate too.
    """
    return _measure(_key_for(places, transport, with_stated=False))


def describe_sources(sources: dict[str, Any]) -> str:
    """Say where km come from, in sentences that name nobody, for every page and PDF that shows km."""
    measured = " ".join(key for key in ("imported", "roads", "estimate") if sources.get(key))
    main = _SOURCES[measured or ("stated" if sources.get("stated") else "estimate")]
    sentences = [main % {"roads": "OpenStreetMap" if sources.get("map") else "OSRM"}]
    if sources.get("stated") and measured:
        sentences.append(gettext("Some km were stated or confirmed by an assistant."))
    if sources.get("incomplete") and sources.get("estimate"):
        sentences.append(
            gettext("Road distances are lacking: they are still being worked out, or the map is missing.")
            if sources.get("map")
            else gettext("Road distances are lacking: the road server was not asked yet or did not answer.")
        )
    counts = {key: len(sources.get(key, ())) for key in ("not_imported", "detour", "swapped")}
    counts["off_road"] = len({tuple(row[:2]) for key in ("far_from_road", "no_route") for row in sources.get(key, ())})
    counts["approximate"] = sources.get("approximate", 0)
    sentences += [text % {"count": counts[key]} for key, text in _WARNINGS.items() if counts[key]]
    return " ".join(sentences)


def _key_for(places: Sequence[Place], transport: str, *, with_stated: bool = True) -> _MeasureKey:
    facts = tuple((p.kind, p.pk, p.lat, p.lon, p.precision, p.street, p.postcode, p.town) for p in places)
    sheets = tuple(ImportedDistances.objects.values_list("token", flat=True))
    # Whoever does not cycle follows the roads for cars.
    transport = Transport.BIKE if transport == Transport.BIKE else Transport.CAR
    network = network_for(transport)
    stated = stated_between(places, transport) if with_stated else ()
    version = None if network is None else cache_version(network)
    return _MeasureKey(places, transport, network, sheets, stated, (facts, version))


@lru_cache(maxsize=6)
def _measure(asked: _MeasureKey) -> tuple[Measured, NDArray[np.int8]]:
    places = asked.places
    pairs = ~np.eye(len(places), dtype=bool)
    sheet = imported_m(places) if asked.sheets else None
    from_sheet = np.zeros_like(pairs) if sheet is None else pairs & (sheet != NOT_IMPORTED)
    computed = pairs & ~from_sheet
    is_computed = computed.any(axis=0) | computed.any(axis=1)
    by_position = [places[row] for row in np.flatnonzero(is_computed).tolist()]
    if missing := sum(place.point is None for place in by_position):
        message = _("Some homes or schools have no position yet (%(count)s). Set them under Positions.")
        raise ValidationError(message, "missing_position", {"count": missing})

    metres = road_estimate_m([place.point or (0, 0) for place in places])
    road_s, from_roads = None, np.zeros_like(pairs)
    sources: dict[str, Any] = {}
    if asked.network is not None:
        road_m, road_s, from_roads, sources = _by_road(asked.network, places, pairs, metres)
        metres = np.where(from_roads, road_m, metres)
    approximate = np.array([place.is_approximate for place in places], bool) & is_computed
    too_near = computed & _either(approximate) & (metres < _LEAST_APPROXIMATE_M)
    metres[too_near] = _LEAST_APPROXIMATE_M
    if sheet is not None:
        metres = np.where(from_sheet, sheet, metres)
        sources["not_imported"] = [
            _kind_and_id(places[row]) for row in np.flatnonzero(~from_sheet.any(axis=0)).tolist()
        ]
    is_stated = np.zeros_like(pairs)
    for here, there, stated_m in asked.stated:
        metres[[here, there], [there, here]], is_stated[[here, there], [there, here]] = stated_m, True
    sources |= {
        "stated": int(is_stated.sum()),
        "imported": int((from_sheet & ~is_stated).sum()),
        "roads": int((computed & from_roads & ~is_stated).sum()),
        "estimate": int((computed & ~from_roads & ~is_stated).sum()),
        "approximate": int(approximate.sum()),
        "swapped": [_kind_and_id(place) for place in by_position if place.point and looks_swapped(*place.point)],
    }
    sources = {key: value for key, value in sources.items() if value}
    exactness = np.where(from_sheet, 2, from_roads & ~_either(approximate)).astype(np.int8)
    if road_s is None or not from_roads.any():
        return Measured(metres, None, sources), exactness
    is_by_bike = asked.transport == Transport.BIKE and sources.get("map")
    estimate_s = np.rint(metres * 3.6 / BIKE_KM_H).astype(np.int32) if is_by_bike else driving_estimate_s(metres)
    seconds = np.where(from_roads & ~too_near, road_s, estimate_s)
    return Measured(metres, seconds, sources | {"estimated_times": bool((pairs & ~from_roads).any())}), exactness


def _by_road(
    network: str, places: Sequence[Place], pairs: _Mask, estimate_m: Matrix
) -> tuple[Matrix, Matrix, _Mask, dict[str, Any]]:
    """Metres and seconds by road, the pairs for which they can be trusted, and what is wrong with the rest."""
    metres, seconds, snapped_m = cached_roads(network, [place.point for place in places])
    far = snapped_m > FAR_FROM_ROAD_M
    unplaced = np.array([place.point is None for place in places], bool)
    wanted = pairs & ~_either(far | unplaced)
    detours = detours_m(metres, estimate_m, wanted & (metres >= 0) & (estimate_m > _NEXT_DOOR_M))
    faults = {
        "map": network != ROAD_SERVER,
        "detour": [[*_kind_and_id(places[row]), extra_m] for row, extra_m in detours.items()],
        "incomplete": bool((wanted & (metres == NOT_FETCHED)).any()),
        "far_from_road": [[*_kind_and_id(places[row]), int(snapped_m[row])] for row in np.flatnonzero(far).tolist()],
        "no_route": _cut_off(places, wanted & (metres == NO_ROUTE)),
    }
    # Two places well apart can both snap to the end of one road.
    collapsed = (metres == 0) & (estimate_m > _NEXT_DOOR_M)
    return metres, seconds, wanted & (metres >= 0) & ~collapsed, faults


def _cut_off(places: Sequence[Place], no_route: _Mask) -> list[list[Any]]:
    """The few places that account for all pairs without a route: an island, and not everything ashore."""
    left = no_route | no_route.T
    counts = left.sum(axis=1)
    named = []
    while counts.any():
        row = int(counts.argmax())
        named.append([*_kind_and_id(places[row]), int(counts[row]), *_kind_and_id(places[int(left[row].argmax())])])
        counts -= left[row]
        counts[row], left[row], left[:, row] = 0, False, False
    return named


def _either(flags: _Mask) -> _Mask:
    return flags[:, None] | flags[None, :]


def _kind_and_id(place: Place) -> list[Any]:
    return [place.kind, place.pk]
