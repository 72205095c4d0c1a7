"""The default method from problem to routes."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor, wait

from solver.diagnose import shortages
from solver.kernels.packed import NOBODY
from solver.kernels.rng import new_rng
from solver.kernels.state import Records
from solver.options import Options, Phase, Progress, Watch
from solver.paper import first_plan
from solver.plan import Route
from solver.problem import Problem
from solver.search.budget import Budget
from solver.search.seats import Days, days_of, routes_of, seats_of, seats_on_days
from solver.search.strategy import Strategy
from solver.search.terms import Terms, terms_of
from solver.search.tidy import tidy

WATCH_SECONDS = 0.1
_DEFAULT_SECONDS = 10.0
# Beyond this the auction and descent alone would take most of the second in which a search must stop.
_MOST_PUPILS_FOR_AUCTION = 2500


def search(problem: Problem, options: Options, watch: Watch) -> tuple[tuple[Route, ...], int]:
    """The routes of a valid plan, and the number of iterations made."""
    seconds = _DEFAULT_SECONDS if options.seconds is None and options.iterations is None else options.seconds
    budget = Budget(seconds, options.iterations, threading.Event())
    terms = terms_of(problem, options.prices)
    if not len(terms.servable):
        return (), 0
    threads = options.threads or _cores()
    strategy = Strategy(terms, _start(problem, terms, options), options.seed, threads, _missing_hours(problem))
    return routes_of(problem, _run_watched(strategy, budget, watch)), budget.spent


def _missing_hours(problem: Problem) -> int:
    return sum(group.hours_needed - group.hours_available for group in shortages(problem))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(problem: Problem, terms: Terms, options: Options) -> Records:
    packed = terms.packed
    if options.start is not None:
        return seats_of(problem, terms, options.start)
    if (packed.current_assistant != NOBODY).any() or len(problem.pupils) > _MOST_PUPILS_FOR_AUCTION:
        return seats_on_days(terms, packed.current_assistant, packed.current_days)
    return seats_on_days(terms, *first_plan(packed, new_rng(options.seed)))


def _run_watched(strategy: Strategy, budget: Budget, watch: Watch) -> Days:
    def work() -> Days:
        strategy.run(budget)
        return tidy(strategy.terms, days_of(strategy.seats), budget.stop)

    with ThreadPoolExecutor(1, "strategy") as pool:
        running = pool.submit(work)
        try:
            while not watch.should_stop() and wait([running], WATCH_SECONDS).not_done:
                watch.report(_progress(strategy, budget))
        finally:
            budget.stop.set()
    watch.report(_progress(strategy, budget))
    return running.result()


def _progress(strategy: Strategy, budget: Budget) -> Progress:
    score = strategy.best_so_far
    unserved_hours = score.unserved_hours + strategy.terms.unservable_hours
    return Progress(Phase.SEARCHING, budget.share, budget.elapsed, score.metres, unserved_hours)
