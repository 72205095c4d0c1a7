import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command
from django.urls import reverse

from planning.models import AssistantTerms, Need, Plan, PlanKind, PupilTerms, Run, RunKind, Scenario
from planning.runs import solving
from planning.runs.services import queue_run
from planning.runs.solving import default_seconds, queue_plan
from planning.tasks import dispatch
from solver.plan import placements
from tests.world import add_pupil, change_terms


def solved(world, **options):
    run = queue_plan(None, world.scenario, **{"iterations": 4000} | options)
    dispatch(run)
    run.refresh_from_db()
    return run


def teachers(plan):
    return {int(pupil): int(placement.assistant) for pupil, placement in placements(plan.routes).items()}


def moved(world, plan):
    now = teachers(world.hand_plan)
    return {pupil for pupil, assistant in teachers(plan).items() if now.get(pupil, assistant) != assistant}


def test_a_plain_run_stores_a_shorter_valid_plan(world):
    plan = solved(world).plans.get()
    assert (plan.kind, plan.based_on, plan.faults, plan.unserved) == (PlanKind.SOLVED, world.hand_plan, (), ())
    assert moved(world, plan) == {world.rosa.pk, world.quinten.pk}
    assert plan.total_m < world.hand_plan.total_m


def test_a_small_problem_gets_its_proven_optimum_however_short_the_search(world):
    plan = solved(world, iterations=1).plans.get()
    dispatch(Run.objects.get(kind=RunKind.BOUND))
    plan.refresh_from_db()
    assert plan.lower_bound_m == plan.total_m


@pytest.mark.parametrize("cap", [0, 1])
def test_the_cap_is_kept(world, cap):
    run = solved(world, max_moves=cap)
    assert len(moved(world, run.plans.get())) == cap
    assert "wider" not in run.result


def test_chosen_pupils_and_needs_keep_their_assistant(world):
    assert world.rosa.pk not in moved(world, solved(world, keep_pupils=[world.rosa.pk]).plans.get())
    hearing = Need.objects.get(name="hearing").pk
    assert moved(world, solved(world, keep_needs=[hearing]).plans.get()) == {world.rosa.pk}


def test_a_start_agreed_with_a_school_stays_for_a_visit_that_stays(world):
    pia, rosa = str(world.pia.pk), str(world.rosa.pk)
    Plan.objects.update(fixed_starts={pia: {"0": "10:00"}, rosa: {"0": "13:30"}})
    change_terms(PupilTerms.objects.filter(pupil=world.pia), blocked_days=[1, 2, 4])
    change_terms(PupilTerms.objects.filter(pupil=world.rosa), blocked_days=[0])
    assert solved(world).plans.get().fixed_starts == {pia: {"0": "10:00"}}


def test_a_run_can_be_stopped_while_it_fetches_roads(world, settings, scripted_server):
    settings.TAARP_OSRM_URL = scripted_server.url
    run = queue_plan(None, world.scenario, iterations=4000)
    Run.objects.update(stop_requested=True)
    dispatch(run)
    run.refresh_from_db()
    assert (run.failure["code"], run.snapshot, scripted_server.requests) == ("stopped", None, [])


@pytest.fixture
def bart_has_no_hours(world):
    AssistantTerms.objects.filter(assistant=world.bart).update(hours=[0] * 5)


def test_a_cap_that_leaves_pupils_out_leads_to_the_smallest_that_serves_them(world, bart_has_no_hours, as_planner):
    run = solved(world, max_moves=0)
    assert len(run.plans.get().unserved) == 2
    assert "The smallest limit found that serves everyone is 2." in as_planner.get(run.get_absolute_url()).text

    plan = as_planner.post(reverse("run_widen", args=[run.pk]), follow=True).context["plan"]
    assert (plan.unserved, moved(world, plan)) == ((), {world.quinten.pk, world.sam.pk})


def test_no_wider_cap_is_offered_for_a_pupil_whom_nobody_can_teach(world):
    add_pupil(world.scenario, "P5", "Tuur Timmers", world.west, need="language")
    assert "wider" not in solved(world, max_moves=0).result


def test_the_papers_method_refuses_a_cap_by_name(world):
    run = solved(world, method="paper", max_moves=1, iterations=2)
    assert (run.status, run.failure["code"], run.plans.count()) == ("failed", "unsupported_rule", 0)
    assert "cannot limit how many pupils change assistant" in run.cause


def test_an_empty_scenario_is_refused(db):
    with pytest.raises(ValidationError, match="at least one assistant"):
        queue_plan(None, Scenario.objects.create(name="empty"))


def test_the_default_time_grows_with_the_size():
    assert [default_seconds(pupils) for pupils in (4, 212, 848, 2120)] == [2, 10, 42, 60]


def test_a_bound_is_not_stored_on_a_plan_that_was_edited_meanwhile(world, monkeypatch):
    plan = solved(world).plans.get()
    real = solving.lower_bound

    def edited_meanwhile(*arguments):
        Plan.objects.filter(pk=plan.pk).update(revision=1)
        return real(*arguments)

    monkeypatch.setattr(solving, "lower_bound", edited_meanwhile)
    dispatch(Run.objects.get(kind=RunKind.BOUND))
    plan.refresh_from_db()
    assert (plan.lower_bound_m, Run.objects.get(kind=RunKind.BOUND).status) == (None, "done")


def test_a_bound_gives_way_to_a_search(world):
    solved(world)
    queue_run(None, RunKind.PLAN, world.scenario)
    dispatch(Run.objects.get(kind=RunKind.BOUND))
    assert Run.objects.get(kind=RunKind.BOUND).status == "queued"


def test_the_command_stores_a_plan_and_leaves_the_bound_to_a_worker(world, bart_has_no_hours, capsys):
    call_command("plan", scenario="2026-27", seconds="0.2", max_moves="1")
    assert "--max-moves 2 is the smallest cap found that serves 4 of 4." in capsys.readouterr().out
    assert list(Run.objects.values_list("kind", "status")) == [("bound", "queued"), ("plan", "done")]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scenario": "other"}, "Scenarios: 2026-27"),
        ({"seconds": "nan"}, "--seconds"),
        ({"seconds": "3601"}, "at most 3600 seconds"),
        ({"max_moves": "-1"}, "--max-moves"),
    ],
)
def test_the_command_names_bad_input(world, options, cause):
    with pytest.raises(CommandError, match=cause):
        call_command("plan", **{"scenario": "2026-27"} | options)
    assert not Run.objects.exists()


def test_the_button_leads_to_the_plan(world, as_planner):
    fields = {"seconds": "0.1", "max_moves": "1", "keep_pupils": [world.rosa.pk]}
    response = as_planner.post(reverse("make_plan", args=[world.scenario.pk]), fields)
    plan = Plan.objects.get(kind=PlanKind.SOLVED)
    assert as_planner.get(response.url).url == plan.get_absolute_url()
    assert moved(world, plan) == {world.quinten.pk}


def test_a_refused_form_keeps_what_was_ticked(world, as_planner):
    fields = {"max_moves": "-1", "keep_pupils": [world.rosa.pk]}
    page = as_planner.post(reverse("make_plan", args=[world.scenario.pk]), fields).text
    assert f'value="{world.rosa.pk}" checked> <bdi>Rosa Raes' in page
    assert not Run.objects.exists()
