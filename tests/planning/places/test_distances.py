import numpy as np
import pytest
from django.core.exceptions import ValidationError

from planning.geo.estimate import driving_estimate_s, road_estimate_m
from planning.models import ImportedDistances, PlanKind, PositionSource, School
from planning.places.distances import describe_sources, measure
from planning.places.imported_distances import NOT_IMPORTED, store_distances
from planning.places.positions import locate, pin_place
from planning.plans.comparisons import on_same_distances
from planning.plans.services import store_plan
from planning.scenarios.snapshots import freeze, problem_of
from tests.world import add_pupil, add_school

SHEET = np.array([[0, 1000, 2000], [1100, 0, 3000], [2100, 3100, 0]], np.int32)


def by_postcode(code, postcode):
    school = School(code=code, name=code, street=f"{code} Street", postcode=postcode)
    locate(school, None, PositionSource.FILE)
    school.save()
    return school


def estimate(first, second):
    return road_estimate_m([first.point, second.point])[0, 1]


def test_without_any_other_source_distances_are_estimates(world):
    metres, seconds, sources = measure([world.west, world.east])
    assert metres.tolist() == road_estimate_m([world.west.point, world.east.point]).tolist()
    assert seconds is None
    assert describe_sources(sources) == "Km are estimated from straight lines."


def test_no_places_have_no_distances(db):
    assert measure([]).metres.shape == (0, 0)


def test_two_places_in_one_postcode_are_not_0_km_apart(db):
    metres, _, sources = measure([by_postcode("A", "9000"), by_postcode("B", "9000")])
    assert metres.tolist() == [[0, 2000], [2000, 0]]
    assert driving_estimate_s(metres[0, 1]) > 0
    assert describe_sources(sources) == "Km are estimated from straight lines. 2 positions are approximate."


def test_a_swapped_position_is_announced(world):
    swapped = add_school("S3", "Swapped", 4.43, 50.93)
    sources = measure([world.west, swapped]).sources
    assert sources["swapped"] == [["school", swapped.pk]]
    assert describe_sources(sources).endswith("1 position seems to have latitude and longitude swapped.")


def test_a_place_without_a_position_is_refused_unless_the_sheet_has_it(world):
    places = [world.west, world.east, by_postcode("A", "abroad")]
    with pytest.raises(ValidationError, match=r"no position yet \(1\)"):
        measure(places)
    store_distances(places, SHEET)
    assert measure(places).metres.tolist() == SHEET.tolist()


def test_the_sheet_wins_in_any_order_of_places(world):
    store_distances([world.ann, world.west, world.east], SHEET)
    metres, _, sources = measure([world.east, world.ann])
    assert metres.tolist() == [[0, 2100], [2000, 0]]
    assert describe_sources(sources) == "Km come from the imported table of distances."


def test_a_place_that_the_sheet_lacks_or_that_has_moved_is_estimated_and_marked(world):
    store_distances([world.ann, world.west, world.east], SHEET)
    pin_place(None, world.east, (50.9, 4.75))
    metres, _, sources = measure([world.ann, world.west, world.east, world.bart])
    assert metres[0].tolist() == [0, 1000, estimate(world.ann, world.east), estimate(world.ann, world.bart)]
    assert sources["not_imported"] == [["school", world.east.pk], ["assistant", world.bart.pk]]
    assert describe_sources(sources) == (
        "Km come from the imported table of distances, and are in part estimated. "
        "2 places are not in the imported table or have moved since."
    )


def test_a_better_position_is_no_move_but_another_address_is(world):
    places = [world.west, world.east, by_postcode("A", "9000")]
    store_distances(places, SHEET)
    pin_place(None, places[2], (51.06, 3.74))
    pin_place(None, world.west, (50.9302, 4.43))
    assert measure(places).metres.tolist() == SHEET.tolist()
    places[2].street = "Elsewhere 5"
    assert measure(places).sources["not_imported"] == [["school", places[2].pk]]


def test_the_same_sheet_again_changes_nothing_and_a_corrected_one_replaces_it(world):
    places = [world.ann, world.west, world.east]
    assert store_distances(places, SHEET)
    assert not store_distances(places, SHEET)
    assert store_distances(places, np.where(SHEET == 1000, 1500, NOT_IMPORTED).astype(np.int32))
    assert measure(places).metres[0].tolist() == [0, 1500, 2000]
    assert ImportedDistances.objects.count() == 1


def test_a_sheet_about_other_places_leaves_the_first_in_force(world):
    store_distances([world.ann, world.west, world.east], SHEET)
    store_distances([world.bart, world.west], np.array([[0, 7000], [7100, 0]], np.int32))
    metres = measure([world.west, world.ann, world.bart]).metres
    assert metres[0].tolist() == [0, 1100, 7100]
    assert metres[1, 2] == estimate(world.ann, world.bart)


def plan_now(world):
    return store_plan(world.scenario, freeze(world.scenario), world.hand_plan.routes, PlanKind.SOLVED)


def test_plans_that_agree_on_their_shared_places_keep_their_distances(world):
    add_pupil(world.scenario, "P5", "Tom", add_school("S0", "New School", 51, 4.5))
    later = plan_now(world)
    same = on_same_distances(world.hand_plan.snapshot, later.snapshot)
    assert (same.first, same.second) == (problem_of(world.hand_plan.snapshot), problem_of(later.snapshot))
    assert not same.is_recosted


def test_an_older_plan_is_costed_on_the_newer_plans_distances(world):
    store_distances([world.ann, world.west, world.east], SHEET)
    later = plan_now(world)
    same = on_same_distances(later.snapshot, world.hand_plan.snapshot)
    assert same.second.distances_m.tolist() == problem_of(later.snapshot).distances_m.tolist()
    assert (same.sources, same.is_recosted) == (later.snapshot.sources, True)


def test_when_the_newer_plan_lacks_a_place_both_are_costed_on_todays_distances(world):
    store_distances([world.ann, world.west, world.east], SHEET)
    world.scenario.enrolments.filter(school=world.east).delete()
    same = on_same_distances(world.hand_plan.snapshot, plan_now(world).snapshot)
    assert same.first.distances_m[0, 2:].tolist() == [1000, 2000]
    assert same.second.distances_m[0, 2:].tolist() == [1000]
