from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from hypothesis import given
from hypothesis import strategies as st

from planning.formats.numbers import euros, km, percent
from planning.models import Institute, PlanKind, Rate, Run, School
from planning.plans.comparisons import Saving, Tariff
from planning.plans.services import store_hand_plan, store_plan
from planning.scenarios.snapshots import freeze
from planning.studies.comparison_views import _usual_counterpart as usual_counterpart
from planning.studies.copies import change_pupils, copy_scenario
from planning.studies.queries import Question
from planning.studies.services import ask
from planning.studies.splits import PlanPair, ask_split
from solver.studies.figures import Figures
from solver.studies.split import SavingPart
from tests.planning.studies.pages import text_of
from tests.world import add_assistant, add_pupil, change_terms, put_in_force, route

HTMX = {"HX-Request": "true"}
PAPER = Tariff(Rate(starts_on=date(2008, 9, 1), eur_per_km=Decimal("0.25")), 30, Decimal(88_964))


def driving(metres):
    return Figures(metres, 1, 0, 1, 0, 1, 0, 0, 0, 0, 1)


def compare(client, plan, other=None, **query):
    return client.get(reverse("compare", args=[plan.pk]), query | ({"with": other.pk} if other else {}))


def test_the_saving_of_the_papers_own_case():
    saving = Saving(driving(4_828_650), driving(3_756_050), PAPER)
    assert (saving.year_m, saving.year_eur) == (32_178_000, 8044)
    assert (percent(saving.share), percent(saving.budget_share)) == ("22.2%", "9.0%")


def test_more_driving_is_a_share_of_the_earlier_plan_too():
    assert Saving(driving(1000), driving(1500), PAPER).size.share == Decimal("0.5")


@given(st.lists(st.integers(-1_000_000, 1_000_000), min_size=3, max_size=3))
def test_the_parts_add_up_as_they_are_shown(metres):
    saving = Saving(driving(5_000_000), driving(5_000_000 - sum(metres)), PAPER)
    parts = saving.parts(dict(zip(SavingPart, metres, strict=False)))
    assert km(sum(part.metres for part in parts)) == km(saving.metres)
    assert percent(sum(part.share for part in parts)) == percent(saving.share)
    assert euros(sum(part.year_eur for part in parts)) == euros(saving.year_eur)
    assert all(abs(part.metres - exact) <= 100 for part, exact in zip(parts, metres, strict=True))


def test_a_plan_is_compared_with_the_hand_made_one(as_planner, world, best_plan):
    Institute.objects.update_or_create(pk=1, defaults={"school_weeks": 36, "budget_eur": 10_000})
    before_m, after_m = (round(plan.total_m, -2) for plan in (world.hand_plan, best_plan))
    saved_m = before_m - after_m
    year_eur = round(Decimal("0.4449") * before_m * 36 / 1000) - round(Decimal("0.4449") * after_m * 36 / 1000)
    response = compare(as_planner, best_plan)
    text = text_of(response)
    assert f"This plan drives {km(saved_m)} km a week less than Hand-made plan." in text
    assert f"Saved a year {euros(year_eur)} {percent(response.context['saving'].budget_share)} of the budget" in text
    assert "Quinten Quarles West School Bart Baert T2 · Tue Ann Aerts T1 · Mon" in text
    assert "Rosa Raes East School Ann Aerts T1 · Mon Bart Baert T2 · Tue" in text
    assert "Km are estimated from straight lines. A year is 36 school weeks at €0.4449 a km" in text
    rows = response.context["comparison"].rows
    assert [(len(row.before.pupils), len(row.after.pupils), row.kept) for row in rows] == [(2, 2, 1), (2, 2, 1)]


def test_days_that_a_search_filled_in_are_pointed_out(as_planner, world, best_plan):
    assert "only what changing assistants saves" not in text_of(compare(as_planner, best_plan))
    store_hand_plan(None, world.scenario, world.hand_plan.routes, has_guessed_days=True)
    assert "only what changing assistants saves" in text_of(compare(as_planner, best_plan))


def test_the_published_plan_comes_before_the_hand_made_one(world, best_plan):
    assert usual_counterpart(world.hand_plan) == best_plan
    put_in_force(best_plan)
    later = store_plan(world.scenario, best_plan.snapshot, (), PlanKind.SOLVED)
    assert (usual_counterpart(later), usual_counterpart(best_plan)) == (best_plan, world.hand_plan)


def test_a_plan_that_teaches_less_is_no_saving(as_planner, world, best_plan):
    short = store_plan(world.scenario, best_plan.snapshot, best_plan.routes[:2], PlanKind.SOLVED)
    text = text_of(compare(as_planner, short))
    assert "teaches 3 h a week less than Hand-made plan, so the difference in km is not a saving" in text
    assert "2 pupils are no longer visited" in text
    assert "Saved a year" not in text


