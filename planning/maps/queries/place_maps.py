"""What the maps of homes and schools show."""

from collections.abc import Sequence

import numpy as np
from django.urls import reverse

from planning.formats.colours import colour_of
from planning.formats.maps import MapContent, Marker, Point
from planning.geo.estimate import straight_m
from planning.geo.postcodes import all_postcodes, postcode_position
from planning.models import Assistant
from planning.places.queries.positions import Position

_LANDMARKS = 30
# Among more places than this, towns are the better labels.
_MOST_NAMED = 40


def map_of_positions(positions: Sequence[Position]) -> MapContent:
    by_name = len(positions) <= _MOST_NAMED
    return MapContent([_marker(each, point, by_name) for each in positions if (point := each.likely_point)])


def map_around(position: Position) -> MapContent:
    """The background for a pin: nearby towns, which are all there is to go by without tiles."""
    towns = list(all_postcodes().values())
    own_town = postcode_position(position.place.postcode)
    centre = position.likely_point or own_town
    if centre is None:
        return MapContent([_town(town.town, town.lat, town.lon) for town in towns if town.code.endswith("00")])
    nearest = np.argsort(straight_m(own_town or centre, [(town.lat, town.lon) for town in towns]))[:_LANDMARKS]
    reach = 0.03 if position.doubt else 0.01
    view = [(centre[0] - reach, centre[1] - reach), (centre[0] + reach, centre[1] + reach), own_town or centre]
    return MapContent([_town(towns[row].town, towns[row].lat, towns[row].lon) for row in nearest], view=view)


def home_badge(assistant: Assistant) -> str:
    """The end of a long code, since codes differ there."""
    return assistant.code[-5:] or "?"


def _marker(position: Position, point: Point, by_name: bool) -> Marker:
    place = position.place
    home = place if isinstance(place, Assistant) else None
    return Marker(
        point,
        "home" if home else "school",
        place.name,
        details=tuple(filter(None, (place.address, position.reason))),
        badge=home_badge(home) if home else "",
        label=place.name if by_name else place.town or place.name,
        colour=colour_of(home.pk) if home else "",
        doubtful=position.doubt is not None,
        link=reverse("position", args=[place.kind, place.pk]),
    )


def _town(name: str, lat: float, lon: float) -> Marker:
    return Marker((lat, lon), "town", name, label=name)
