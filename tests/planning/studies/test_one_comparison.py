"""The curve, the report, the workbook, the command and the pages give one plan the same figures."""

from decimal import Decimal
from io import BytesIO, StringIO

import pytest
from django.core.management import call_command
from django.urls import reverse
from openpyxl import load_workbook
from pypdf import PdfReader

from planning.formats.numbers import euros, km
from planning.models import AssistantTerms, Plan, PlanKind, PupilTerms, School
from planning.plans.comparisons import compare
from planning.plans.services import store_hand_plan, store_plan
from planning.studies.queries import Question
from tests.planning.studies.pages import text_of
from tests.world import add_assistant, add_pupil, put_in_force, route


@pytest.fixture
def team(world):
    """Cleo lives far from both schools, and teaches one pupil."""
    w = world
    w.cleo = add_assistant(w.scenario, "T3", "Cleo Claes", 51.0317, 4.1234)
    w.tess = add_pupil(w.scenario, "P5", "Tess Thys", w.east)
    w.hand_plan = store_hand_plan(None, w.scenario, [*w.hand_plan.routes, route(w.cleo, 2, w.tess)])
    return w


CHANGES = {
    "nothing": lambda w: None,
    "an assistant left": lambda w: AssistantTerms.objects.filter(assistant=w.cleo).delete(),
    "a school moved": lambda w: School.objects.filter(pk=w.east.pk).update(lon=4.61),
    "shorter visits": lambda w: PupilTerms.objects.filter(hours=2).update(visits=2, hours=1),
}


def sheets_of(client, run, plan_id):
    answer = client.get(reverse("report_workbook", args=[run.pk]), {"plan": plan_id})
    return [[*sheet.values] for sheet in load_workbook(BytesIO(answer.content))]


def pdf_of(client, run, plan_id):
    answer = client.get(reverse("report_pdf", args=[run.pk]), {"plan": plan_id})
    return " ".join(" ".join(page.extract_text() for page in PdfReader(BytesIO(answer.content)).pages).split())


def exactly(value):
    return Decimal(str(value))


@pytest.mark.parametrize("change", CHANGES)
def test_each_point_has_the_same_figures_everywhere(as_planner, team, answer, change):
    CHANGES[change](team)
    run = answer(Question.CURVE)
    curve_page = as_planner.get(run.get_absolute_url())
    for point in curve_page.context["study"].answers:
        split_url = reverse("split", args=[point.plan_id, team.hand_plan.pk])
        page = as_planner.post(split_url, follow=True)
        comparison, saving = page.context["comparison"], page.context["saving"]
        summary, _curve, split, _team, _assumptions = sheets_of(as_planner, run, point.plan_id)

        assert (point.figures.moves, point.saving.year_eur) == (comparison.moves, saving.year_eur)
        assert exactly(summary[-1][4]) == saving.year_eur
        assert [(row[0], exactly(row[1]) * 1000) for row in split[1:-1]] == [
            (part.name, part.metres) for part in page.context["parts"]
        ]
        pdf = pdf_of(as_planner, run, point.plan_id)
        assert f"{comparison.moves} Pupils who change assistant" in pdf
        assert f"{euros(saving.year_eur)} Saved a year" in pdf
        own_page = text_of(as_planner.get(reverse("plan", args=[point.plan_id])))
        assert f"Pupils who change assistant {comparison.moves} " in own_page


def test_forced_moves_are_shown_as_such(as_planner, team, answer):
    CHANGES["an assistant left"](team)
    run = answer(Question.CURVE)
    curve_page = as_planner.get(run.get_absolute_url())
    first = curve_page.context["study"].answers[0]
    page = as_planner.get(first.url)
    assert first.figures.moves == 1
    for text in (text_of(curve_page), text_of(page), pdf_of(as_planner, run, first.plan_id)):
        assert "1 pupil has to change, because the assistant has left or may no longer teach the pupil." in text
    assert [part.name for part in page.context["parts"] if part.metres][-1] == "Forced moves"
    assert "Other visits" not in text_of(page)


