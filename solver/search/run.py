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
from solver.search.assignments import assignments_of, assignments_on_days, current_routes, days_of, routes_of
from solver.search.budget import Budget
from solver.search.priced import PricedProblem, price_problem
from solver.search.starts import timed_routes
from solver.search.strategy import Strategy
from solver.search.tidy import SECONDS_WHEN_STOPPED, tidy

WATCH_SECONDS = 0.1
_DEFAULT_SECONDS = 10.0
# Beyond this the auction and descent alone would take most of the second in which a search must stop.
_MOST_PUPILS_FOR_AUCTION = 2500
_DESCENT_ITERATIONS, _DESCENT_ITERATIONS_A_PUPIL = 1000, 40


def search(problem: Problem, options: Options, watch: Watch) -> tuple[tuple[Route, ...], int]:
    """The routes of a valid plan, and the number of iterations made."""
    seconds = _DEFAULT_SECONDS if options.seconds is None and options.iterations is None else options.seconds
    budget = Budget(seconds, options.iterations, threading.Event())
    priced = price_problem(problem, options.prices)
    if not len(priced.servable):
        return (), 0
    threads = options.threads or _cores()
    strategy = Strategy(priced, _start(problem, priced, options), options.seed, threads, _missing_hours(problem))
    return _run_watched(problem, strategy, budget, watch), budget.spent


def _missing_hours(problem: Problem) -> int:
    return sum(group.hours_needed - group.hours_available for group in shortages(problem))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(problem: Problem, priced: PricedProblem, options: Options) -> Records:
    packed = priced.packed
    if options.start is not None:
        return assignments_of(problem, priced, options.start)
    if problem.clock:
        return assignments_of(problem, priced, current_routes(problem))
    if (packed.current_assistant != NOBODY).any() or len(problem.pupils) > _MOST_PUPILS_FOR_AUCTION:
        return assignments_on_days(priced, packed.current_assistant, packed.current_days)
    return assignments_on_days(priced, *first_plan(packed, new_rng(options.seed)))


def _tidied(problem: Problem, strategy: Strategy, stop: threading.Event) -> tuple[Route, ...]:
    if not (clock := strategy.priced.clock):
        return routes_of(problem, tidy(strategy.priced, days_of(strategy.assignments), stop))
    if known := sum(bool(pupil.current_ta or pupil.current_days or pupil.current_week) for pupil in problem.pupils):
        iterations = _DESCENT_ITERATIONS + _DESCENT_ITERATIONS_A_PUPIL * known
        strategy.undo_needless_changes(
            Budget(SECONDS_WHEN_STOPPED if stop.is_set() else None, iterations, threading.Event())
        )
    return timed_routes(problem, clock, strategy.assignments)


def _run_watched(problem: Problem, strategy: Strategy, budget: Budget, watch: Watch) -> tuple[Route, ...]:
    def work() -> tuple[Route, ...]:
        strategy.run(budget)
        return _tidied(problem, strategy, budget.stop)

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
    unserved_hours = score.unserved_hours + strategy.priced.unservable_hours
    return Progress(Phase.SEARCHING, budget.share, budget.elapsed, score.metres, unserved_hours)
