from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver.check import Fault, Rule, check
from solver.diagnose import explain
from solver.edits import BoardSpot, Held, drop, pupil_at, spots_of
from solver.plan import Route, SolverPlan
from solver.problem import Problem, SolverAssistant, SolverPupil
from solver.timetable import Timetable, added_faults


def judged(problem, routes):
    """The checker's total, and its faults other than the total that was not stated."""
    verdict = check(problem, SolverPlan(routes, explain(problem, routes), 0))
    return verdict.total_m, [fault for fault in verdict.faults if fault.rule != Rule.WRONG_TOTAL]


def on_a_line(assistants, pupils, min_day_gap=2):
    """Place i lies i km along one road."""
    km = np.arange(10)
    return Problem(5, min_day_gap, (1000 * abs(km[:, None] - km)).astype(np.int32), tuple(assistants), tuple(pupils))


@st.composite
def untidy_timetables(draw):
    """Any distances, and routes that break any rule."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    assistants = tuple(
        SolverAssistant(id_, home, tuple(random.integers(0, 5, 5).tolist()), frozenset(skills), ceiling_m)
        for home, (id_, skills, ceiling_m) in enumerate([("A", "xy", None), ("B", "x", 30_000), ("C", "y", None)])
    )
    pupils = tuple(
        SolverPupil(
            f"p{number}",
            int(random.integers(3, 7)),
            int(random.integers(1, 4)),
            int(random.integers(1, 3)),
            "xy"[number % 2],
            days=(0, 1, 3) if number == 2 else None,
            barred_tas=frozenset("A" if number == 3 else ""),
        )
        for number in range(7)
    )
    problem = Problem(5, 2, random.integers(0, 9000, (7, 7)).astype(np.int32), assistants, pupils)
    visits = st.tuples(st.sampled_from("ABC"), st.integers(0, 4), st.sampled_from([(pupil.id,) for pupil in pupils]))
    return Timetable(problem, [Route(*visit) for visit in draw(st.lists(visits, min_size=1, max_size=12))])


@given(untidy_timetables(), st.data())
def test_the_predicted_km_and_faults_of_every_drop_are_the_checkers(timetable, data):
    problem, spots = timetable.problem, list(spots_of(timetable, "ABC"))
    holds = [Held(pupil, spot) for spot in spots if (pupil := pupil_at(timetable, spot))]
    holds += [Held(pupil.id) for pupil in problem.pupils if pupil.id not in timetable.teachers]
    held = data.draw(st.sampled_from(holds))
    before_m, faults_before = judged(problem, timetable.routes())
    for change in filter(None, (drop(timetable, held, spot) for spot in spots)):
        after_m, faults_after = judged(problem, timetable.routes(change))
        assert timetable.extra_m(change) == after_m - before_m
        assert set(timetable.new_faults(change)) == set(added_faults(faults_before, faults_after))


@pytest.fixture
def timetable():
    assistants = [SolverAssistant("A", 0, (4, 4, 4, 4, 4)), SolverAssistant("B", 9, (2, 2, 2, 2, 2))]
    pupils = [
        SolverPupil("twice", 2, 2, 1),
        SolverPupil("near", 1, 1, 1),
        SolverPupil("far", 5, 1, 1),
        SolverPupil("long", 8, 1, 2),
    ]
    routes = [Route("A", 0, ("near", "twice", "far")), Route("A", 3, ("twice",)), Route("B", 3, ("long",))]
    return Timetable(on_a_line(assistants, [*pupils, SolverPupil("new", 7, 1, 1)]), routes)


def names(change):
    return {id_: tuple(tuple(stop.pupil for stop in day) for day in week) for id_, week in change.items()}


TWICE = Held("twice", BoardSpot("A", 0, 1))


def test_all_visits_move_to_another_assistant_and_keep_their_days_where_there_is_room(timetable):
    assert names(drop(timetable, TWICE, BoardSpot("B", 0))) == {
        "A": (("near", "far"), (), (), (), ()),
        "B": (("twice",), (), ("twice",), ("long",), ()),
    }
    swapped = drop(timetable, Held("twice", BoardSpot("A", 3, 0)), BoardSpot("B", 3, 0))
    assert names(swapped) == {"A": (("near", "far"), (), (), ("long",), ()), "B": (("twice",), (), (), ("twice",), ())}


def test_within_a_week_one_visit_moves_even_if_it_breaks_a_rule(timetable):
    change = drop(timetable, TWICE, BoardSpot("A", 2))
    assert names(change) == {"A": (("near", "far"), (), ("twice",), ("twice",), ())}
    assert timetable.new_faults(change) == [Fault(Rule.DAYS_TOO_CLOSE, "A", "twice", found=1, limit=2)]


def test_a_drop_on_a_visit_of_the_same_day_takes_its_turn(timetable):
    change = drop(timetable, TWICE, BoardSpot("A", 0, 0))
    assert (names(change)["A"][0], timetable.extra_m(change)) == (("twice", "near", "far"), 2000)


def test_an_unserved_pupil_dropped_on_a_visit_replaces_that_pupil(timetable):
    assert names(drop(timetable, Held("new"), BoardSpot("B", 3, 0))) == {"B": ((), (), (), ("new",), ())}


@pytest.mark.parametrize(
    "target",
    [
        BoardSpot("A", 0),
        BoardSpot("A", 0, 1),
        BoardSpot("A", 3),
        BoardSpot("A", 0, 7),
        BoardSpot("A", 5),
        BoardSpot("Z", 0),
    ],
)
def test_a_drop_that_means_nothing_is_not_offered(timetable, target):
    assert drop(timetable, TWICE, target) is None


def test_relieving_an_overbooked_day_is_no_new_fault(timetable):
    short = (replace(timetable.problem.assistants[0], hours=(1, 4, 4, 4, 4)), timetable.problem.assistants[1])
    overbooked = Timetable(replace(timetable.problem, assistants=short), timetable.routes())
    assert overbooked.new_faults(drop(overbooked, TWICE, BoardSpot("A", 1))) == []
