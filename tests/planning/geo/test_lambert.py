import pytest

from planning.geo.estimate import from_lambert72


def test_a_campus_in_brussels():
    assert from_lambert72(148311, 171089) == pytest.approx((50.85020, 4.34477), abs=2e-5)


@pytest.mark.parametrize("point", [(0, 0), (648311, 671089), (float("nan"), 171089)])
def test_a_point_off_the_grid_has_no_position(point):
    assert from_lambert72(*point) is None
