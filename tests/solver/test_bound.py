from dataclasses import replace
from itertools import combinations, count, pairwise, permutations, product

import numpy as np
import pytest

from solver.bound import exact, lower_bound
from solver.bound.clock import TimedRoutes
from solver.bound.exact import best_order, count_sets, tours
from solver.bound.relaxation import Deadline, Model, Prizes, Relaxation
from solver.check import check, route_faults
from solver.clock import Week
from solver.diagnose import explain
from solver.generate import paper_problem
from solver.itinerary import route_m, total_m
from solver.kernels.packed import NOBODY, pack
from solver.options import Options
from solver.plan import SolverPlan, Stop, placements
from solver.problem import Problem, SolverAssistant, SolverPupil
from solver.solve import solve
from tests.solver.exhaustive import best_score, tiny_problem, valid_plans
from tests.solver.timed_tiny import timetables, tiny_timed_problem

PLENTY = 600


def _plan(problem, routes):
    return SolverPlan(routes, explain(problem, routes), total_m(problem, routes))


def _worst_full_plans(seeds):
    """Each problem, the longest of its plans that serve most, and the shortest total for the same pupils."""
    for seed in seeds:
        problem = tiny_problem(seed)
        _, routes = min(valid_plans(problem), key=lambda found: (found[0][:2], -found[0].total_m))
        yield problem, _plan(problem, routes), best_score(problem, serving=set(placements(routes))).total_m


def _length(distances_m, home, schools):
    return sum(int(distances_m[leg]) for leg in pairwise([home, *schools, home]))


def _relaxation(problem):
    return Relaxation(Model(pack(problem)), Deadline(PLENTY, lambda: False))


@pytest.mark.parametrize("first_columns", [1, 2000])
def test_tiny_problems_under_every_rule_are_solved_to_proven_optimality(first_columns, monkeypatch):
    monkeypatch.setattr(exact, "_FIRST_COLUMNS", first_columns)
    for problem, plan, optimum_m in _worst_full_plans(range(first_columns, first_columns + 70)):
        proven = lower_bound(problem, plan, PLENTY)
        assert (proven.lower_bound_m, proven.total_m, proven.unserved) == (optimum_m, optimum_m, plan.unserved)
        assert check(problem, proven).faults == ()


def test_any_prizes_give_a_valid_bound():
    rng, positive = np.random.default_rng(1), 0
    for problem, plan, optimum_m in _worst_full_plans(range(100, 200)):
        if plan.routes:
            served = tuple(pupil for pupil in problem.pupils if pupil.id in placements(plan.routes))
            relaxation = _relaxation(replace(problem, pupils=served))
            for _ in range(20):
                drawn = (rng.normal(4000, 8000, np.shape(part)) for part in relaxation.model.no_prizes())
                assert relaxation.evaluate(Prizes(*drawn)).bound_m <= optimum_m + 1e-6
            positive += relaxation.best.bound_m > 0
    assert positive > 40


def _one_day(seed, pupils, capacity):
    rng = np.random.default_rng(seed)
    distances_m = rng.integers(1000, 9000, (pupils, pupils), dtype=np.int32)
    group = tuple(SolverPupil(f"P{n}", int(rng.integers(pupils)), 1, int(rng.integers(1, 4))) for n in range(pupils))
    return Problem(1, 1, distances_m, (SolverAssistant("A", 0, (capacity,)),), group), rng


@pytest.mark.parametrize("seed", range(30))
def test_a_days_offer_is_the_best_of_all_routes(seed):
    problem, rng = _one_day(seed, 7, 4 + seed % 5)
    relaxation = _relaxation(problem)
    days, prizes_m = relaxation.days, rng.normal(4000, 3000, 7)

    def value_m(route):
        return _length(days.distances_m, days.home[0], days.school[list(route)]) - prizes_m[list(route)].sum()

    routes = (route for size in range(8) for route in permutations(range(7), size))
    best_m = min(value_m(route) for route in routes if days.hours[list(route)].sum() <= days.capacity[0])
    found = relaxation.evaluate(relaxation.model.no_prizes()._replace(pupil_m=prizes_m))
    assert found.bound_m - prizes_m.sum() == pytest.approx(best_m)
    assert value_m(found.routes[found.routes != NOBODY]) == pytest.approx(best_m)


def test_all_sets_are_listed_with_their_shortest_tours():
    problem, _ = _one_day(1, 7, 8)
    packed, pupils = pack(problem), np.arange(7)
    expected = {
        group: min(_length(packed.distances_m, 0, order) for order in permutations(packed.school[list(group)]))
        for size in range(1, 8)
        for group in combinations(range(7), size)
        if packed.hours[list(group)].sum() <= 8
    }
    layers = tours(packed, 0, pupils, 8)
    assert {tuple(one): m for sets, metres in layers for one, m in zip(sets, metres, strict=True)} == expected
    assert count_sets(packed.hours, 8) == len(expected)
    for group, metres in expected.items():
        assert _length(packed.distances_m, 0, packed.school[best_order(packed, 0, np.array(group))]) == metres


