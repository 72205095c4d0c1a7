from itertools import product

import numpy as np
import pytest
from django.urls import reverse

from planning.geo.estimate import road_estimate_m
from planning.geo.osrm import Osrm
from planning.maps.queries import remarks_on
from planning.models import RoadBlock, RoadPoint, Run
from planning.places.distances import describe_sources, measure
from planning.places.imported_distances import store_distances
from planning.places.positions import pin_place
from planning.places.road_cache import drop_unused_road_points
from planning.plans.services import store_hand_plan
from tests.planning.geo.servers import GRID, ISLAND, Reply, crossing
from tests.world import add_school

DOWN = Reply("Service Unavailable", 503)


@pytest.fixture
def server(db, osrm_proxy, settings, monkeypatch):
    settings.TAARP_OSRM_URL = osrm_proxy.url
    monkeypatch.setattr("planning.places.road_cache.Osrm", lambda url: Osrm(url, pauses_s=()))
    return osrm_proxy


@pytest.fixture
def on_the_grid(world, server):
    for row, place in enumerate((world.ann, world.bart, world.west, world.east), start=1):
        pin_place(None, place, crossing(row, 3))
    world.hand_plan = store_hand_plan(None, world.scenario, world.hand_plan.routes)
    return world


def schools(*points):
    return [add_school(f"{lat} {lon}", f"School at {lat} {lon}", lat, lon) for lat, lon in points]


def whole_grid():
    return schools(*(crossing(*cell) for cell in product(range(GRID), repeat=2)))


def asked(server):
    shapes = [(r.query["sources"].count(";") + 1, r.query["destinations"].count(";") + 1) for r in server.requests]
    server.requests.clear()
    return shapes


def fetch(client, world, **data):
    client.post(reverse("roads_fetch", args=[world.scenario.pk]), data)
    return Run.objects.first()


def test_distances_and_times_come_from_the_roads(server, osrm_url):
    places = schools(crossing(0, 1), crossing(0, 4), crossing(5, 5))
    metres, seconds, sources = measure(places, fetch=True)
    points = [place.point for place in places]
    expected = Osrm(osrm_url).table(points, points)
    assert (metres.tolist(), seconds.tolist()) == (expected.metres.tolist(), expected.seconds.tolist())
    assert metres[0, 1] < metres[1, 0]
    assert describe_sources(sources) == "Km are measured along the roads (OSRM)."
    assert not sources["estimated_times"]


def test_a_page_view_asks_nothing_and_says_that_roads_are_lacking(server):
    sources = measure(schools(crossing(1, 1), crossing(2, 2))).sources
    assert server.requests == []
    assert describe_sources(sources).startswith("Km are estimated from straight lines. Road distances are lacking")


def test_one_new_school_costs_one_row_and_one_column(server):
    *places, new = whole_grid()
    before = measure(places, fetch=True).metres
    assert asked(server) == [(100, 100), (100, 43), (43, 100), (43, 43)]
    measure(places[::-1], fetch=True)
    assert asked(server) == []
    after = measure([new, *places], fetch=True)
    assert asked(server) == [(1, 100), (1, 44), (100, 1), (43, 1)]
    assert np.array_equal(after.metres[1:, 1:], before)
    assert after.sources["roads"] == 144 * 143


def test_an_outage_keeps_what_was_answered_and_announces_the_estimates(server):
    places, forward = whole_grid(), server.answer
    server.answer = lambda request: forward(request) if len(server.requests) == 1 else DOWN
    metres, _, sources = measure(places, fetch=True)
    assert sources["roads"] == 100 * 99
    assert metres[0, -1] == road_estimate_m([places[0].point, places[-1].point])[0, 1]
    assert "in part estimated. Road distances are lacking" in describe_sources(sources)
    assert sources["estimated_times"]
    server.answer, server.requests = forward, []
    assert "incomplete" not in measure(places, fetch=True).sources
    assert sum(rows * columns for rows, columns in asked(server)) == 144**2 - 100**2


def test_fetching_reports_its_progress_and_can_be_stopped(server):
    shares = []

    def go_on(share):
        shares.append(share)
        return share < 0.5

    sources = measure(whole_grid(), fetch=True, go_on=go_on).sources
    assert (shares, asked(server), sources["incomplete"]) == ([0, 0.25, 0.5], [(100, 100), (100, 44)], True)


