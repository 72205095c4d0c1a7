"""The one way to a plan: compile if need be, search, explain who is left out, and have the checker judge it."""

import threading
import time
from concurrent.futures import Future, wait

import numpy as np

from solver import paper
from solver.check import check
from solver.clock import Clock, TravelMode
from solver.diagnose import explain
from solver.itinerary import total_m
from solver.options import WATCH_SECONDS, Method, Options, Phase, Progress, Result, Watch
from solver.plan import Route, SolverPlan
from solver.problem import Problem, SolverAssistant, SolverPupil
from solver.search import strategy
from solver.search.tidy import tidy_routes

# By whether the kernels are those with a clock.
_compilations: dict[bool, Future[None]] = {}


def solve(problem: Problem, options: Options | None = None, watch: Watch | None = None) -> Result:
    """The best valid plan found when the budget ends or `watch` says stop. Stopped while compiling, it is empty."""
    options, watch = options or Options(), watch or Watch()
    if options.method == Method.PAPER:
        paper.refuse_unsupported(problem, options)
    if not _await_kernels(problem.clock is not None, watch):
        return Result(_plan(problem, ()), 0.0, 0)
    started = time.perf_counter()
    if options.method == Method.PAPER:
        routes, iterations = paper.search(problem, options, watch)
        routes = tidy_routes(problem, routes)
    else:
        routes, iterations = strategy.search(problem, options, watch)
    plan = _plan(problem, routes)
    if faults := check(problem, plan).faults:
        raise RuntimeError(f"the search made a plan that breaks a rule, which is a bug: {faults[0]}")
    return Result(plan, time.perf_counter() - started, iterations)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache. Safe to call often and from any thread."""
    for has_clock in (True, False):
        _await_kernels(has_clock, Watch())


def _await_kernels(has_clock: bool, watch: Watch) -> bool:
    new: Future[None] = Future()
    if (compilation := _compilations.setdefault(has_clock, new)) is new:
        # A daemon, so that neither a stop nor the end of the process waits for the compiler.
        threading.Thread(target=_compile, args=(has_clock, new), name="compile", daemon=True).start()
    while wait([compilation], WATCH_SECONDS).not_done:
        watch.report(Progress(Phase.COMPILING, 0.0, 0.0, None, None))
        if watch.should_stop():
            return False
    compilation.result()
    return True


def _compile(has_clock: bool, compilation: Future[None]) -> None:
    pupils = tuple(SolverPupil(id_, 1, 1, 1, duration_s=int(has_clock)) for id_ in "ab")
    clock = Clock(TravelMode(seconds_per_km=1)) if has_clock else None
    sample = Problem(1, 1, np.ones((2, 2), np.int32), (SolverAssistant("t", 0, (2,)),), pupils, clock=clock)
    try:
        if not has_clock:
            paper.compile_kernels()
        strategy.search(sample, Options(iterations=100, threads=1), Watch())
    except Exception as error:
        compilation.set_exception(error)
    else:
        compilation.set_result(None)


def _plan(problem: Problem, routes: tuple[Route, ...]) -> SolverPlan:
    return SolverPlan(routes, explain(problem, routes), total_m(problem, routes))
