import re

import pytest
from django.urls import reverse

from planning.formats.numbers import km
from planning.models import PupilTerms, Scenario
from planning.places.positions import pin_place
from planning.plans.rosters import roster_of
from planning.plans.services import store_hand_plan
from solver.clock import Week
from solver.plan import Route, Stop
from tests.planning.geo.servers import ISLAND, Reply, crossing
from tests.world import put_in_force, with_clock


def frame(client, plan, **query):
    return client.get(reverse("plan_map_frame", args=[plan.pk]), query)


def captions(response, kind, field="title"):
    return [caption[field] for caption in response.context["map"].captions[kind]]


def move_to_the_grid(world, east):
    points = {world.ann: crossing(2, 2), world.bart: crossing(8, 8), world.west: crossing(2, 5), world.east: east}
    for place, point in points.items():
        pin_place(None, place, point)
    return store_hand_plan(None, world.scenario, world.hand_plan.routes)


def test_the_scenarios_map_has_every_home_and_school(as_planner, world):
    response = as_planner.get(reverse("scenario_map", args=[world.scenario.pk]))
    assert captions(response, "markers") == ["Ann Aerts", "Bart Baert", "West School", "East School"]
    assert captions(response, "markers", "badge") == ["T1", "T2", "", ""]


def test_an_empty_scenarios_map_says_what_to_do(as_planner):
    response = as_planner.get(reverse("scenario_map", args=[Scenario.objects.create(name="New").pk]))
    assert "Import a spreadsheet" in response.text


def test_routes_are_chosen_by_assistant_and_by_day(as_planner, world):
    def shown(**query):
        return [title.split(",")[0] for title in captions(frame(as_planner, world.hand_plan, **query), "lines")]

    assert shown() == ["Ann Aerts · Monday", "Ann Aerts · Thursday", "Bart Baert · Tuesday"]
    assert shown(day=1) == ["Bart Baert · Tuesday"]
    assert shown(assistant=world.ann.pk) == ["Ann Aerts · Monday", "Ann Aerts · Thursday"]
    assert shown(assistant=world.ann.pk, day=0) == ["Ann Aerts · Monday"]
    assert shown(assistant=world.ann.pk, day=1) == shown(assistant=world.bart.pk + 1) == []


def test_one_days_stops_are_numbered_in_order(as_planner, world):
    response = frame(as_planner, world.hand_plan, assistant=world.ann.pk, day=0)
    assert captions(response, "markers", "badge") == ["T1", "1", "2"]
    assert "[[4.41, 50.92], [4.43, 50.93], [4.7, 50.88], [4.41, 50.92]]" in response.text


def test_one_week_is_drawn_at_a_time_with_the_rosters_stops_and_km(as_planner, world):
    w = with_clock(world)
    assert "map-weeks" not in frame(as_planner, w.hand_plan).text
    PupilTerms.objects.filter(pupil__in=[w.quinten, w.rosa]).update(every_other_week=True)
    west, east = Stop(str(w.quinten.pk), 9 * 3600, Week.A), Stop(str(w.rosa.pk), 9 * 3600, Week.B)
    routes = [Route.of(str(w.ann.pk), 0, [west, east]), Route.of(str(w.ann.pk), 1, [Stop(str(w.sam.pk), 9 * 3600)])]
    plan = store_hand_plan(None, w.scenario, routes)
    monday, tuesday = roster_of(plan, w.ann.pk).days[:2]
    assert monday.in_week("A").planned.distance_m < monday.in_week("B").planned.distance_m

    for asked, week, school in (("", "A", [4.43, 50.93]), ("A", "A", [4.43, 50.93]), ("B", "B", [4.7, 50.88])):
        for whose in ({}, {"assistant": w.ann.pk}):
            response = frame(as_planner, plan, week=asked, **whose)
            assert captions(response, "lines") == [
                f"Ann Aerts · Monday (week {week}), {km(monday.in_week(week).planned.distance_m)} km",
                f"Ann Aerts · Tuesday, {km(tuesday.in_week(week).planned.distance_m)} km",
            ]
            assert str([[4.41, 50.92], school, [4.41, 50.92]]) in response.text
            assert ("Quinten" in response.text, "Rosa" in response.text) == (week == "A", week == "B")
    assert f'href="?week=A&amp;assistant={w.ann.pk}">Week A' in response.text


