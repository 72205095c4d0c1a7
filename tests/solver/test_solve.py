"""The default method as its callers see it. `solve` itself raises if a plan breaks a rule."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from solver.check import check
from solver.generate import institute, paper_problem
from solver.options import Method, Options, Phase, Prices, UnsupportedRuleError, Watch
from solver.plan import Route, SolverPlan
from solver.problem import SolverAssistant, SolverPupil
from solver.solve import solve, warm_up
from tests.solver.builders import FULL_WEEK, along_a_road, solved, teachers
from tests.solver.exhaustive import best_score, score, tiny_problem

INSTITUTE, HAND_MADE = institute(seed=3)
_TAUGHT_BY = teachers(HAND_MADE)
CONTINUED = replace(INSTITUTE, pupils=tuple(replace(p, current_ta=_TAUGHT_BY[p.id]) for p in INSTITUTE.pupils))


@pytest.mark.parametrize("seed", range(80))
def test_a_tiny_problem_gets_its_best_plan(seed):
    problem = tiny_problem(seed)
    assert score(problem, solved(problem, seed=seed)) == best_score(problem)


@pytest.mark.parametrize("threads", [1, 3])
def test_seed_iterations_and_threads_give_one_plan(threads):
    first, again, other = (solved(INSTITUTE, 40_000, threads, seed=seed) for seed in (5, 5, 6))
    assert first == again
    assert first != other


def test_everyone_is_served_without_a_spare_hour():
    assert solved(paper_problem(1, 150, 16, 5), 100_000).unserved == ()


def test_a_brief_search_without_a_spare_hour_keeps_its_gains_whatever_the_seed():
    full, _ = institute(seed=4, spare=0)
    plans = [solved(full, 40_000, seed=seed) for seed in range(1, 9)]
    assert {plan.unserved for plan in plans} == {()}
    assert max(plan.total_m for plan in plans) < 1.1 * min(plan.total_m for plan in plans)


@pytest.mark.parametrize("budget", [{"iterations": 0}, {"iterations": 1}, {"seconds": 0.0}, {"seconds": 0.001}])
def test_no_budget_still_gives_a_plan_for_nearly_everyone(budget):
    assert len(solve(INSTITUTE, Options(**budget)).plan.unserved) <= 10


def test_a_tiny_problem_does_not_use_up_a_long_budget():
    assert solve(tiny_problem(1), Options(iterations=10**9)).iterations < 10**6


def test_a_valid_start_is_never_made_worse():
    good = solved(INSTITUTE, 100_000)
    for iterations in (0, 500, 5000):
        plan = solved(INSTITUTE, iterations, start=good.routes)
        assert (plan.unserved, plan.total_m <= good.total_m) == ((), True)


def test_a_start_that_breaks_every_rule_is_mended():
    assistants = [SolverAssistant("A", 0, (2, 0, 2)), SolverAssistant("B", 9, (2, 2, 2))]
    pupils = [
        SolverPupil("p", 1, 2, 2),
        SolverPupil("q", 8, 1, 2, barred_tas=frozenset("A")),
        SolverPupil("r", 7, 1, 2, days=(1,)),
    ]
    start = (
        Route("A", 0, ("p", "p", "q", "who", "r")),
        Route("A", 1, ("p",)),
        Route("gone", 0, ("q",)),
        Route("B", 9, ("r",)),
    )
    plan = solved(along_a_road(assistants, pupils), start=start)
    assert (teachers(plan.routes), plan.total_m) == ({"p": "A", "q": "B", "r": "B"}, 10_000)


def test_more_moves_save_more_and_each_cap_is_used():
    plans = {cap: solved(replace(CONTINUED, max_moves=cap), 60_000) for cap in (10, 40)}
    assert [plan.unserved for plan in plans.values()] == [(), ()]
    assert plans[40].total_m < plans[10].total_m
    assert 10 < check(CONTINUED, plans[40]).moves <= 40


def test_ceilings_that_nobody_can_keep_serve_nobody():
    grounded = tuple(SolverAssistant(id_, 0, FULL_WEEK, max_week_m=1999) for id_ in "AB")
    assert solved(along_a_road(grounded, [SolverPupil(f"p{km}", km, 1, 1) for km in range(1, 9)])).routes == ()


def test_a_stop_ends_a_search_that_has_no_other_end():
    seen = []
    warm_up()
    result = solve(INSTITUTE, Options(seconds=1e6), Watch(seen.append, lambda: len(seen) >= 3))
    assert [progress.phase for progress in seen] == [Phase.SEARCHING] * 4
    assert seen[-1].best_m >= result.plan.total_m > 0


def test_a_stop_at_once_returns_the_first_plan():
    warm_up()
    assert solve(INSTITUTE, Options(seconds=1e6), Watch(should_stop=lambda: True)).plan.routes


def test_an_error_in_the_watch_ends_the_search():
    def fail(progress):
        raise KeyError("gone")

    with pytest.raises(KeyError):
        solve(INSTITUTE, Options(seconds=1e6), Watch(fail))


def test_the_last_report_is_the_plan():
    seen = []
    plan = solve(tiny_problem(179), Options(iterations=20_000), Watch(seen.append)).plan
    assert (seen[-1].best_m, seen[-1].unserved_hours) == (plan.total_m, score(tiny_problem(179), plan).unserved_hours)


def test_the_papers_method_refuses_a_cap_by_name():
    with pytest.raises(UnsupportedRuleError, match="max_moves"):
        solved(replace(CONTINUED, max_moves=3), method=Method.PAPER)


class TestPrices:
    assistants = (SolverAssistant("near", 0, (2, 2)), SolverAssistant("far", 10, (2, 2)))

    @pytest.mark.parametrize(("price_m", "chosen"), [(11_999, "near"), (12_000, "far")])
    def test_an_assistant_changes_only_for_more_than_her_price(self, price_m, chosen):
        problem = along_a_road(self.assistants, [SolverPupil("p", 2, 1, 1, current_ta="far")])
        assert teachers(solved(problem, prices=Prices(changed_assistant_m=price_m)).routes) == {"p": chosen}

    @pytest.mark.parametrize(("price_m", "total_m"), [(3999, 4000), (4000, 8000)])
    def test_days_change_only_for_more_than_their_price(self, price_m, total_m):
        pupils = [SolverPupil(f"p{day}", 2, 1, 1, current_days=(day,)) for day in (0, 1)]
        assert solved(along_a_road(self.assistants, pupils), prices=Prices(changed_days_m=price_m)).total_m == total_m

    @pytest.mark.parametrize(("price_m", "chosen"), [(5999, "near"), (6001, "far")])
    def test_resemblance_is_paid_for_each_plan(self, price_m, chosen):
        prices = Prices(resemblance_m=price_m, unlike=((Route("near", 0, ("p",)),), (Route("near", 1, ("p", "who")),)))
        plan = solved(along_a_road(self.assistants, [SolverPupil("p", 2, 1, 1)]), prices=prices)
        assert teachers(plan.routes) == {"p": chosen}

    @pytest.mark.parametrize(("uneven", "chosen"), [(0.0, "near"), (5.0, "far")])
    def test_uneven_km_hand_a_near_pupil_to_the_one_who_drives_far(self, uneven, chosen):
        assistants = (SolverAssistant("near", 0, (1, 0)), SolverAssistant("far", 3, (1, 1)))
        pupils = [SolverPupil("remote", 9, 1, 1, pinned_ta="far"), SolverPupil("p", 1, 1, 1)]
        plan = solved(along_a_road(assistants, pupils), prices=Prices(uneven=uneven, even_m_per_hour=8000))
        assert teachers(plan.routes)["p"] == chosen

    @pytest.mark.parametrize(("price_m", "near_hours"), [(0, 8), (1000, 6), (100_000, 4)])
    def test_a_price_on_the_load_evens_out_the_share_of_hours_used(self, price_m, near_hours):
        assistants = (SolverAssistant("near", 0, (2,) * 4), SolverAssistant("far", 10, (2,) * 4))
        problem = along_a_road(assistants, [SolverPupil(f"p{number}", 1, 1, 2) for number in range(4)])
        plan = solved(problem, prices=Prices(uneven_load_m=price_m))
        assert 2 * list(teachers(plan.routes).values()).count("near") == near_hours

    def test_a_part_timer_gets_her_share_and_not_half(self):
        assistants = (SolverAssistant("full", 0, (4, 4, 4)), SolverAssistant("part", 0, (4, 0, 0)))
        problem = along_a_road(assistants, [SolverPupil(f"p{number}", 0, 1, 1) for number in range(8)])
        assert list(teachers(solved(problem, prices=Prices(uneven_load_m=1)).routes).values()).count("part") == 2

    @pytest.mark.parametrize(("price_m", "chosen"), [(11_999, "near"), (12_001, "far")])
    def test_a_school_gets_a_second_assistant_only_for_more_than_her_price(self, price_m, chosen):
        pupils = [SolverPupil("kept", 2, 1, 2, pinned_ta="far"), SolverPupil("p", 2, 1, 2)]
        plan = solved(along_a_road(self.assistants, pupils), prices=Prices(assistant_at_school_m=price_m))
        assert teachers(plan.routes)["p"] == chosen

    def test_no_price_costs_a_served_hour(self):
        problem = along_a_road(
            self.assistants, [SolverPupil("p", 2, 1, 1, current_ta="far", barred_tas=frozenset({"far"}))]
        )
        prices = Prices(changed_assistant_m=10**12, uneven=1000.0, uneven_load_m=10**9, assistant_at_school_m=10**10)
        assert solved(problem, prices=prices) in [SolverPlan((Route("near", day, ("p",)),), (), 4000) for day in (0, 1)]


@pytest.mark.slow
def test_no_kernel_reads_or_writes_out_of_bounds():
    script = """
from solver.generate import institute, paper_problem
from solver.options import Method, Prices
from tests.solver.builders import solved
from tests.solver.exhaustive import tiny_problem
from tests.solver.test_cases import test_a_day_of_forty_stops_is_driven_in_order
from tests.solver.timed_tiny import tiny_timed_problem

for seed in range(40):
    solved(tiny_timed_problem(seed), 1000, prices=Prices(assistant_at_school_m=seed % 2))
    solved(tiny_problem(seed), 1000, prices=Prices(uneven=seed % 2))
    solved(tiny_problem(seed, ceilings=False, cap=False), 3, method=Method.PAPER)
solved(institute(1)[0], 20_000, 2)
solved(paper_problem(1, 60, 6, 7), 2, method=Method.PAPER)
test_a_day_of_forty_stops_is_driven_in_order()
"""
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", script], env=checked, cwd=root, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_region_is_annealed_in_districts_and_repeats():
    region, hand_made = institute(seed=1, size=3)
    first, again = (solved(region, 150_000, 2) for _ in range(2))
    assert (first.unserved, first) == ((), again)
    assert first.total_m < 0.9 * check(region, SolverPlan(hand_made, (), 0)).total_m
