"""No change is made for nothing, and days are driven in their best order."""

from dataclasses import replace

import pytest

from solver.check import check
from solver.generate import institute
from solver.options import Method
from solver.plan import Route, SolverPlan, placements
from solver.problem import SolverAssistant, SolverPupil
from solver.search.tidy import tidy_routes
from tests.solver.builders import along_a_road, solved
from tests.solver.exhaustive import tiny_problem, valid_plans


def _now(problem, routes):
    """The problem with these routes as its current plan."""
    found = placements(routes)
    pupils = (replace(p, current_ta=found[p.id].assistant, current_days=found[p.id].days) for p in problem.pupils)
    return replace(problem, pupils=tuple(pupils))


def _routes(**weeks):
    """A="pq,,r" is p and q on Monday and r on Wednesday."""
    days = ((assistant, day, stops) for assistant, week in weeks.items() for day, stops in enumerate(week.split(",")))
    return tuple(Route(assistant, day, tuple(stops)) for assistant, day, stops in days if stops)


def _differences(problem, routes):
    found = [(problem.pupil_by_id[id_], placement) for id_, placement in placements(routes).items()]
    return (
        sum(pupil.current_ta not in (None, placement.assistant) for pupil, placement in found),
        sum(pupil.current_days not in (None, placement.days) for pupil, placement in found),
    )


@pytest.mark.parametrize(
    ("current", "changed"),
    [
        pytest.param(_routes(A="pq", B="rs"), _routes(A="rq", B="ps"), id="look-alikes swapped"),
        pytest.param(_routes(A="pq", B="rs"), _routes(A="rs", B="pq"), id="neighbours' weeks swapped"),
        pytest.param(_routes(A="pq,rs"), _routes(A="rs,pq"), id="days swapped"),
        pytest.param(_routes(A="p,q,rs"), _routes(A="rs,p,q"), id="days rotated"),
    ],
)
@pytest.mark.parametrize("gain_elsewhere", [False, True])
def test_changes_that_gain_nothing_are_undone(current, changed, gain_elsewhere):
    assistants = [
        SolverAssistant("A", 0, (2, 2, 2, 2)),
        SolverAssistant("B", 0, (2, 2, 2, 2)),
        SolverAssistant("C", 50, (2, 2, 2, 2)),
    ]
    pupils = [SolverPupil(id_, school, 1, 1) for id_, school in zip("pqrst", (3, 5, 3, 8, 1), strict=True)]
    problem = _now(along_a_road(assistants, pupils), (*current, Route("C", 3, ("t",))))
    kept = Route("A" if gain_elsewhere else "C", 3, ("t",))
    assert placements(tidy_routes(problem, (*changed, kept))) == placements((*current, kept))


def test_a_change_that_saves_one_trip_stays():
    problem = along_a_road([SolverAssistant("A", 0, (2, 2))], [SolverPupil("p", 3, 1, 1), SolverPupil("q", 3, 1, 1)])
    assert tidy_routes(_now(problem, _routes(A="p,q")), _routes(A="pq")) == _routes(A="pq")


def test_a_day_is_put_in_its_best_order():
    problem = along_a_road(
        [SolverAssistant("A", 0, (4,))], [SolverPupil(id_, km, 1, 1) for km, id_ in enumerate("pqrs", 1)]
    )
    assert check(problem, SolverPlan(tidy_routes(problem, _routes(A="rpsq")), (), 0)).total_m == 8000


@pytest.mark.parametrize("seed", range(100, 140))
def test_of_all_best_plans_one_with_the_fewest_changes_is_made(seed):
    problem = tiny_problem(seed)
    plans = list(valid_plans(problem))
    routes = solved(problem).routes
    best, served = min(plans)[0], placements(routes).keys()
    rivals = [other for found, other in plans if found == best and placements(other).keys() == served]
    assert _differences(problem, routes) == min(_differences(problem, other) for other in rivals)


def test_no_pupil_of_an_institute_could_go_back_for_free():
    problem = _now(*institute(seed=2))
    plan = solved(problem, 50_000)
    for pupil in problem.pupils:
        if placements(plan.routes)[pupil.id] != (pupil.current_ta, pupil.current_days):
            days = {(r.assistant, r.day): [id_ for id_ in r.pupils if id_ != pupil.id] for r in plan.routes}
            for day in pupil.current_days:
                days.setdefault((pupil.current_ta, day), []).append(pupil.id)
            routes = tuple(Route(*key, tuple(stops)) for key, stops in days.items() if stops)
            verdict = check(problem, SolverPlan(routes, plan.unserved, 0))
            assert verdict.total_m > plan.total_m or len(verdict.faults) > 1  # one is the total that is not stated


def test_the_papers_method_keeps_the_current_days_too():
    problem = along_a_road([SolverAssistant("A", 0, (2,) * 5)], [SolverPupil("p", 3, 1, 2), SolverPupil("q", 4, 2, 2)])
    current = _routes(A=",q,p,,q")
    assert solved(_now(problem, current), 5, method=Method.PAPER).routes == current
