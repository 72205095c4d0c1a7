"""The comparison and the questions count children and periods, whatever the solver counts."""

from datetime import time

import pytest
from django.urls import reverse

from planning.models import AssistantTerms, Meeting, PupilTerms
from planning.plans.services import store_hand_plan
from planning.studies.queries import Question
from planning.studies.services import describe_hire
from tests.planning.studies.pages import text_of
from tests.planning.studies.test_one_comparison import pdf_of
from tests.world import add_pupil, add_support, qualification, route, with_clock


@pytest.fixture
def centre(world):
    """7.75 h a week for five children. Ann has Rosa twice over, and a group of Sam and Tess is with Bart."""
    w = with_clock(world)
    PupilTerms.objects.filter(pupil=w.sam).update(group="G", hours=1.5)
    add_pupil(w.scenario, "P5", "Tess Thys", w.east, need="hearing", group="G", hours=1.5)
    second = add_support(w.scenario, w.rosa, "hearing", hours=0.5, every_other_week=True)
    Meeting.objects.create(
        scenario=w.scenario, name="Team", day=4, start=time(9), end=time(10), school=w.west, is_for_all=True
    )
    routes = [route._replace(starts_s=()) for route in w.hand_plan.routes]
    w.hand_plan = store_hand_plan(None, w.scenario, [*routes, route(w.ann, 2)._replace(pupils=(second.support_id,))])
    return w


def test_the_curve_its_report_and_its_pages_agree_on_children_and_periods(as_planner, centre, answer):
    run = answer(Question.CURVE)
    curve = as_planner.get(run.get_absolute_url())
    assert "changed since this" not in text_of(curve)
    best = curve.context["study"].answers[-1]
    page = as_planner.get(best.url)
    text = text_of(page)
    assert "Teaching hours a week 7.75 7.75" in text
    assert "Pupils who change assistant 2 of 5" in text
    assert ("2 pupils change assistant" in text, len(page.context["moved"].rows)) == (True, 3)
    assert page.context["comparison"].before.total_m == centre.hand_plan.total_m
    assert [str(part.name) for part in page.context["parts"]] == ["Better days and times", "Other assistants"]
    pdf = pdf_of(as_planner, run, best.plan_id)
    assert all(
        words in pdf for words in ("2 of the 5 pupils change", "teach 7.75 h a week now", "Better days and times")
    )
    own = text_of(as_planner.get(reverse("plan", args=[best.plan_id])))
    assert all(words in own for words in ("Pupils served 5 of 5", "Total 5 7.75 40 "))


def test_the_hours_to_ask_for_and_those_of_a_hire_are_periods(as_planner, centre, answer):
    AssistantTerms.objects.filter(assistant=centre.bart).update(hours=[0] * 5)
    AssistantTerms.objects.filter(assistant=centre.ann).update(hours=[3, 2, 0.5, 1, 0])
    staffing = text_of(as_planner.get(answer(Question.STAFFING).get_absolute_url()))
    assert all(words in staffing for words in ("Hours unserved 1.5", "1.5 more hours of primary/hearing"))
    hire = describe_hire([0, 0, 0, 2, 0], [qualification("primary", "hearing").skill], postcode="3000")
    assert "More hours served 1.5" in text_of(as_planner.get(answer(Question.HIRE, hire=hire).get_absolute_url()))


@pytest.mark.parametrize("question", [Question.FAIRNESS, Question.ALTERNATIVES])
def test_the_other_questions_give_plans_that_keep_the_clock(as_planner, centre, answer, question):
    run = answer(question, margin=0.5)
    assert as_planner.get(run.get_absolute_url()).context["study"].now.hours == 7.75
    assert {(plan.faults, plan.unserved) for plan in run.plans.all()} == {((), ())}