def test_a_place_without_a_route_is_named_and_estimated(server):
    places = schools(crossing(1, 1), crossing(2, 2), crossing(3, 3), ISLAND)
    metres, _, sources = measure(places, fetch=True)
    assert metres[3].tolist() == road_estimate_m([place.point for place in places])[3].tolist()
    assert remarks_on(sources) == [
        (places[3], "No route to or from School at 51.01 4.01 and 2 other places, so those distances are estimated.")
    ]
    assert "1 place is far from any road or has no route." in describe_sources(sources)


def test_places_that_snap_to_one_far_road_are_named_and_not_0_km_apart(server):
    places = schools(crossing(1, 1), (50.9, 4.05), (50.8, 4.05))
    metres, _, sources = measure(places, fetch=True)
    assert metres[1, 2] == road_estimate_m([(50.9, 4.05), (50.8, 4.05)])[0, 1]
    assert [(place, text.split(" from")[0]) for place, text in remarks_on(sources)] == [
        (places[1], "11.1 km"),
        (places[2], "22.2 km"),
    ]
    assert "incomplete" not in sources


def test_places_beyond_the_end_of_one_road_are_not_0_km_apart(server):
    points = [(ISLAND[0], 3.998), (ISLAND[0], 3.99)]
    metres, _, sources = measure(schools(*points), fetch=True)
    assert metres.tolist() == road_estimate_m(points).tolist()
    assert sources == {"estimate": 2}


def test_the_sheet_wins_over_the_roads_which_still_give_times_and_the_rest(server):
    places = schools(crossing(1, 1), crossing(2, 1), crossing(3, 1))
    store_distances(places[:2], np.array([[0, 5000], [6000, 0]], np.int32))
    metres, _, sources = measure(places, fetch=True)
    assert metres[0].tolist() == pytest.approx([0, 5000, 2225], abs=2)
    assert (sources["imported"], sources["roads"]) == (2, 4)
    assert not sources["estimated_times"]


def test_the_position_of_an_erased_home_leaves_the_cache(server):
    kept, other, erased = schools(crossing(1, 1), crossing(2, 2), crossing(3, 3))
    before = measure([kept, other], fetch=True).metres
    measure([kept, other, erased], fetch=True)
    erased.delete()
    drop_unused_road_points()
    assert set(RoadPoint.objects.values_list("lat", "lon")) == {kept.point, other.point}
    assert RoadBlock.objects.count() == 1
    assert np.array_equal(measure([kept, other]).metres, before)


def test_fetching_from_the_page_also_costs_the_hand_made_plan_on_the_roads(as_planner, on_the_grid):
    url = reverse("scenario_distances", args=[on_the_grid.scenario.pk])
    assert "Fetch road distances" in as_planner.get(url).text
    run = fetch(as_planner, on_the_grid)
    assert (run.status, run.result) == ("done", {"url": url})
    assert "Km are measured along the roads (OSRM)." in as_planner.get(url).text
    on_the_grid.hand_plan.refresh_from_db()
    assert on_the_grid.hand_plan.total_m == pytest.approx((6 + 4 + 4) * 1112.5, abs=10)


def test_fetching_again_replaces_the_old_answers_only_when_it_succeeds(as_planner, on_the_grid, server):
    fetch(as_planner, on_the_grid)
    old = RoadBlock.objects.get()
    server.script = [DOWN]
    run = fetch(as_planner, on_the_grid, anew="")
    assert (run.status, run.failure["code"], RoadBlock.objects.get()) == ("failed", "osrm_failing", old)
    assert fetch(as_planner, on_the_grid, anew="").status == "done"
    assert RoadBlock.objects.get() != old


def test_a_far_snapped_school_is_named_on_the_pages(as_planner, on_the_grid):
    pin_place(None, on_the_grid.east, (50.9, 4.05))
    on_the_grid.east.postcode = ""
    on_the_grid.east.save()
    fetch(as_planner, on_the_grid)
    for url in (reverse("scenario_distances", args=[on_the_grid.scenario.pk]), reverse("positions")):
        assert "11.1 km from the nearest known road" in as_planner.get(url).text
