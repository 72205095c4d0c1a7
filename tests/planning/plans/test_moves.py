"""Wherever changes of assistant are capped or shown, they count children."""

import pytest

from planning.models import Plan, PupilTerms
from planning.plans.comparisons import compare
from planning.plans.services import store_hand_plan
from planning.runs.solving import queue_plan
from planning.studies.services import Question, ask, read_study
from planning.tasks import perform_run
from solver.plan import Route
from tests.world import add_pupil, add_support, route, with_clock


@pytest.fixture(params=[False, True], ids=["by hours", "with a clock"])
def w(request, world):
    """Only Ann has pupils, and they are all at the school next to Bart's home."""
    PupilTerms.objects.filter(pupil__in=[world.pia, world.quinten]).delete()
    PupilTerms.objects.update(hours=1)
    return with_clock(world) if request.param else world


@pytest.fixture
def group_of_three(w):
    add_pupil(w.scenario, "P5", "Tess Thys", w.east)
    PupilTerms.objects.update(group="Reading")
    return store_hand_plan(None, w.scenario, [route(w.ann, 0, w.rosa)])


def performed(run):
    perform_run(run.pk)
    run.refresh_from_db()
    return run


def moves(before, run):
    after = Plan.objects.get(run=performed(run))
    assert not after.unserved
    return compare(before, after).moves


@pytest.mark.parametrize(("cap", "moved"), [(2, 0), (3, 3)])
def test_a_group_of_three_is_three(w, group_of_three, cap, moved):
    assert moves(group_of_three, queue_plan(None, w.scenario, iterations=3000, max_moves=cap)) == moved


def test_the_curve_counts_the_children_of_a_group(w, group_of_three):
    run = performed(ask(None, w.scenario, Question.CURVE, iterations=20_000))
    assert [row["figures"]["moves"] for row in run.result["rows"]] == [0, 3]
    assert [answer.figures.moves for answer in read_study(run).answers] == [0, 3]


def test_a_child_with_two_supports_is_one(w):
    PupilTerms.objects.filter(pupil=w.sam).delete()
    add_support(w.scenario, w.rosa, "hearing")
    before = store_hand_plan(None, w.scenario, [Route(str(w.ann.pk), 0, (str(w.rosa.pk), f"{w.rosa.pk}.1"))])
    run = queue_plan(None, w.scenario, iterations=3000, max_moves=1)
    assert moves(before, run) == 1
    assert {one.assistant for one in Plan.objects.get(run=run).routes} == {str(w.bart.pk)}


def test_in_a_new_group_only_those_count_who_had_another_assistant(w):
    tess = add_pupil(w.scenario, "P5", "Tess Thys", w.east)
    add_pupil(w.scenario, "P6", "Una Ubbels", w.east)
    before = store_hand_plan(None, w.scenario, [route(w.ann, 0, w.rosa), route(w.bart, 0, w.sam, tess)])
    PupilTerms.objects.update(group="Reading")
    assert moves(before, queue_plan(None, w.scenario, iterations=3000, max_moves=1)) == 1
    wider = performed(queue_plan(None, w.scenario, iterations=3000, max_moves=0)).result["wider"]
    assert (wider["max_moves"], wider["unserved_before"], wider["unserved_after"]) == (1, 4, 0)
