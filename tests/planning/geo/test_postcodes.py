import pytest

from planning.geo.estimate import straight_m
from planning.geo.postcodes import find_postcode, postcode_position


@pytest.mark.parametrize("text", ["9000", " 9000 ", "B-9000", "be 9000", "9000.0"])
def test_a_postcode_is_found_however_it_is_written(text):
    assert find_postcode(text).town == "Gent"
    assert postcode_position(text) == pytest.approx((51.04, 3.72), abs=0.02)


@pytest.mark.parametrize("text", ["", "9999", "900", "90000", "Gent", "4811 AB"])
def test_what_is_no_belgian_postcode_has_no_position(text):
    assert postcode_position(text) is None


@pytest.mark.parametrize(
    ("code", "neighbour"), [("2223", "2220"), ("1910", "1820"), ("4821", "4820"), ("6831", "6830")]
)
def test_a_village_is_not_taken_for_its_namesake(code, neighbour):
    assert straight_m(postcode_position(code), postcode_position(neighbour)) < 10_000
