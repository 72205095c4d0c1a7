from planning.models import AssistantTerms, Need, PupilTerms
from planning.plans.current import Baseline, problem_from_baseline
from planning.scenarios.snapshots import freeze
from tests.world import add_pupil, put_in_force


def _pupils(world, **limits):
    baseline = Baseline.from_json(Baseline.of_scenario(world.scenario).to_json())
    return problem_from_baseline(freeze(world.scenario), baseline, **limits).pupils


def test_moves_count_from_the_hand_made_plan_until_one_is_published(world):
    pia = _pupils(world)[0]
    assert (pia.current_ta, pia.current_days, pia.priority) == (str(world.ann.pk), (0, 3), False)


def test_pupils_in_the_published_plan_have_priority_unless_it_is_turned_off(world):
    put_in_force(world.hand_plan)
    add_pupil(world.scenario, "P5", "Tuur Thys", world.west)
    PupilTerms.objects.filter(pupil=world.sam).update(priority=False)
    assert [pupil.priority for pupil in _pupils(world)] == [True, True, True, False, False]


def test_chosen_pupils_and_whole_needs_are_pinned_to_their_assistant(world):
    pupils = _pupils(world, keep_pupils=[world.sam.pk], keep_needs=[Need.objects.get(name="autism").pk])
    ann, bart = str(world.ann.pk), str(world.bart.pk)
    assert [pupil.pinned_ta for pupil in pupils] == [ann, None, ann, bart]


def test_the_pupils_of_an_assistant_who_left_move_for_free(world):
    AssistantTerms.objects.filter(assistant=world.bart).delete()
    assert [pupil.current_ta is None for pupil in _pupils(world, max_moves=0)] == [False, True, False, True]
