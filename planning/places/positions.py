"""Giving homes and schools a position, and the doubts about it, which only planners and admins see.

A position that was set by hand is only ever replaced by hand.
"""

from collections.abc import Sequence
from enum import IntEnum, auto
from typing import NamedTuple

from django.db import transaction
from django.utils.translation import gettext

from planning import audit
from planning.formats.numbers import km
from planning.geo.addresses import Address
from planning.geo.geocoder import is_public_nominatim
from planning.geo.osrm import FAR_FROM_ROAD_M
from planning.geo.postcodes import far_from_postcode_m, looks_swapped, postcode_position
from planning.models import (
    Action,
    Assistant,
    GeocodedAddress,
    Place,
    PositionSource,
    Precision,
    RoadPoint,
    Scenario,
    School,
    Transport,
)
from planning.permissions import Actor, require_planner
from planning.places.road_cache import find_on_map, network_for

Located = Assistant | School
POSITION_FIELDS = ["lat", "lon", "position_source", "precision", "is_position_stale"]


class Doubt(IntEnum):
    """What may be wrong with a position, the worst first."""

    MISSING = auto()
    SWAPPED = auto()
    FAR_FROM_POSTCODE = auto()
    FAR_FROM_ROAD = auto()
    STALE = auto()
    APPROXIMATE = auto()


class Position(NamedTuple):
    place: Located
    doubt: Doubt | None
    reason: str  # the doubt in words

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
    """A scenario's homes and schools, in the order of a snapshot's rows."""
    homes = Assistant.objects.filter(terms__scenario=scenario)
    return [*homes, *School.objects.filter(pk__in=scenario.enrolments.values("school"))]


def positions_of(places: Sequence[Located]) -> list[Position]:
    far_points = RoadPoint.objects.filter(network=network_for(Transport.CAR), snapped_m__gt=FAR_FROM_ROAD_M)
    from_road_m = {(point.lat, point.lon): point.snapped_m for point in far_points}
    not_found = _addresses_not_found()
    positions = []
    for place in places:
        doubt, reason = _doubt(place, from_road_m)
        if _wants_lookup(place) and place.address_key in not_found:
            reason += " " + gettext("The geocoder did not find this address.")
        positions.append(Position(place, doubt, reason))
    return positions


def places_to_look_up(geocoder_url: str) -> list[Located]:
    """The places that this geocoder may be sent and may improve, less the addresses that it has not found."""
    places: list[Located] = [*School.objects.all()] if is_public_nominatim(geocoder_url) else all_places()
    not_found = _addresses_not_found()
    return [place for place in places if _wants_lookup(place) and place.address_key not in not_found]


def _wants_lookup(place: Located) -> bool:
    if place.point is None:
        return bool(place.address)
    may_improve = place.is_approximate or place.is_position_stale
    return may_improve and bool(place.street) and place.position_source != PositionSource.HAND


def _addresses_not_found() -> set[str]:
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


def locate(place: Place, before: Place | None, source: PositionSource) -> None:
    """Settle the POSITION_FIELDS of a place that is about to be saved. Makes no query.

    `place` holds the address and the coordinates as they were given, by `source`; `before` is the stored row.
    Coordinates that a file leaves out stay as they were; ones that a planner empties are forgotten.
    """
    given, by_hand = place.point, source == PositionSource.HAND
    if before is None or before.point is None or (by_hand and given is None):
        _start_afresh(place, source)
    elif before.position_source == PositionSource.HAND and not by_hand:
        _keep(place, before)
    elif given and not _is_same(given, before.point):
        set_position(place, given, source, Precision.EXACT)
    elif given and not by_hand and before.position_source in (PositionSource.FILE, PositionSource.CAMPUS_LIST):
        set_position(place, before.point, before.position_source, before.precision)
    elif before.position_source != PositionSource.HAND and _has_left_postcode(place, before):
        _use_postcode(place)
    else:
        _keep(place, before)
    place_on_map(place)


def place_on_map(place: Place) -> bool:
    """Give a place the position that the map has for its address, unless it has a better one. True if it changed."""
    is_settled = place.point and place.precision == Precision.EXACT and not place.is_position_stale
    if is_settled or place.position_source == PositionSource.HAND:
        return False
    found = find_on_map(Address(place.street, place.postcode, place.town))
    if found is None or (found.precision == place.precision and not place.is_position_stale):
        return False
    set_position(place, (found.lat, found.lon), PositionSource.MAP, found.precision)
    return True


def set_position(place: Place, point: tuple[float, float] | None, source: str, precision: str) -> None:
    place.lat, place.lon = point or (None, None)
    place.position_source, place.precision, place.is_position_stale = source, precision, False


@transaction.atomic
def pin_place(actor: Actor, place: Located, point: tuple[float, float] | None) -> None:
    """Set the position by hand or, with None, give it back to the map, the geocoder and the postcode."""
    require_planner(actor)
    place.lat, place.lon = point or (None, None)
    _start_afresh(place, PositionSource.HAND)
    place_on_map(place)
    place.save(update_fields=POSITION_FIELDS)
    audit.record(actor, Action.CHANGED, place, fields=["lat", "lon"])


def _start_afresh(place: Place, source: PositionSource) -> None:
    if place.point:
        set_position(place, place.point, source, Precision.EXACT)
    else:
        _use_postcode(place)


def _use_postcode(place: Place) -> None:
    if centre := postcode_position(place.postcode):
        set_position(place, centre, PositionSource.POSTCODE, Precision.TOWN)
    else:
        set_position(place, None, "", "")


def _keep(place: Place, before: Place) -> None:
    set_position(place, before.point, before.position_source, before.precision)
    is_new_address = bool(before.address) and place.address_key != before.address_key
    place.is_position_stale = not place.is_approximate and (before.is_position_stale or is_new_address)


def _has_left_postcode(place: Place, before: Place) -> bool:
    """Whether the postcode is another one. Filling it in, emptying it or writing it another way is no move."""
    if not (place.postcode and before.postcode) or place.postcode == before.postcode:
        return False
    centre = postcode_position(place.postcode)
    return centre is None or centre != postcode_position(before.postcode)


def _is_same(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Whether two points are within about a metre, since spreadsheets and forms round."""
    return all(abs(a - b) < 1e-5 for a, b in zip(first, second, strict=True))


def drop_unused_addresses() -> None:
    """Forget the geocoder's answers about addresses that nobody has any more."""
    used = {place.address_key for place in all_places()}
    answers = GeocodedAddress.objects.values_list("pk", "address_key")
    GeocodedAddress.objects.filter(pk__in=[pk for pk, key in answers if key not in used]).delete()
