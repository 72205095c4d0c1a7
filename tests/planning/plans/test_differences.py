from dataclasses import replace

from planning.models import AssistantTerms, PupilTerms, Scenario, School
from planning.plans.differences import Difference, Term, differences, outdated
from planning.scenarios.snapshots import thaw
from tests.world import add_assistant, add_pupil, add_school, change_terms


def sentences(world):
    world.hand_plan.scenario.refresh_from_db()
    return outdated(world.hand_plan)


def test_a_new_code_or_name_leaves_a_plan_up_to_date(world):
    world.ann.code, world.ann.name = "Z9", "Ann Zeeman"
    world.ann.save()
    assert outdated(world.hand_plan) is None


def test_people_who_came_and_went_are_named(world):
    add_pupil(world.scenario, "P5", "Tess Thys", add_school("S0", "North School", 51.0, 4.5))
    add_assistant(world.scenario, "T0", "Cas Claes", 51.0, 4.4)
    PupilTerms.objects.filter(pupil=world.sam).delete()
    AssistantTerms.objects.filter(assistant=world.bart).delete()
    assert sentences(world) == [
        "Cas Claes has joined as an assistant.",
        "Bart Baert no longer takes part as an assistant.",
        "Tess Thys is a new pupil.",
        "Sam Smets is no longer a pupil.",
    ]


def test_changed_terms_are_given_with_their_values(world):
    Scenario.objects.update(min_day_gap=1)
    AssistantTerms.objects.filter(assistant=world.ann).update(hours=[0, 4, 4, 4, 6], max_week_km=120)
    change_terms(PupilTerms.objects.filter(pupil=world.pia), school=world.east, hours=2, blocked_days=[1])
    PupilTerms.objects.filter(pupil=world.rosa).update(pinned_assistant=world.bart)
    assert sentences(world) == [
        "The day gap is 1 instead of 2.",
        "The hours of Ann Aerts from Monday to Friday are 0-4-4-4-6 instead of 4-4-4-4-4.",
        "The weekly km ceiling of Ann Aerts is 120 instead of –.",
        "Pia Peeters goes to East School instead of West School.",
        "Pia Peeters needs 2 × 2 h a week instead of 2 × 1 h.",
        "Pia Peeters has other blocked days.",
        "The fixed assistant of Rosa Raes has changed.",
    ]


def test_a_school_that_moved_explains_its_own_distances(world):
    School.objects.filter(pk=world.west.pk).update(lat=50.99)
    assert sentences(world) == ["The position of the school West School has changed."]


def test_other_distances_between_unmoved_places_are_noticed(world):
    frozen = thaw(world.hand_plan.snapshot)
    longer = frozen._replace(problem=replace(frozen.problem, distances_m=frozen.problem.distances_m * 2))
    assert differences(frozen, longer) == [Difference(Term.DISTANCES)]


def test_a_place_without_a_position_is_an_obstacle_and_no_crash(world):
    School.objects.filter(pk=world.west.pk).update(lat=None, lon=None)
    [obstacle] = outdated(world.hand_plan)
    assert ("position" in obstacle, "has changed" in obstacle) == (True, False)