def test_the_current_plan_keeps_its_hours_when_the_visits_are_cut_otherwise(as_planner, world, answer):
    CHANGES["shorter visits"](world)
    AssistantTerms.objects.update(hours=[2, 0, 0, 1, 0])
    text = text_of(as_planner.get(answer(Question.CURVE).get_absolute_url()))
    assert "The current plan teaches 7 h a week, and these plans at most 5 h." in text
    assert "fewer km" not in text


def test_the_report_names_the_plan_that_was_chosen_as_now(as_planner, world, best_plan, answer):
    put_in_force(world.hand_plan)
    put_in_force(best_plan)
    run = answer(Question.CURVE, since=world.hand_plan)
    assert "“Now” is the hand-made plan." in pdf_of(as_planner, run, run.plans.first().pk)


def test_the_command_measures_both_plans_on_the_same_distances(as_planner, world):
    CHANGES["a school moved"](world)
    call_command("plan", scenario="2026-27", seconds="0.1", stdout=(printed := StringIO()))
    comparison = as_planner.get(reverse("compare", args=[Plan.objects.first().pk])).context["comparison"]
    assert comparison.before.total_m != world.hand_plan.total_m
    line = f"Hand-made plan: {km(comparison.before.total_m, 3)} km. Pupils who change assistant: {comparison.moves}."
    assert line in printed.getvalue()


def test_printed_lines_add_up_to_their_totals(as_planner, world, answer):
    routes = list(world.hand_plan.routes)
    for number in range(12):
        assistant = add_assistant(world.scenario, f"N{number}", "New", 50.9, 4.5)
        routes.append(route(assistant, 0, add_pupil(world.scenario, f"N{number}", "New", world.west)))
    hand_plan = store_hand_plan(None, world.scenario, routes)
    run = answer(Question.CURVE)
    summary, _curve, split, team, _assumptions = sheets_of(as_planner, run, run.plans.first().pk)
    for rows, column, places in ((team, 4, 1), (team, 5, 1), (split, 1, 1), (split, 2, 3), (split, 3, 0)):
        *lines, total = (round(exactly(row[column]), places) for row in rows[1:])
        assert sum(lines) == total
    for column, places in ((2, 1), (3, 0), (4, 0)):
        now, new, saving = (round(exactly(row[column]), places) for row in summary[-3:])
        assert now - new == saving
    lines = as_planner.get(hand_plan.get_absolute_url()).context["weeks"]
    assert km(sum(Decimal(km(week.distance_m)) * 1000 for _assistant, week, _available in lines)) == km(
        hand_plan.total_m
    )


def test_a_curve_follows_a_hand_made_plan_that_was_changed_since(as_planner, world, best_plan, answer):
    run = answer(Question.CURVE)
    store_hand_plan(None, world.scenario, best_plan.routes)
    page = as_planner.get(run.get_absolute_url())
    assert page.context["study"].now.total_m == best_plan.total_m
    assert "changed since this was worked out" in text_of(page)


def test_a_curve_outlives_the_plan_that_it_started_from(as_planner, world, answer):
    start = store_plan(world.scenario, world.hand_plan.snapshot, world.hand_plan.routes, PlanKind.SOLVED)
    run = answer(Question.CURVE, since=start)
    start.delete()
    assert f"Now {km(world.hand_plan.total_m)}" in pdf_of(as_planner, run, run.plans.first().pk)


def test_better_days_save_nothing_against_days_that_were_filled_in(as_planner, world, answer):
    w = world
    routes = [route(w.ann, 0, w.pia), route(w.ann, 1, w.rosa), route(w.ann, 3, w.pia), route(w.bart, 1, w.quinten)]
    guessed = store_hand_plan(None, w.scenario, [*routes, route(w.bart, 2, w.sam)], has_guessed_days=True)
    first, *_between, last = as_planner.get(answer(Question.CURVE).get_absolute_url()).context["study"].answers
    assert first.figures.total_m < guessed.total_m
    assert (first.figures.moves, first.saving.metres, last.saving.metres > 0) == (0, 0, True)
    better = Plan.objects.get(pk=first.plan_id)
    assert (compare(guessed, better).saving.metres, compare(better, guessed).saving.metres) == (0, 0)
    assert km(guessed.total_m) not in text_of(as_planner.get(w.scenario.get_absolute_url()))