def test_a_problem_of_the_papers_small_size_is_proven():
    problem = paper_problem(1)
    poor = lower_bound(problem, solve(problem, Options(iterations=300, threads=1)).plan, PLENTY)
    assert poor.unserved == ()
    assert poor.lower_bound_m == poor.total_m == solve(problem, Options(iterations=200_000, threads=1)).plan.total_m


def test_wherever_the_work_is_stopped_the_bound_is_valid(monkeypatch):
    monkeypatch.setattr("solver.bound.relaxation._ASK_EVERY_SECONDS", 0)
    problem = paper_problem(3, 12, 2, 4)
    plan = solve(problem, Options(iterations=20_000, threads=1)).plan
    bounds = []
    for allowed in (0, 5, 40, 150, 300, 400, 500, 10**9):
        questions = count()
        bounds.append(lower_bound(problem, plan, PLENTY, lambda: next(questions) >= allowed).lower_bound_m)  # noqa: B023
    assert bounds[0] is None
    assert bounds[1:] == sorted(bounds[1:])
    assert bounds[1] < bounds[-1] == plan.total_m


def test_a_day_too_long_to_search_still_gets_a_bound(monkeypatch):
    monkeypatch.setattr("solver.bound.relaxation._ASK_EVERY_SECONDS", 0)
    problem, _ = _one_day(1, 40, 100)
    problem = replace(problem, distances_m=paper_problem(1, 37, 3, 5).distances_m)
    plan, questions = solve(problem, Options(iterations=20_000, threads=1)).plan, count()
    assert 0.5 < lower_bound(problem, plan, PLENTY, lambda: next(questions) > 250).lower_bound_m / plan.total_m <= 1


def test_a_plan_that_breaks_a_rule_gets_no_bound_and_an_empty_one_is_optimal():
    problem = paper_problem(1)
    assert lower_bound(problem, SolverPlan((), (), 5, lower_bound_m=5)) == SolverPlan((), (), 5)
    assert lower_bound(problem, _plan(problem, ())).lower_bound_m == 0


def test_timed_routes_are_the_shortest_that_the_checker_accepts():
    pairs = 0
    for seed in range(60):
        problem = tiny_timed_problem(seed, most_pupils=3)
        assistant, numbers = problem.assistants[0].id, range(len(problem.pupils))
        stops = [
            [
                Stop(pupil.id, None, week, length)
                for week in ((Week.A, Week.B) if pupil.every_other_week else (Week.BOTH,))
                for length in range(len(pupil.lengths) or 1)
            ]
            for pupil in problem.pupils
        ]
        expected = {}
        for order in (order for size in (1, 2) for order in permutations(numbers, size)):
            for day in product(*(stops[number] for number in order)):
                for route in timetables(problem, assistant, 0, day):
                    expected[frozenset(order)] = min(route_m(problem, route), expected.get(frozenset(order), 10**9))
        found = TimedRoutes(problem, assistant, 0, Deadline(PLENTY, lambda: False)).shortest(numbers)
        assert {members: metres for members, (metres, _) in found.items() if len(members) < 3} == expected, seed
        assert not [fault for _, route in found.values() for fault in route_faults(problem, route)]
        pairs += sum(len(members) == 2 for members in expected)
    assert pairs > 5


def test_with_a_clock_a_poor_plan_is_replaced_by_a_proven_one():
    shortened = 0
    for seed in range(120):
        problem = tiny_timed_problem(seed)
        # The best plan for the opposite distances is a poor one for these.
        turned = replace(problem, distances_m=problem.distances_m[::-1, ::-1].copy())
        poor = _plan(problem, solve(turned, Options(iterations=300, threads=1)).plan.routes)
        if check(problem, poor).faults:
            continue
        served = replace(problem, pupils=tuple(problem.pupil_by_id[pupil] for pupil in placements(poor.routes)))
        searched = solve(served, Options(iterations=3000, threads=1, start=poor.routes)).plan
        proven = lower_bound(problem, poor, PLENTY)
        assert (check(problem, proven).faults, proven.unserved) == ((), poor.unserved)
        assert (proven.lower_bound_m or 0) <= searched.total_m, seed
        if not any(pupil.lengths or pupil.persons for pupil in served.pupils):
            assert proven.lower_bound_m == proven.total_m, seed
        shortened += proven.total_m < poor.total_m
    assert shortened > 5
