from itertools import product

import numpy as np
import pytest

from planning.geo.network import GeoError
from planning.geo.osrm import NO_ROUTE, Osrm
from tests.planning.geo.servers import GRID, ISLAND, Reply, crossing, running_osrm

CROSSINGS = [crossing(*cell) for cell in product(range(GRID), repeat=2)]
PAIR = [crossing(2, 3), crossing(5, 3)]


def test_distances_and_times_follow_the_roads(osrm_url):
    table = Osrm(osrm_url).table([crossing(2, 3)], [crossing(2, 3), crossing(5, 3), crossing(3, 4)])
    assert table.metres[0].tolist() == pytest.approx([0, 3 * 1112.5, 1112.5 + 702], abs=3)
    assert 0 == table.seconds[0, 0] < table.seconds[0, 2] < table.seconds[0, 1] < 600


def test_a_one_way_street_makes_the_way_back_longer(osrm_url):
    ends = [crossing(0, 1), crossing(0, 4)]
    metres = Osrm(osrm_url).table(ends, ends).metres
    assert [metres[0, 1], metres[1, 0]] == pytest.approx([3 * 702, 3 * 702 + 2 * 1112.5], abs=4)


def test_more_places_than_the_limit_are_asked_in_blocks(osrm_proxy, prepared_roads):
    in_blocks = Osrm(osrm_proxy.url).table(CROSSINGS, CROSSINGS)
    with running_osrm(prepared_roads, "--max-table-size", "1000") as url:
        at_once = Osrm(url).table(CROSSINGS, CROSSINGS, block=1000)
    assert len(osrm_proxy.requests) == 4
    assert np.array_equal(in_blocks.seconds, at_once.seconds)
    assert np.abs(in_blocks.metres - at_once.metres).max() <= 5


def test_blocks_shrink_for_a_server_with_a_lower_limit(osrm_url, prepared_roads):
    points = CROSSINGS[:30]
    with running_osrm(prepared_roads, "--max-table-size", "10") as url:
        seconds = Osrm(url).table(points, points).seconds
    assert np.array_equal(seconds, Osrm(osrm_url).table(points, points).seconds)


def test_a_pair_without_a_route_is_not_zero(osrm_url):
    points = [crossing(2, 2), ISLAND]
    table = Osrm(osrm_url).table(points, points)
    assert table.metres.tolist() == table.seconds.tolist() == [[0, NO_ROUTE], [NO_ROUTE, 0]]
    assert Osrm(osrm_url).line(points) is None


def test_a_swapped_point_shows_how_far_it_was_moved(osrm_url):
    near, swapped = Osrm(osrm_url).table([crossing(2, 2), crossing(2, 2)[::-1]], PAIR).snapped_m
    assert near == 0
    assert swapped > 5_000_000


def test_a_line_passes_every_crossing_on_the_way(osrm_url):
    line = Osrm(osrm_url).line([*PAIR, PAIR[0]])
    assert list(dict.fromkeys(line)) == [crossing(row, 3) for row in (2, 3, 4, 5)]
    assert line[-1] == PAIR[0]


def test_a_passing_fault_is_tried_again(osrm_proxy):
    osrm_proxy.script = [Reply("Bad Gateway", 502), Reply("Too Many Requests", 429)]
    assert Osrm(osrm_proxy.url, pauses_s=(0, 0)).table(PAIR, PAIR).metres[0, 1] == pytest.approx(3337, abs=2)


@pytest.mark.parametrize(
    ("reply", "cause", "tries"),
    [
        (Reply("Service Unavailable", 503), "failing", 3),
        (Reply({"code": "InvalidOptions"}, 400), "failing", 3),
        (Reply("", after_s=0.5), "timeout", 3),
        (Reply("<html>Welcome</html>"), "not_osrm", 1),
        (Reply({"code": "Ok", "distances": [[0]], "durations": [[0]], "sources": []}), "not_osrm", 1),
    ],
)
def test_a_lasting_fault_is_named(scripted_server, reply, cause, tries):
    scripted_server.answer = lambda request: reply
    with pytest.raises(GeoError, match=f"^{cause}$"):
        Osrm(scripted_server.url, timeout_s=0.2 if reply.after_s else 5, pauses_s=(0, 0)).table(PAIR, PAIR)
    assert len(scripted_server.requests) == tries


def test_a_stopped_server_is_unreachable(scripted_server):
    scripted_server.stop()
    with pytest.raises(GeoError, match=r"^unreachable$"):
        Osrm(scripted_server.url, pauses_s=()).line(PAIR)
