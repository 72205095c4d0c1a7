"""The method of Maya, Sörensen and Goos: many times an auction and a descent, and the best plan kept (Algorithm 2)."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.check import Rule, check
from solver.kernels.jit import Rng, new_rng
from solver.kernels.packed import NOBODY, Ints, Packed, pack
from solver.kernels.paper_auction import auction, new_market, new_week
from solver.kernels.paper_descent import descend, new_descent
from solver.kernels.paper_tours import new_tour_tables, shortest_tour
from solver.options import WATCH_SECONDS, Options, Phase, Prices, Progress, UnsupportedRuleError, Watch
from solver.plan import Route, SolverPlan
from solver.problem import Problem, SolverAssistant, SolverPupil

_DEFAULT_ITERATIONS = 1000
_UNLIMITED = 2**62
# As shares of the largest benefit. The paper's 1 ends wars of prices soonest and gives the most varied starts,
# which small problems need; a smaller ε gives shorter ones, which large problems need. An iteration draws one.
_EPSILONS = (1, 0.3, 0.1, 0.03)
_RESTART_EPSILONS = (1, 1)
# For each pupil, when the plan is only a start for the default method.
_FIRST_BIDS, _FIRST_MOVES = 10, 300


class GraspRound(NamedTuple):
    """The outcome of one iteration. The first three fields rank it: less is better."""

    unserved_worth: int
    total_m: int
    iteration: int
    assistant: Ints
    days: Ints


class Iterations:
    """One thread's auction and descent. The benchmark times the two apart."""

    def __init__(self, packed: Packed, halt: NDArray[np.bool_] | None = None) -> None:
        self._packed = packed
        self._halt = np.zeros(1, np.bool_) if halt is None else halt
        self._market, self._descent = new_market(packed), new_descent(packed)
        self._servable = packed.allowed.any(axis=1)
        self._trips_m = packed.distances_m[np.ix_(packed.school, packed.home)]
        self.week = new_week(packed, self._halt)

    def run(self, seed: int, iteration: int) -> GraspRound:
        self.construct(new_rng(seed, iteration))
        self.improve()
        return self.outcome(iteration)

    def construct(self, rng: Rng) -> None:
        """Restart after a war of prices. If every auction ends in one, the last stands."""
        for epsilon in (np.random.default_rng(rng).choice(_EPSILONS), *_RESTART_EPSILONS):
            if self._auction(epsilon * float(self._trips_m.max(initial=1)), _UNLIMITED, rng) or self._halt[0]:
                return

    def construct_near_home(self, rng: Rng) -> None:
        """Run one auction with a small ε: pupils end close to their assistants, and the descent has little to do."""
        nearest_m = self._trips_m.min(axis=1, where=self._packed.allowed, initial=2**31 - 1)[self._servable]
        self._auction(1 + float(nearest_m.sum()) / max(1, len(nearest_m)), _FIRST_BIDS * len(nearest_m), rng)

    def improve(self, most_moves: int = _UNLIMITED, most_steps: int = _UNLIMITED) -> int:
        self._descent.work_left[0] = most_moves
        return descend(self._packed, self.week, self._descent, most_steps)

    def outcome(self, iteration: int) -> GraspRound:
        """Call `improve` first: it costs the days."""
        unserved = self.week.days == 0
        return GraspRound(
            int(self.week.worth[unserved].sum()),
            int(self._descent.day_m.sum()),
            iteration,
            np.where(unserved, NOBODY, self.week.assistant),
            self.week.days.copy(),
        )

    def _auction(self, epsilon_m: float, most_bids: int, rng: Rng) -> bool:
        """Pupils with priority go first. Any of them who find no place then would only keep the others waiting."""
        packed, market = self._packed, self._market
        self.week = new_week(packed, self._halt)
        market.asked[:] = 0
        market.bidding[:] = self._servable & packed.priority
        if not (complete := auction(packed, self.week, market, epsilon_m, most_bids, rng)):
            market.paid[:] = 0
        market.bidding[:] = self._servable & (~packed.priority | (self.week.days != 0))
        return auction(packed, self.week, market, epsilon_m, most_bids, rng) and complete


def first_plan(packed: Packed, rng: Rng) -> tuple[Ints, Ints]:
    """Each pupil's assistant, or NOBODY, and mask of days, after one short auction and descent.

    The move cap and the weekly ceilings are ignored.
    """
    iterations = Iterations(packed)
    iterations.construct_near_home(rng)
    iterations.improve(_FIRST_MOVES * len(packed.school))
    outcome = iterations.outcome(0)
    return outcome.assistant, outcome.days


def compile_kernels() -> None:
    sample = Problem(1, 1, np.ones((2, 2), np.int32), (SolverAssistant("T", 0, (1,)),), (SolverPupil("P", 1, 1, 1),))
    search(sample, Options(iterations=1, threads=1), Watch())


