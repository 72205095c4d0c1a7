from copy import copy

import pytest

from planning.geo.postcodes import postcode_position
from planning.models import PositionSource, School
from planning.places.positions import locate

HAND, FILE, GEOCODER = PositionSource.HAND, PositionSource.FILE, PositionSource.GEOCODER
HERE, THERE = (51.05, 3.72), (51.06, 3.73)
GHENT, LEUVEN = postcode_position("9000"), postcode_position("3000")


def stored(source, point=HERE):
    precision = "town" if source == "postcode" else "exact"
    fields = {"lat": point[0], "lon": point[1], "position_source": source, "precision": precision}
    return School(street="Veldstraat 1", postcode="9000", town="Gent", **fields)


def located(before, source, given=None, **address):
    place = copy(before) if before else School()
    place.lat, place.lon = given or (None, None)
    vars(place).update(address)
    locate(place, before, source)
    return place.point, place.position_source, place.precision, place.is_position_stale


def test_a_new_place_takes_its_coordinates_else_its_postcode_else_nothing():
    assert located(None, FILE, HERE, postcode="9000") == (HERE, "file", "exact", False)
    assert located(None, HAND, HERE) == (HERE, "hand", "exact", False)
    assert located(None, FILE, postcode="9000") == (GHENT, "postcode", "town", False)
    assert located(None, FILE, postcode="4811 XS") == (None, "", "", False)


@pytest.mark.parametrize("source", [FILE, PositionSource.CAMPUS_LIST])
def test_no_file_overwrites_a_position_set_by_hand(source):
    assert located(stored(HAND), source, THERE) == (HERE, "hand", "exact", False)
    assert located(stored(HAND), source, postcode="3000") == (HERE, "hand", "exact", True)


def test_a_new_address_typed_over_a_pin_keeps_the_pin_and_marks_it():
    assert located(stored(HAND), HAND, HERE, postcode="3000") == (HERE, "hand", "exact", True)


def test_a_planner_can_change_or_empty_a_position():
    assert located(stored(HAND), HAND, THERE) == (THERE, "hand", "exact", False)
    assert located(stored(HAND), HAND) == (GHENT, "postcode", "town", False)


def test_coordinates_that_come_back_unchanged_keep_their_source():
    assert located(stored("postcode", GHENT), HAND, GHENT) == (GHENT, "postcode", "town", False)
    assert located(stored(GEOCODER), FILE, (51.050001, 3.72)) == (HERE, "geocoder", "exact", False)


def test_a_file_without_coordinates_keeps_what_the_geocoder_found():
    assert located(stored(GEOCODER), FILE, street="VELDSTRAAT  1") == (HERE, "geocoder", "exact", False)


@pytest.mark.parametrize(("source", "given"), [(FILE, None), (HAND, HERE)])
def test_a_move_to_another_postcode_moves_the_position(source, given):
    assert located(stored(FILE), source, given, postcode="3000") == (LEUVEN, "postcode", "town", False)


def test_another_street_in_the_same_postcode_keeps_the_position_and_marks_it():
    assert located(stored(GEOCODER), FILE, street="Kouter 2") == (HERE, "geocoder", "exact", True)


def test_a_file_that_repeats_its_coordinates_vouches_for_them():
    assert located(stored(FILE), FILE, HERE, postcode="9050") == (HERE, "file", "exact", False)