@pytest.mark.parametrize(
    "query", [{"day": 9}, {"week": "C"}, {"day": "x"}, {"assistant": "x"}, {"assistant": "9" * 5000}]
)
def test_a_nonsense_filter_is_not_found(as_planner, world, query):
    assert frame(as_planner, world.hand_plan, **query).status_code == 404


def test_an_assistant_opens_only_her_own_routes_of_a_published_plan(as_assistant, as_planner, world):
    assert frame(as_assistant, world.hand_plan, assistant=world.ann.pk).status_code == 404
    put_in_force(world.hand_plan)
    assert frame(as_assistant, world.hand_plan).status_code == 404
    assert frame(as_assistant, world.hand_plan, assistant=world.bart.pk).status_code == 404
    hers = frame(as_assistant, world.hand_plan, assistant=world.ann.pk).text
    everyones = frame(as_planner, world.hand_plan).text
    assert "Pia Peeters" in hers
    for hidden in ("Bart Baert", "50.87", "Quinten"):
        assert hidden in everyones
        assert hidden not in hers


def test_a_map_loads_nothing_from_elsewhere_and_runs_only_under_the_nonce(as_planner, world):
    response = as_planner.get(reverse("plan_map", args=[world.hand_plan.pk]))
    [nonce] = re.findall(r'<script nonce="([^"]+)"', response.text)
    assert f"'nonce-{nonce}'" in response["Content-Security-Policy"]
    assert not re.search(r"https?://|<style| style=|<script>", response.text)


def test_only_map_pages_may_load_the_chosen_tiles(as_planner, world, settings):
    settings.TAARP_TILE_URL = "https://{s}.tiles.invalid/{z}/{x}/{y}.png"
    response = frame(as_planner, world.hand_plan)
    assert re.search(r"img-src [^;]*https://\*\.tiles\.invalid", response["Content-Security-Policy"])
    assert '"referrerPolicy": "strict-origin-when-cross-origin"' in response.text
    without_map = as_planner.get(reverse("scenario_distances", args=[world.scenario.pk]))
    assert "tiles.invalid" not in without_map["Content-Security-Policy"]


def test_with_a_road_server_routes_follow_the_roads_and_are_asked_once(as_planner, world, settings, osrm_proxy):
    settings.TAARP_OSRM_URL = osrm_proxy.url
    plan = move_to_the_grid(world, crossing(6, 6))
    for _ in range(2):
        response = frame(as_planner, plan, assistant=world.ann.pk, day=3)
    assert "[4.02, 51.02], [4.03, 51.02], [4.04, 51.02], [4.05, 51.02]" in response.text
    assert "Routes follow the roads." in response.text
    assert len(osrm_proxy.requests) == 1


@pytest.mark.parametrize("east", [ISLAND, (50.88, 4.7)])
def test_a_route_that_leaves_the_roads_is_drawn_straight_and_says_so(as_planner, world, settings, osrm_url, east):
    settings.TAARP_OSRM_URL = osrm_url
    assert "2 routes are drawn straight" in frame(as_planner, move_to_the_grid(world, east)).text


def test_a_map_opens_while_the_road_server_is_down(as_planner, world, settings, scripted_server):
    settings.TAARP_OSRM_URL = scripted_server.url
    scripted_server.answer = lambda request: Reply("Service Unavailable", 503)
    assert "3 routes are drawn straight" in frame(as_planner, world.hand_plan).text
    assert len(scripted_server.requests) == 1
