"""The kernels' running sums and predictions, against a slow and obvious count."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from solver.generate import paper_problem
from solver.kernels.anneal import load_plan
from solver.kernels.jit import lean_kernel, new_rng
from solver.kernels.moves import pick_exchange, pick_ruin
from solver.kernels.trial import try_picks
from solver.options import Prices
from solver.plan import Route
from solver.search.assignments import empty_assignments
from solver.search.part import Part
from solver.search.priced import price_problem
from tests.solver.exhaustive import moved_children, tiny_problem, with_children

_PRICES = Prices(3000, 700, 0.5, 4000, 900, ((Route("T0", 0, ("P0", "P1")),),), 40, 1100)


@lean_kernel
def _trial(search, exchange, limit):
    search.status.trials += 1
    search.status.pick_count = 0
    if exchange:
        pick_exchange(search, limit)
    else:
        pick_ruin(search)
    return try_picks(search, None, limit)


def _priced_search(problem, seed):
    priced = price_problem(problem, _PRICES)
    part = Part(priced, np.arange(len(problem.assistants)), priced.servable)
    search, chance = part.new_search(new_rng(seed)), np.random.default_rng(seed)
    search.routes.hour_price = chance.uniform(0, 9000, search.routes.shape)
    for price, highest in (("hour_price", 9000), ("scarcity_price", 3000), ("metre_price", 2)):
        search.assistants[price] = chance.uniform(0, highest, len(search.assistants))
    search.status.move_price, search.status.unserved_price = 5000, (15_000, 30_000)
    load_plan(search, None, empty_assignments(len(search.pupils)))
    return [problem.pupils[number] for number in priced.servable], search


def _week(search, assistant):
    """The pupils of each day, found by walking the rings."""
    week = []
    for after in search.links.after.tolist():
        week.append([])
        node = after[len(search.pupils) + assistant]
        while node < len(search.pupils):
            week[-1].append(node)
            node = after[node]
    return week


def _count(problem, pupils, search):
    """The objective, and the penalties on top of it."""
    cost = penalties = 0
    served = {}
    for number, assistant in enumerate(problem.assistants):
        own, metres, hours = search.assistants[number], 0, 0
        for day, stops in enumerate(_week(search, number)):
            places = [assistant.home, *(pupils[stop].school for stop in stops), assistant.home] if stops else []
            metres += sum(int(problem.distances_m[leg]) for leg in pairwise(places))
            hours += (load := sum(pupils[stop].hours for stop in stops))
            penalties += search.routes[number, day].hour_price * max(load - assistant.hours[day], 0)
            for stop in stops:
                served.setdefault(pupils[stop], (assistant.id, []))[1].append(day)
        cost += metres + int(_PRICES.uneven * max(metres - _PRICES.even_m_per_hour * hours, 0))
        cost += int(own.load_price * hours * hours)
        cost += _PRICES.assistant_at_school_m * len({pupils[p].school for day in _week(search, number) for p in day})
        penalties += own.hour_price * max(hours - sum(assistant.hours), 0) + own.scarcity_price * hours
        if assistant.max_week_m is not None and metres > assistant.max_week_m:
            penalties += own.metre_price * (metres - assistant.max_week_m + search.status.scale_m)
    for pupil, (assistant_id, days) in served.items():
        assert tuple(days) in problem.day_patterns(pupil)
        assert pupil.allows(problem.assistant_by_id[assistant_id])
        cost += _PRICES.changed_assistant_m * len(moved_children([(pupil, assistant_id)]))
        cost += _PRICES.changed_days_m * (pupil.current_days not in (None, tuple(days)))
        cost += _PRICES.resemblance_m * (assistant_id == "T0" and pupil.id in ("P0", "P1"))
    moves = len(moved_children((pupil, assistant_id) for pupil, (assistant_id, _) in served.items()))
    assert search.status.moves == moves
    penalties += search.status.move_price * max(moves - search.status.max_moves, 0)
    penalties += sum(search.status.unserved_price[int(p.priority)] * p.week_hours for p in pupils if p not in served)
    return cost, penalties


def _problems():
    tiny = [tiny_problem(seed) for seed in range(40)]
    tiny += [with_children(problem, seed) for seed, problem in enumerate(tiny[:20])]
    larger = paper_problem(1, 30, 4, 5)
    # A second visit to one school is not free here, nor is any way back as long as the way there.
    rough = np.random.default_rng(1).integers(1, 30_000, larger.distances_m.shape, np.int32)
    return [p for p in [*tiny, larger, replace(larger, distances_m=rough)] if len(price_problem(p, _PRICES).servable)]


@pytest.mark.parametrize(("seed", "problem"), list(enumerate(_problems())))
def test_a_trial_changes_the_plan_by_what_it_predicts_or_not_at_all(seed, problem):
    pupils, search = _priced_search(problem, seed)
    before = sum(_count(problem, pupils, search))
    for number in range(20 * len(pupils)):
        weeks = [_week(search, assistant) for assistant in range(len(problem.assistants))]
        limit = float(number % 5 * 10_000)
        predicted = _trial(search, number % 2 == 1, limit)
        cost, penalties = _count(problem, pupils, search)
        assert search.status.cost == pytest.approx(cost, abs=0.01)
        if predicted == np.inf:
            assert [_week(search, assistant) for assistant in range(len(problem.assistants))] == weeks
        else:
            assert cost + penalties - before == pytest.approx(predicted, abs=0.01)
            assert predicted <= limit + 1e-6  # sums of floats
        before = cost + penalties
