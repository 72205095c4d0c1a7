import random
import threading
from dataclasses import replace
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from solver import paper
from solver.check import check
from solver.diagnose import explain
from solver.generate import institute, paper_problem
from solver.itinerary import route_m
from solver.kernels.jit import new_rng
from solver.kernels.packed import NOBODY, pack
from solver.kernels.paper_descent import WORTH_M
from solver.kernels.paper_tours import new_tour_tables, shortest_tour
from solver.options import Options, Prices, UnsupportedRuleError, Watch
from solver.plan import Route, SolverPlan, placements
from solver.problem import Problem, SolverAssistant, SolverPupil
from tests.solver.exhaustive import best_score, score, tiny_problem


def _checked(problem, routes):
    plan = SolverPlan(routes, explain(problem, routes), sum(route_m(problem, route) for route in routes))
    assert check(problem, plan).faults == ()
    return plan


def _search(problem, **options):
    return _checked(problem, paper.search(problem, Options(**{"threads": 1, **options}), Watch())[0])


def _length(distances_m, home, order):
    return sum(int(distances_m[leg]) for leg in pairwise([home, *order, home]))


def _matrix(seed, places):
    distances_m = np.random.default_rng(seed).integers(0, 1000, (places, places), dtype=np.int32)
    distances_m.flags.writeable = False
    return distances_m


@pytest.mark.parametrize("stops", range(1, 9))
def test_a_tour_is_the_shortest_of_all_orders(stops):
    distances_m, schools = _matrix(stops, 9), np.arange(1, stops + 1)
    metres, found = shortest_tour(distances_m, 0, schools, stops, new_tour_tables())
    assert (found, sorted(schools)) == (stops, list(range(1, stops + 1)))
    assert metres == _length(distances_m, 0, schools) == min(_length(distances_m, 0, o) for o in permutations(schools))


def test_a_long_tour_visits_each_school_once_however_they_are_listed():
    distances_m, lengths = _matrix(1, 21), set()
    for seed in range(3):
        schools = np.random.default_rng(seed).permutation([*range(1, 21), 5])
        metres, stops = shortest_tour(distances_m, 0, schools, 21, new_tour_tables())
        assert sorted(schools[:stops]) == list(range(1, 21))
        assert metres == _length(distances_m, 0, schools[:stops]) + distances_m[5, 5]
        lengths.add(metres)
    assert len(lengths) == 1


@pytest.mark.parametrize("seed", range(5))
def test_the_auction_serves_everyone_without_a_spare_hour(seed):
    problem = paper_problem(seed, 150, 16, 5, long=True)
    iterations = paper.Iterations(packed := pack(problem))
    iterations.construct(new_rng(seed))
    iterations.improve(most_steps=0)
    assert _checked(problem, paper.routes_of(problem, packed, iterations.outcome(0))).unserved == ()


def test_each_moves_predicted_change_is_its_real_change():
    steps = 0
    for problem in [
        *(tiny_problem(seed, ceilings=False, cap=False) for seed in range(150)),
        paper_problem(1, 40, 5, 5),
    ]:
        # Without an auction the descent starts from an empty week, and so makes the moves that serve pupils too.
        for with_auction in (False, True):
            iterations = paper.Iterations(packed := pack(problem))
            if with_auction:
                iterations.construct(new_rng(1))
            iterations.improve(most_steps=0)
            before = iterations.outcome(0)
            while predicted := iterations.improve(most_steps=1):
                after = iterations.outcome(0)
                assert after.total_m == _checked(problem, paper.routes_of(problem, packed, after)).total_m
                served = before.unserved_worth - after.unserved_worth
                assert predicted == after.total_m - before.total_m - WORTH_M * served < 0
                before, steps = after, steps + 1
    assert steps > 300


def _papers_exchanges(problem, placed):
    """Section 4.3 to the letter, as {pupil: (assistant, days)}."""
    for one, other in combinations(problem.pupils, 2):
        if (one.visits, one.hours) == (other.visits, other.hours):
            yield {one.id: placed[other.id], other.id: placed[one.id]}
    singles = [pupil for pupil in problem.pupils if pupil.visits == 1]
    for first, second in permutations(singles, 2):
        (assistant, first_days), (seconds_assistant, second_days) = placed[first.id], placed[second.id]
        days = tuple(sorted({*first_days, *second_days}))
        for pupil in problem.pupils:
            balanced = first.hours == second.hours and pupil.week_hours == 2 * first.hours
            if assistant == seconds_assistant and balanced and pupil.visits == len(days):
                source, own = placed[pupil.id]
                yield {pupil.id: (assistant, days), first.id: (source, own[:1]), second.id: (source, own[-1:])}


