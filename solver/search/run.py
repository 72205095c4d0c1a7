"""The default method from problem to routes."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor, wait

from solver.kernels.packed import Packed
from solver.kernels.state import Records
from solver.options import Options, Phase, Progress, Watch
from solver.plan import Route
from solver.problem import Problem
from solver.search.budget import Budget
from solver.search.part import terms_of
from solver.search.seats import days_of, seats_of, seats_on_days
from solver.search.strategy import Strategy

_DEFAULT_SECONDS = 10.0
_WATCH_SECONDS = 0.1


def search(problem: Problem, options: Options, watch: Watch) -> tuple[tuple[Route, ...], int]:
    """The routes of a valid plan, and the number of iterations made."""
    seconds = _DEFAULT_SECONDS if options.seconds is None and options.iterations is None else options.seconds
    budget = Budget(seconds, options.iterations, threading.Event())
    terms = terms_of(problem, options.prices)
    if not len(terms.servable):
        return (), 0
    start = _start(problem, terms.packed, options)
    start[terms.matches.days[range(len(start)), start.assistant] == 0] = (-1, -1)
    strategy = Strategy(terms, start, options.seed, options.threads or os.cpu_count() or 1)
    with ThreadPoolExecutor(1, "strategy") as pool:
        future = pool.submit(strategy.run, budget)
        try:
            while not watch.should_stop() and wait([future], _WATCH_SECONDS).not_done:
                score = strategy.score
                watch.report(
                    Progress(Phase.SEARCHING, budget.share, budget.elapsed, int(score.cost), score.unserved_hours)
                )
        finally:
            budget.stop.set()
        future.result()
    return tuple(
        Route(problem.assistants[assistant].id, day, tuple(problem.pupils[pupil].id for pupil in stops))
        for (assistant, day), stops in sorted(days_of(strategy.seats).items())
    ), budget.spent


def _start(problem: Problem, packed: Packed, options: Options) -> Records:
    if options.start is not None:
        return seats_of(problem, packed, options.start)
    return seats_on_days(packed, packed.current_assistant, packed.current_days)
