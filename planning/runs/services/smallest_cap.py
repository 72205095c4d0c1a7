"""When a cap on moves leaves pupils unserved: the smallest cap found that serves them."""

from dataclasses import replace
from typing import NamedTuple

from planning.runs.services.jobs import Job
from solver.check import check
from solver.diagnose import unservable
from solver.options import Method, Options, Prices, Watch
from solver.plan import Plan, Route
from solver.problem import Problem
from solver.solve import solve

_MOST_TRIES = 6
_SHARE_A_TRY = 0.2


class WiderCap(NamedTuple):
    max_moves: int
    unserved_before: int
    unserved_after: int
    routes: tuple[Route, ...]


def smallest_cap(job: Job, problem: Problem, capped: Plan, options: Options) -> WiderCap | None:
    """None if lifting the cap serves no more hours than `capped` does."""
    if problem.max_moves is None or len(capped.unserved) <= len(unservable(problem)) or job.should_stop():
        return None

    def attempt(cap: int | None, start: Plan, number: int) -> Plan:
        job.report(phase="widening", share=number / (_MOST_TRIES + 1))
        brief = _brief(problem, options, start)
        return solve(replace(problem, max_moves=cap), brief, Watch(should_stop=job.should_stop)).plan

    best = attempt(None, capped, 0)
    if _shortfall(problem, best) >= _shortfall(problem, capped):
        return None
    too_few, enough = problem.max_moves, check(problem, best).moves
    for number in range(1, _MOST_TRIES + 1):
        if enough - too_few <= 1 or job.should_stop():
            break
        cap = (too_few + enough) // 2
        tried = attempt(cap, capped, number)
        if _shortfall(problem, tried) <= _shortfall(problem, best):
            best, enough = tried, check(problem, tried).moves
        else:
            too_few = cap
    before, after = (problem.count_children(entry.pupil for entry in plan.unserved) for plan in (capped, best))
    return WiderCap(max(enough, problem.max_moves), before, after, best.routes)


def _brief(problem: Problem, options: Options, start: Plan) -> Options:
    """A short search in which a move costs more than it is likely to save, so that only needed moves are made."""
    return replace(
        options,
        seconds=options.seconds and options.seconds * _SHARE_A_TRY,
        method=Method.DEFAULT,
        start=start.routes,
        prices=Prices(changed_assistant_m=2 * int(problem.distances_m.max())),
    )


def _shortfall(problem: Problem, plan: Plan) -> tuple[int, int]:
    pupils = [problem.pupil_by_id[entry.pupil] for entry in plan.unserved]
    return sum(pupil.week_hours for pupil in pupils if pupil.priority), sum(pupil.week_hours for pupil in pupils)