def refuse_unsupported(problem: Problem, options: Options) -> None:
    """The auction knows nothing of routes or of other pupils' moves, so it cannot keep to a limit on either."""
    if problem.clock:
        raise UnsupportedRuleError("a clock")
    if problem.max_moves is not None and problem.max_moves < problem.most_moves:
        raise UnsupportedRuleError("max_moves")
    if any(assistant.max_week_m is not None for assistant in problem.assistants):
        raise UnsupportedRuleError("max_week_m")
    if any(assistant.week_hours is not None for assistant in problem.assistants):
        raise UnsupportedRuleError("week_hours")
    if options.prices != Prices():
        raise UnsupportedRuleError("prices")


def search(problem: Problem, options: Options, watch: Watch) -> tuple[tuple[Route, ...], int]:
    """The best routes, and the iterations made. Each iteration has its own random stream, so threads change nothing."""
    refuse_unsupported(problem, options)
    grasp = _Grasp(pack(problem), options)
    with ThreadPoolExecutor(options.thread_count, "paper") as pool:
        workers = [pool.submit(grasp.work) for _ in range(options.thread_count)]
        try:
            while wait(workers, grasp.next_look_seconds()).not_done and grasp.share() < 1 and not watch.should_stop():
                watch.report(grasp.progress())
        finally:
            grasp.halt[0] = True
    for worker in workers:
        worker.result()
    watch.report(grasp.progress())
    routes = routes_of(problem, grasp.packed, grasp.best) if grasp.best else ()
    return _no_worse_than_start(problem, routes, options.start), grasp.finished


def routes_of(problem: Problem, packed: Packed, outcome: GraspRound) -> tuple[Route, ...]:
    routes, tables = [], new_tour_tables()
    for number, assistant in enumerate(problem.assistants):
        team = np.flatnonzero(outcome.assistant == number)
        for day in range(problem.days):
            if len(visited := team[outcome.days[team] >> day & 1 == 1]):
                schools = packed.school[visited]
                _, stops = shortest_tour(packed.distances_m, assistant.home, schools, len(schools), tables)
                order = (pupil for school in schools[:stops] for pupil in visited[packed.school[visited] == school])
                routes.append(Route(assistant.id, day, tuple(problem.pupils[pupil].id for pupil in order)))
    return tuple(routes)


class _Grasp:
    """What the threads share."""

    def __init__(self, packed: Packed, options: Options) -> None:
        self.packed, self._seed = packed, options.seed
        self._seconds = np.inf if options.seconds is None else options.seconds
        self._iterations = options.iterations or (_DEFAULT_ITERATIONS if options.seconds is None else _UNLIMITED)
        self._started = time.perf_counter()
        self._numbers, self._lock = itertools.count(), threading.Lock()
        self.halt = np.zeros(1, np.bool_)
        self.best: GraspRound | None = None
        self.finished = 0

    def work(self) -> None:
        iterations = Iterations(self.packed, self.halt)
        while not self.halt[0] and (number := next(self._numbers)) < self._iterations:
            # An iteration that is cut short still leaves a valid week.
            outcome = iterations.run(self._seed, number)
            with self._lock:
                self.finished += 1
                if self.best is None or outcome[:3] < self.best[:3]:
                    self.best = outcome

    def share(self) -> float:
        return min(1.0, max(self._elapsed() / max(self._seconds, 1e-9), self.finished / self._iterations))

    def next_look_seconds(self) -> float:
        return min(WATCH_SECONDS, max(self._seconds - self._elapsed(), WATCH_SECONDS / 10))

    def progress(self) -> Progress:
        if (best := self.best) is None:
            return Progress(Phase.SEARCHING, self.share(), self._elapsed(), None, None)
        unserved_hours = int((self.packed.visits * self.packed.hours)[best.days == 0].sum())
        return Progress(Phase.SEARCHING, self.share(), self._elapsed(), best.total_m, unserved_hours)

    def _elapsed(self) -> float:
        return time.perf_counter() - self._started


def _no_worse_than_start(
    problem: Problem, routes: tuple[Route, ...], start: tuple[Route, ...] | None
) -> tuple[Route, ...]:
    """Every iteration begins from nothing, so a start is only one more candidate."""

    def rank(candidate: tuple[Route, ...]) -> tuple[bool, int, int, int]:
        verdict = check(problem, SolverPlan(candidate, (), 0))
        broken = any(fault.rule not in (Rule.WRONG_TOTAL, Rule.MISSING_PUPIL) for fault in verdict.faults)
        left_out = [problem.pupil_by_id[f.pupil] for f in verdict.faults if f.rule == Rule.MISSING_PUPIL and f.pupil]
        priority_hours = sum(pupil.week_hours for pupil in left_out if pupil.priority)
        return broken, priority_hours, sum(pupil.week_hours for pupil in left_out), verdict.total_m

    return routes if start is None else min(start, routes, key=rank)