def test_both_plans_are_measured_on_the_same_distances(as_planner, world):
    School.objects.filter(pk=world.east.pk).update(lon=4.6)
    same_routes = store_plan(world.scenario, freeze(world.scenario), world.hand_plan.routes, PlanKind.SOLVED)
    assert same_routes.total_m != world.hand_plan.total_m
    text = text_of(compare(as_planner, same_routes))
    assert "This plan drives as far as Hand-made plan." in text
    assert "both are measured on the same ones" in text


def test_across_scenarios_the_differences_in_terms_are_listed(as_planner, world, best_plan):
    copy = copy_scenario(None, world.scenario, "Other", 1, None)
    change_pupils(None, copy, {"visits": 2}, {"visits": 1, "hours": 2})
    plan = store_plan(copy, freeze(copy), best_plan.routes[::2], PlanKind.SOLVED)
    assert compare(as_planner, plan, best_plan).context["differences"] == [
        "The day gap is 1 instead of 2.",
        "Pia Peeters needs 1 × 2 h a week instead of 2 × 1 h.",
    ]


def test_the_split_is_worked_out_once_and_again_after_an_edit(as_planner, world, best_plan):
    url = reverse("split", args=[best_plan.pk, world.hand_plan.pk])
    as_planner.get(url, headers=HTMX)
    assert not Run.objects.exists()
    as_planner.post(url, headers=HTMX)
    assert "Better order" in text_of(as_planner.post(url, headers=HTMX))
    saved_m = world.hand_plan.total_m - best_plan.total_m
    assert Run.objects.get().result == {"parts": {"order": 0, "days": 0, "assistants": saved_m}}

    store_hand_plan(None, world.scenario, best_plan.routes)
    assert "Work it out" in text_of(compare(as_planner, best_plan))


def test_the_split_waits_for_another_question_only_if_there_is_one(as_planner, world, best_plan):
    other = ask(None, world.scenario, Question.STAFFING)
    ask_split(None, PlanPair(world.hand_plan, best_plan))
    assert "Waiting for another question" in text_of(compare(as_planner, best_plan))
    other.delete()
    assert "Waiting to start" in text_of(compare(as_planner, best_plan))


def test_where_the_hand_made_plan_breaks_the_day_gap_its_cost_is_shown(as_planner, world, best_plan):
    w = world
    change_terms(w.scenario.pupil_terms.filter(pupil=w.pia), blocked_days=[3, 4], pinned_assistant=w.ann)
    change_terms(w.scenario.pupil_terms.filter(pupil=w.quinten), blocked_days=[0, 2, 3, 4])
    east = route(w.bart, 1, w.rosa, w.sam)
    hand = store_hand_plan(None, w.scenario, [route(w.ann, 0, w.pia), route(w.ann, 1, w.pia, w.quinten), east])
    routes = [route(w.ann, 0, w.pia), route(w.ann, 1, w.quinten), route(w.ann, 2, w.pia), east]
    plan = store_plan(w.scenario, hand.snapshot, routes, PlanKind.SOLVED)
    text = text_of(as_planner.post(reverse("split", args=[plan.pk, hand.pk]), follow=True))
    assert f"Keeping that day gap costs about {km(plan.total_m - hand.total_m)} km a week" in text


def test_the_maps_show_the_chosen_assistant_and_day(as_planner, world, best_plan):
    page = compare(as_planner, best_plan, assistant=world.ann.pk, day=3).content.decode()
    assert page.count(f'/map/frame/?assistant={world.ann.pk}&amp;day=3"') == 2


def test_a_lone_plan_says_what_to_do(as_planner, world):
    assert "no other plan to compare with" in text_of(compare(as_planner, world.hand_plan))


def test_without_a_rate_or_any_km_there_is_still_a_page(as_planner, world, best_plan):
    Rate.objects.all().delete()
    empty = store_plan(world.scenario, best_plan.snapshot, (), PlanKind.SOLVED)
    text = text_of(as_planner.post(reverse("split", args=[best_plan.pk, empty.pk]), follow=True))
    assert "No rate per km applies today" in text
    assert f"Total {km(-best_plan.total_m)} – –" in text


@pytest.mark.parametrize("other", ["x", "-1", "²", "9" * 30, "99999"])
def test_an_unknown_counterpart_is_not_found(as_planner, best_plan, other):
    assert as_planner.get(reverse("compare", args=[best_plan.pk]), {"with": other}).status_code == 404


def test_the_query_count_does_not_grow_with_the_rows(as_planner, world, best_plan):
    def queries(plan):
        compare(as_planner, plan)
        with CaptureQueriesContext(connection) as made:
            compare(as_planner, plan)
        return len(made)

    few = queries(best_plan)
    w, routes = world, list(best_plan.routes)
    for number in range(5):
        assistant = add_assistant(w.scenario, f"N{number}", "New", 50.9, 4.5)
        routes.append(route(assistant, 0, add_pupil(w.scenario, f"N{number}", "New", w.west)))
        plan = store_plan(w.scenario, freeze(w.scenario), routes, PlanKind.SOLVED)
    assert queries(plan) == few
