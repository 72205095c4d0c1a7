from django.urls import reverse

from planning.editing.services.board import toggle_pin
from planning.editing.services.revising import queue_improvement, queue_repair, revise_plan
from planning.models import AssistantTerms, Plan, PupilTerms, Run, RunStatus
from planning.plans.queries.drafts import pins_of
from planning.plans.services.outdated import outdated
from planning.plans.services.plans import store_hand_plan
from planning.runs.services.jobs import perform
from solver.plan import placements
from tests.world import route

QUICK = {"iterations": 4000}


def result_of(run):
    perform(run.pk, revise_plan)
    return Plan.objects.get(run=run)


def teacher_of(plan, pupil):
    return int(placements(plan.routes)[str(pupil.pk)].assistant)


def test_improving_keeps_pins_and_leaves_the_plan_as_it_was(world, planner):
    pinned = toggle_pin(planner, world.hand_plan, 0, str(world.rosa.pk))
    better = result_of(queue_improvement(planner, pinned, None, **QUICK))
    assert (teacher_of(better, world.rosa), teacher_of(better, world.quinten)) == (world.ann.pk, world.ann.pk)
    assert (better.based_on, pins_of(better), better.faults) == (pinned, {str(world.rosa.pk)}, ())
    assert better.total_m < Plan.objects.get(pk=pinned.pk).total_m == world.hand_plan.total_m


def test_improving_can_be_held_to_no_change_of_assistant(world, planner):
    better = result_of(queue_improvement(planner, world.hand_plan, 0, **QUICK))
    assert (teacher_of(better, world.rosa), teacher_of(better, world.quinten)) == (world.ann.pk, world.bart.pk)


def test_after_a_pupil_leaves_a_repair_changes_nobody_else(world, planner, as_planner):
    PupilTerms.objects.filter(pupil=world.sam).delete()
    assert "Sam Smets is no longer a pupil." in as_planner.get(reverse("repair", args=[world.hand_plan.pk])).text
    repaired = result_of(queue_repair(planner, world.hand_plan, **QUICK))
    assert repaired.routes == (*world.hand_plan.routes[:2], route(world.bart, 1, world.quinten))
    assert outdated(repaired) is None
    page = as_planner.get(Run.objects.get().result["url"])
    assert [week.sentences for week in page.context["weeks"]] == [
        ("No more visits to Sam Smets (they were on Tuesday).",)
    ]


def test_a_repair_lets_go_of_a_pin_on_a_day_that_is_gone(world, planner):
    pinned = toggle_pin(planner, world.hand_plan, 0, str(world.sam.pk))
    AssistantTerms.objects.filter(assistant=world.bart).update(hours=[0, 0, 4, 0, 0])
    repaired = result_of(queue_repair(planner, pinned, **QUICK))
    assert placements(repaired.routes)[str(world.sam.pk)] == (str(world.bart.pk), (2,))
    assert (repaired.faults, pins_of(repaired)) == ((), set())


def test_the_pupils_of_an_assistant_who_left_are_rehoused(world, planner):
    AssistantTerms.objects.filter(assistant=world.bart).delete()
    repaired = result_of(queue_repair(planner, world.hand_plan, **QUICK))
    assert (teacher_of(repaired, world.sam), repaired.unserved, repaired.faults) == (world.ann.pk, (), ())


def test_a_repair_leaves_a_rule_that_was_broken_before_unless_asked(world, planner):
    too_close = [route(world.ann, 0, world.pia, world.rosa), route(world.ann, 1, world.pia), world.hand_plan.routes[2]]
    plan = store_hand_plan(None, world.scenario, too_close)
    assert result_of(queue_repair(planner, plan, **QUICK)).routes == plan.routes
    mended = result_of(queue_repair(planner, plan, mend_old_faults=True, **QUICK))
    assert (mended.faults, mended.unserved, teacher_of(mended, world.pia)) == ((), (), world.ann.pk)


def test_a_run_whose_plan_was_removed_says_so(world, planner):
    run = queue_repair(planner, world.hand_plan, **QUICK)
    world.hand_plan.delete()
    perform(run.pk, revise_plan)
    run.refresh_from_db()
    assert (run.status, run.failure["code"]) == (RunStatus.FAILED, "plan_removed")


def test_the_improve_form_starts_a_run(world, as_planner):
    response = as_planner.post(reverse("improve", args=[world.hand_plan.pk]), {"max_moves": 1, "seconds": 1})
    run = Run.objects.get()
    assert (response.url, run.status, run.options["max_moves"]) == (run.get_absolute_url(), RunStatus.DONE, 1)
