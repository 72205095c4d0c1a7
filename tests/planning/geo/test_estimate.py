import numpy as np
import pytest
from geopy.distance import geodesic

from planning.geo.estimate import driving_estimate_s, road_estimate_m, straight_m


def test_straight_lines_across_belgium_are_within_a_metre_of_geopy():
    pairs = np.random.default_rng(1).uniform((49.5, 2.5), (51.5, 6.4), (200, 2, 2))
    expected = [geodesic(a, b).meters for a, b in pairs]
    assert straight_m(pairs[:, 0], pairs[:, 1]) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(("straight", "road"), [(1_000, 1_340), (5_000, 6_350), (15_000, 18_225), (80_000, 93_600)])
def test_the_road_factor_falls_with_distance(straight, road):
    there = geodesic(meters=straight).destination((50.5, 4.5), 60)
    assert road_estimate_m([(50.5, 4.5), (there.latitude, there.longitude)]).tolist() == [[0, road], [road, 0]]


def test_further_is_never_shorter():
    from_first = road_estimate_m([(50 + step / 500, 4.5) for step in range(400)])[0]
    assert (np.diff(from_first) > 0).all()


def test_no_points_give_an_empty_matrix():
    assert road_estimate_m([]).shape == (0, 0)


def test_opposite_ends_of_the_earth_fit_the_matrix():
    assert 20_000_000 < road_estimate_m([(0, 0), (0, 180)])[0, 1] < 24_000_000


def test_longer_drives_are_faster():
    assert driving_estimate_s([0, 3_000, 15_000, 50_000]).tolist() == [0, 360, 1224, 3024]
    assert int(driving_estimate_s(1_000)) == 120
