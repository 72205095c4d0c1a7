import pytest
from django.urls import reverse

from planning.models import Plan, PlanKind, PupilTerms
from planning.plans.services import store_hand_plan, store_plan
from tests.planning.studies.pages import text_of
from tests.world import add_support, route


@pytest.fixture
def better(world):
    routes = [
        route(world.ann, 0, world.pia, world.quinten),
        route(world.ann, 3, world.pia),
        route(world.bart, 1, world.rosa, world.sam),
    ]
    return store_plan(world.scenario, world.hand_plan.snapshot, routes, PlanKind.SOLVED)


def test_the_plans_page_gives_totals_and_the_change_from_the_hand_made_plan(world, better, as_planner):
    response = as_planner.get(better.get_absolute_url())
    totals = response.context["totals"]
    assert (totals.served_pupils, totals.figures.hours, totals.figures.m_per_hour) == (4, 7, better.total_m / 7)
    assert totals.cost.year_eur == round(round(better.total_m, -2) / 1000 * 0.4449 * 30)
    comparison = response.context["comparison"]
    assert (comparison.before.total_m, comparison.moves) == (world.hand_plan.total_m, 2)
    assert "straight lines" in response.text


def test_serving_fewer_pupils_is_not_shown_as_a_saving(world, as_planner):
    plan = store_plan(world.scenario, world.hand_plan.snapshot, [route(world.bart, 1, world.sam)], PlanKind.SOLVED)
    context = (page := as_planner.get(plan.get_absolute_url())).context
    assert "Less driving" not in page.text
    assert [pupil.code for group in context["left_out"] for pupil in group.pupils] == ["P1", "P2", "P3"]


@pytest.mark.parametrize(
    ("bound_m", "said"),
    [(96_000, "more than 4.0% shorter"), (99_999, "more than 0.1% shorter"), (100_000, "Proven optimal")],
)
def test_the_bound_is_rounded_so_that_it_stays_true(better, as_planner, bound_m, said):
    Plan.objects.filter(pk=better.pk).update(total_m=100_000, lower_bound_m=bound_m)
    assert said in as_planner.get(better.get_absolute_url()).text


def test_a_schools_roster_says_who_comes_for_whom_and_when(world, as_planner):
    response = as_planner.post(reverse("school_rosters", args=[world.hand_plan.pk]), {"search": "west"})
    (school,) = response.context["listing"].page
    week = [[(who.code, visit.pupils[0].code, visit.span) for who, visit in day] for day in school.week]
    assert week == [[("T1", "P1", "08:30–09:20")], [("T2", "P2", "08:30–10:10")], [], [("T1", "P1", "08:30–09:20")], []]


def test_a_pupils_roster_is_found_by_name(world, as_planner):
    response = as_planner.post(reverse("pupil_rosters", args=[world.hand_plan.pk]), {"search": "rosa"})
    (pupil,) = response.context["listing"].page
    assert [[who.code for who, _visit in day] for day in pupil.week] == [["T1"], [], [], [], []]


def test_an_assistants_grid_has_school_order_and_legs_but_no_need(world, as_planner):
    text = as_planner.get(reverse("roster", args=[world.hand_plan.pk, world.ann.pk])).text
    assert text.index("Pia Peeters") < text.index("West School") < text.index("Rosa Raes") < text.index("km home")
    assert "autism" not in text


def test_a_plan_is_named_and_removed(better, as_planner):
    as_planner.post(reverse("plan_rename", args=[better.pk]), {"name": "Option A"})
    assert str(Plan.objects.get(pk=better.pk)) == "Option A"
    as_planner.post(reverse("plan_remove", args=[better.pk]))
    assert not Plan.objects.filter(pk=better.pk).exists()


def test_pages_count_children_and_not_supports_or_groups(world, as_planner):
    w = world
    for need in ("autism", "hearing"):
        add_support(w.scenario, w.quinten, need)
    PupilTerms.objects.filter(pupil__in=[w.rosa, w.sam]).update(group="Reading", hours=1, visits=1)
    plan = store_hand_plan(None, w.scenario, [route(w.ann, 0, w.pia), route(w.ann, 3, w.pia)])
    assert len(plan.unserved) == 4
    assert "Pupils served 1 of 4" in text_of(as_planner.get(plan.get_absolute_url()))
    assert as_planner.get(w.scenario.get_absolute_url()).context["plans"] == [(plan, 3)]
    missing = as_planner.get(reverse("hand_plan", args=[w.scenario.pk])).context["missing"]
    assert missing == ["Quinten Quarles", "Rosa Raes", "Sam Smets"]
