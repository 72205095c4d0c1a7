"""Who may use a road of OpenStreetMap, in which direction and how fast. The speeds are those of OSRM's profiles."""

import re
from functools import lru_cache
from typing import NamedTuple

TRANSPORTS = ("car", "bike")
BIKE_KM_H = 15
# The roads that a map draws, the most important first.
DRAWN = ("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street")

_CAR_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")
_BIKE_ACCESS = ("bicycle", "vehicle", "access")
ACCESS_KEYS = (*_CAR_ACCESS, "bicycle")
WAY_KEYS = (
    *ACCESS_KEYS,
    *("highway", "area", "service", "motorroad", "tunnel", "maxspeed", "surface"),
    *("oneway", "junction", "oneway:bicycle", "cycleway"),
)

_CAR_KM_H = {
    "motorway": 90,
    "trunk": 85,
    "primary": 65,
    "secondary": 55,
    "tertiary": 40,
    "motorway_link": 45,
    "trunk_link": 40,
    "primary_link": 30,
    "secondary_link": 25,
    "tertiary_link": 20,
    "unclassified": 25,
    "residential": 25,
    "living_street": 10,
    "service": 15,
}
# Along a footway a bike is pushed.
_BIKE_KM_H = {
    **{kind: BIKE_KM_H for kind in (*_CAR_KM_H, "cycleway") if not kind.startswith(("motorway", "trunk"))},
    "path": 13,
    "track": 12,
    "footway": 4,
    "pedestrian": 4,
}
_CAR_SURFACES = {
    **dict.fromkeys(("grass", "sett", "gravel", "unpaved", "ground", "dirt", "pebblestone"), 40),
    "paving_stones": 60,
    "cobblestone": 30,
    "earth": 20,
    "sand": 20,
    "mud": 10,
}
_BIKE_SURFACES = {
    **dict.fromkeys(("paving_stones", "compacted", "fine_gravel", "ground", "wood"), 10),
    **dict.fromkeys(("unpaved", "gravel", "pebblestone", "earth", "grass"), 6),
    "sett": 9,
    "dirt": 8,
    "cobblestone": 7,
    "sand": 3,
    "mud": 3,
}
_SHARE_OF_SPEED_LIMIT = 0.8
_OPEN = {"yes", "permissive", "designated"}
_LOCAL = {"destination", "private", "delivery", "customers", "permit", "residents"}
_CLOSED = {"no", "agricultural", "forestry", "emergency", "psv", "bus", "military", "use_sidepath"}
_OPEN_TO_CARS = {"no", "entrance", "gate", "lift_gate", "cattle_grid", "toll_booth", "height_restrictor", "kerb"}
_CLOSED_TO_BIKES = {"yes", "wall", "fence"}


class RoadUse(NamedTuple):
    """How one transport may use a road. A speed of 0 closes the road in that direction."""

    forward_km_h: float = 0
    backward_km_h: float = 0
    is_local: bool = False  # the road is only for trips that start or end on it
    may_start: bool = False


@lru_cache(maxsize=65_536)
def uses_of(values: tuple[str | None, ...]) -> tuple[RoadUse, RoadUse]:
    """How a car and a bike may use a way that has these values for WAY_KEYS."""
    tags = {key: value for key, value in zip(WAY_KEYS, values, strict=True) if value}
    return (RoadUse(), RoadUse()) if tags.get("area") == "yes" else (_by_car(tags), _by_bike(tags))


def is_barred(barrier: str, tags: dict[str, str]) -> tuple[bool, bool]:
    """Whether a barrier on the road, such as a bollard, stops a car and whether it stops a bike."""
    car, bike = _access(tags, _CAR_ACCESS), _access(tags, _BIKE_ACCESS)
    return (
        car in _CLOSED if car else barrier not in _OPEN_TO_CARS,
        bike in (*_CLOSED, "private") if bike else barrier in _CLOSED_TO_BIKES,
    )


def _by_car(tags: dict[str, str]) -> RoadUse:
    kind, access = tags["highway"], _access(tags, _CAR_ACCESS)
    km_h: float = _CAR_KM_H.get(kind, 10 if kind == "track" and access in _OPEN else 0)
    if not km_h or access in _CLOSED or (kind, access) == ("service", "private"):
        return RoadUse()
    if re.fullmatch("[1-9][0-9]{0,2}", limit := tags.get("maxspeed", "")):
        km_h = int(limit) * _SHARE_OF_SPEED_LIMIT
    km_h = min(km_h, _CAR_SURFACES.get(tags.get("surface", ""), km_h))
    is_expressway = kind.startswith("motorway") or tags.get("motorroad") == "yes"
    return _use(tags, km_h, _oneway(tags), access in _LOCAL, not is_expressway)


def _by_bike(tags: dict[str, str]) -> RoadUse:
    kind, access = tags["highway"], _access(tags, _BIKE_ACCESS)
    is_signed = tags.get("bicycle") in _OPEN and (kind in _BIKE_KM_H or kind.startswith("trunk"))
    km_h = BIKE_KM_H if is_signed else _BIKE_KM_H.get(kind, 0)
    if not km_h or access in (*_CLOSED, "private") or tags.get("motorroad") == "yes":
        return RoadUse()
    km_h = min(km_h, _BIKE_SURFACES.get(tags.get("surface", ""), km_h))
    oneway = "no" if tags.get("cycleway", "").startswith("opposite") else tags.get("oneway:bicycle", _oneway(tags))
    # Signs for local traffic leave cyclists free in Belgium.
    return _use(tags, km_h, oneway, is_local=False, may_start=True)


def _use(tags: dict[str, str], km_h: float, oneway: str, is_local: bool, may_start: bool) -> RoadUse:
    forward = 0 if oneway in ("-1", "reversible") else km_h
    backward = 0 if oneway in ("yes", "1", "true", "reversible") else km_h
    return RoadUse(forward, backward, is_local, may_start and tags.get("tunnel") != "yes")


def _oneway(tags: dict[str, str]) -> str:
    is_implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return tags.get("oneway", "yes" if is_implied else "no")


def _access(tags: dict[str, str], keys: tuple[str, ...]) -> str:
    """The first value of the most specific access tag."""
    return next((tags[key].partition(";")[0] for key in keys if key in tags), "")