def _metres_if_valid(problem, placed):
    routes = []
    for assistant in problem.assistants:
        for day in range(problem.days):
            ids = [id_ for id_, (who, days) in placed.items() if who == assistant.id and day in days]
            orders = (Route(assistant.id, day, order) for order in permutations(ids))
            routes.append(min(orders, key=lambda route: route_m(problem, route)))
    total_m = sum(route_m(problem, route) for route in routes)
    return None if check(problem, SolverPlan(tuple(routes), (), total_m)).faults else total_m


@pytest.mark.parametrize("seed", range(4))
def test_after_the_descent_none_of_the_papers_exchanges_gains(seed):
    problem = paper_problem(seed, 14, 3, 4)
    plan = _search(problem, iterations=1)
    placed = placements(plan.routes)
    neighbours = [_metres_if_valid(problem, placed | move) for move in _papers_exchanges(problem, placed)]
    assert min(metres for metres in neighbours if metres is not None) >= plan.total_m


def test_tiny_problems_are_served_as_fully_as_they_can_be():
    for seed in range(150):
        problem = tiny_problem(seed, ceilings=False, cap=False)
        assert score(problem, _search(problem, iterations=30))[:2] == best_score(problem)[:2], seed


def test_a_seed_and_a_count_give_one_plan_on_any_number_of_threads():
    problem = paper_problem(1, 60, 7, 5)
    plan = _search(problem, iterations=6, seed=3)
    assert plan == _search(problem, iterations=6, seed=3, threads=3) != _search(problem, iterations=6, seed=4)


def test_when_hours_are_short_pupils_with_priority_are_served():
    problem, _ = institute(1, spare=0)
    extra = tuple(replace(pupil, id=f"new {pupil.id}") for pupil in problem.pupils[:30])
    problem = replace(problem, pupils=extra + tuple(replace(pupil, priority=True) for pupil in problem.pupils))
    assert [entry.pupil for entry in _search(problem, iterations=2).unserved] == [pupil.id for pupil in extra]


def test_a_stop_ends_even_one_endless_iteration_with_a_valid_plan():
    rng = random.Random(1)
    pupils = tuple(SolverPupil(f"P{n}", rng.randrange(300), 1, 1) for n in range(600))
    problem = Problem(
        2, 1, _matrix(1, 300), (SolverAssistant("A", 0, (200, 200)), SolverAssistant("B", 1, (200, 200))), pupils
    )
    reported = threading.Event()
    routes, iterations = paper.search(
        problem, Options(seconds=3600, threads=1), Watch(lambda _: reported.set(), reported.is_set)
    )
    assert (iterations, _checked(problem, routes).unserved) == (1, ())


def test_a_valid_start_is_kept_unless_beaten_and_a_broken_one_is_dropped():
    problem = paper_problem(2, 40, 5, 5)
    good, poor = _search(problem, iterations=100), _search(problem, iterations=1)
    assert good.total_m < poor.total_m
    assert _search(problem, iterations=1, start=good.routes) == good
    assert _search(problem, iterations=1, start=(*good.routes, Route("unknown", 0, ()))) == poor


def test_rules_that_the_method_cannot_keep_are_refused_by_name():
    problem = Problem(
        1, 1, _matrix(1, 1), (SolverAssistant("A", 0, (1,)),), (SolverPupil("P", 0, 1, 1, current_ta="A"),)
    )
    for rule, variant, options in [
        ("max_moves", replace(problem, max_moves=0), {}),
        ("max_week_m", replace(problem, assistants=(SolverAssistant("A", 0, (1,), max_week_m=5),)), {}),
        ("prices", problem, {"prices": Prices(changed_days_m=1)}),
    ]:
        with pytest.raises(UnsupportedRuleError, match=rule):
            _search(variant, iterations=1, **options)


@pytest.mark.parametrize(("assistants", "pupils"), [(0, 0), (1, 0), (0, 1)])
def test_a_problem_without_people_has_an_empty_plan(assistants, pupils):
    problem = Problem(
        1, 1, _matrix(1, 1), (SolverAssistant("A", 0, (1,)),) * assistants, (SolverPupil("P", 0, 1, 1),) * pupils
    )
    assert _search(problem, iterations=2).routes == ()
    assert paper.first_plan(pack(problem), new_rng(1))[0].tolist() == [NOBODY] * pupils
