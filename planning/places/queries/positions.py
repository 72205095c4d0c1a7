"""Homes and schools, and the doubts about where they are. Only planners and admins see them."""

from collections.abc import Sequence
from enum import IntEnum, auto
from typing import NamedTuple

from django.utils.translation import gettext

from planning.formats.numbers import km
from planning.geo.doubts import far_from_postcode_m, looks_swapped
from planning.geo.geocoder import is_public_nominatim
from planning.geo.osrm import FAR_FROM_ROAD_M
from planning.models import Assistant, GeocodedAddress, PositionSource, RoadPoint, Scenario, School, Transport
from planning.places.queries.road_map import network_for

Located = Assistant | School


class Doubt(IntEnum):
    """The worst first."""

    MISSING = auto()
    SWAPPED = auto()
    FAR_FROM_POSTCODE = auto()
    FAR_FROM_ROAD = auto()
    STALE = auto()
    APPROXIMATE = auto()


class Position(NamedTuple):
    place: Located
    doubt: Doubt | None
    # The doubt in words.
    reason: str

    @property
    def is_probably_wrong(self) -> bool:
        return self.doubt not in (None, Doubt.APPROXIMATE)

    @property
    def likely_point(self) -> tuple[float, float] | None:
        """Where the place is on a map: a swapped one would be in the Indian Ocean."""
        point = self.place.point
        return (point[1], point[0]) if point and self.doubt == Doubt.SWAPPED else point


def all_places() -> list[Located]:
    return [*Assistant.objects.all(), *School.objects.all()]


def places_of(scenario: Scenario) -> list[Located]:
    """In the order of a snapshot's rows."""
    homes = Assistant.objects.filter(terms__scenario=scenario)
    return [*homes, *School.objects.filter(pk__in=scenario.enrolments.values("school"))]


def positions_of(places: Sequence[Located]) -> list[Position]:
    far_points = RoadPoint.objects.filter(network=network_for(Transport.CAR), snapped_m__gt=FAR_FROM_ROAD_M)
    from_road_m = {(point.lat, point.lon): point.snapped_m for point in far_points}
    not_found = _not_found()
    positions = []
    for place in places:
        doubt, reason = _doubt(place, from_road_m)
        if _wants_lookup(place) and place.address_key in not_found:
            reason += " " + gettext("The geocoder did not find this address.")
        positions.append(Position(place, doubt, reason))
    return positions


def places_to_look_up(geocoder_url: str) -> list[Located]:
    """Those that this geocoder may be sent and may improve, less the addresses that it has already failed to find."""
    places: list[Located] = [*School.objects.all()] if is_public_nominatim(geocoder_url) else all_places()
    not_found = _not_found()
    return [place for place in places if _wants_lookup(place) and place.address_key not in not_found]


def _wants_lookup(place: Located) -> bool:
    if place.point is None:
        return bool(place.address)
    may_improve = place.is_approximate or place.is_position_stale
    return may_improve and bool(place.street) and place.position_source != PositionSource.HAND


def _not_found() -> set[str]:
    return set(GeocodedAddress.objects.filter(precision__in=["", "town"]).values_list("address_key", flat=True))


def _doubt(place: Located, from_road_m: dict[tuple[float, float], int]) -> tuple[Doubt | None, str]:
    if place.point is None:
        return Doubt.MISSING, gettext("No position.")
    if looks_swapped(*place.point):
        return Doubt.SWAPPED, gettext("Latitude and longitude look swapped.")
    if metres := far_from_postcode_m(*place.point, place.postcode):
        return Doubt.FAR_FROM_POSTCODE, gettext("%(km)s km from its postcode.") % {"km": km(metres, 0)}
    if metres := from_road_m.get(place.point):
        return Doubt.FAR_FROM_ROAD, gettext("%(km)s km from the nearest known road.") % {"km": km(metres)}
    if place.is_position_stale:
        return Doubt.STALE, gettext("The address has changed since the position was set.")
    if place.is_approximate:
        return Doubt.APPROXIMATE, gettext("Approximate: the centre of the postcode or town.")
    return None, ""
