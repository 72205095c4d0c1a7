"""The stages of the default method: serve all who can be served, anneal the whole, then cross and anneal parts."""

import math
import random
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import numpy as np

from solver.diagnose import shortages
from solver.kernels.jit import new_rng
from solver.kernels.packed import NOBODY
from solver.kernels.state import Records
from solver.options import WATCH_SECONDS, Options, Phase, Progress, Watch
from solver.paper import first_plan
from solver.plan import Route
from solver.problem import Problem
from solver.search.annealer import DISTRICT, PART, WHOLE, Annealer, Budget, CoolingSchedule, Score
from solver.search.assignments import assignments_of, assignments_on_days, current_routes, days_of, routes_of
from solver.search.part import Part
from solver.search.population import Groups, KeptPlan, PartJob
from solver.search.priced import PricedProblem, price_problem
from solver.search.starts import timed_routes
from solver.search.tidy import SECONDS_WHEN_STOPPED, tidy

# Shares of what is left of the budget when the stage begins.
_SERVE_MORE_SHARE = 0.05
_INSIST_SHARE = 0.3
# A long annealing meets no valid plan while it is hot, so a brief one first gives the user something to see.
_SKETCH_SHARE, _SKETCH_ITERATIONS = 0.03, 60_000
_WHOLE_SHARE, _POPULATION_SHARE = 0.55, 0.45
# The population is the square root of the budget in these units, so that its members get both more and better.
_POPULATION_ITERATIONS_A_PUPIL, _MOST_MEMBERS = 600, 24
_HEATING_SHARE = 0.03
_WHOLE_SHARE_IF_LARGE = 0.15
# With no spare hour, settling can take longer than a brief annealing leaves for it, and all its gains would be lost.
_OVERTIME_SHARE, _OVERTIME_ITERATIONS_A_PUPIL = 0.8, 100
_DISTRICTS_SHARE = 0.55
_DISTRICT_PUPILS = 150
_LARGE = 3 * _DISTRICT_PUPILS
_SWEEPS = 4  # how many districts a pupil is in, on average
# At the start of the budget and at its end: parts grow and get longer as the easy gains run out.
_PART_PUPILS = 34, 46
_PART_ITERATIONS_A_PUPIL, _PART_ITERATIONS_A_PUPIL_WITH_CLOCK = (50, 150), (35, 100)
_CROSSOVER_SHARE = 0.75
_CROSSOVER_PUPILS, _CROSSOVER_ITERATIONS_A_PUPIL = 28, 40
# Cool enough to keep what the donor brings.
_CROSSOVER = PART._replace(temperature=(0.25, 0.06))
_DEFAULT_SECONDS = 10.0
# Beyond this the auction and descent alone would take most of the second in which a search must stop.
_MOST_PUPILS_FOR_AUCTION = 2500
_DESCENT_ITERATIONS, _DESCENT_ITERATIONS_A_PUPIL = 1000, 40

_Work = Callable[[Annealer, Budget], None]


class Strategy:
    """`assignments` is always a valid plan, and never gets worse."""

    def __init__(
        self, priced: PricedProblem, assignments: Records, seed: int, threads: int, missing_hours: int
    ) -> None:
        """`missing_hours` are proven to stay unserved, so that the search need not try."""
        self.priced, self._seed, self._threads = priced, seed, threads
        self._missing_hours = missing_hours
        self._chance = random.Random(seed)
        self._streams = 0
        self._whole = Part(priced, np.arange(len(priced.packed.home)), priced.servable)
        self._groups = Groups(self._whole, self._chance)
        # A small problem is one part. With a clock or districts, crossover has not been shown to gain.
        self._crosses = _PART_PUPILS[1] < len(priced.servable) <= _LARGE and not priced.clock
        # So many iterations without a gain mean that there is none. Only small problems get that far.
        self._patience = 10_000 + 200 * len(priced.servable) ** 3
        self._rivals = [self._annealer(self._whole, assignments)]
        self._rivals[0].make_valid()
        self._population = [KeptPlan(self._rivals[0], assignments)]

    @property
    def assignments(self) -> Records:
        return self._best.assignments

    @property
    def best_so_far(self) -> Score:
        """The best score of any thread, which another thread may read to show progress."""
        return min(self._best.score, *(annealer.score for annealer in self._rivals))

    def run(self, budget: Budget) -> None:
        with ThreadPoolExecutor(self._threads, "search") as pool:
            if self._might_serve_more:
                self._race(
                    pool, budget, _SERVE_MORE_SHARE, partial(Annealer.serve_more, enough_hours=self._missing_hours)
                )
            if self._might_serve_more:
                self._race(
                    pool, budget, _INSIST_SHARE, partial(Annealer.cool, schedule=WHOLE, insist=True), overtime=True
                )
            if len(self._whole.pupils) <= _LARGE:
                self._race(pool, budget, _SKETCH_SHARE, partial(Annealer.cool, schedule=PART), _SKETCH_ITERATIONS)
                self._anneal_population(pool, budget)
            else:
                self._race(pool, budget, _WHOLE_SHARE_IF_LARGE, partial(Annealer.cool, schedule=WHOLE))
                self._anneal_districts(pool, budget)
            self._anneal_parts(pool, budget)

    def undo_needless_changes(self, budget: Budget) -> None:
        """Undo the changes that gain nothing, in a problem with a clock; `tidy` does it for the others."""
        self._rivals = [self._annealer(self._whole, self.assignments)]
        if self._rivals[0].is_settled:
            self._rivals[0].descend(budget)
            self._population = [KeptPlan(self._rivals[0], self.assignments)]

    @property
    def _best(self) -> KeptPlan:
        return min(self._population, key=lambda member: member.score)

    @property
    def _might_serve_more(self) -> bool:
        return self._best.score[:2] > (0, self._missing_hours)

    def _annealer(self, part: Part, assignments: Records) -> Annealer:
        self._streams += 1
        return Annealer(part, assignments, new_rng(self._seed, self._streams))

    def _race(
        self,
        pool: ThreadPoolExecutor,
        budget: Budget,
        share: float,
        work: _Work,
        most: float = math.inf,
        overtime: bool = False,
        joins: bool = False,
    ) -> None:
        """Every thread works on the whole, for a share of the budget. Their plans join or replace the others."""
        if budget.is_over:
            return
        self._rivals = [self._annealer(self._whole, self.assignments) for _ in range(self._threads)]
        self._put_rivals_to_work(pool, budget, share, work, most)
        if overtime:
            most = _OVERTIME_ITERATIONS_A_PUPIL * len(self._whole.pupils)
            self._put_rivals_to_work(pool, budget, _OVERTIME_SHARE, Annealer.settle, most)
        list(pool.map(Annealer.finish, self._rivals))
        found = [KeptPlan(rival, self.assignments) for rival in self._rivals if math.isfinite(rival.score.cost)]
        self._population = self._population * joins + found

    def _put_rivals_to_work(
        self, pool: ThreadPoolExecutor, budget: Budget, share: float, work: _Work, most: float
    ) -> None:
        portions = [budget.portion(share, self._threads, int(min(most, self._patience // 20))) for _ in self._rivals]
        list(pool.map(work, self._rivals, portions))
        budget.spent += sum(portion.spent for portion in portions)

    def _anneal_population(self, pool: ThreadPoolExecutor, budget: Budget) -> None:
        """Several annealings of the whole, each from so hot that it ends in a plan of its own."""
        pupils, iterations = len(self._whole.pupils), budget.spent / max(budget.share, 1e-9)
        if not self._crosses:
            self._race(pool, budget, _WHOLE_SHARE, partial(Annealer.cool, schedule=WHOLE), overtime=True)
            return
        members = min(math.sqrt(iterations / pupils / _POPULATION_ITERATIONS_A_PUPIL), _MOST_MEMBERS)
        rounds, sketch = max(round(members / self._threads), 1), self._best
        self._population = [sketch]
        for done in range(rounds):
            share = _POPULATION_SHARE / (rounds - done * _POPULATION_SHARE)
            self._race(pool, budget, share, _anneal_afresh, overtime=True, joins=True)
        if sketch is not self._best:
            self._population.remove(sketch)

    def _anneal_districts(self, pool: ThreadPoolExecutor, budget: Budget) -> None:
        """A district fits in the processor's cache, and is far more often valid throughout than the whole is."""
        stage, districts = budget.portion(_DISTRICTS_SHARE), len(self._whole.pupils) // _DISTRICT_PUPILS
        for rounds_left in range(math.ceil(_SWEEPS * districts / min(self._threads, districts)), 0, -1):
            if stage.is_over:
                break
            member = self._best
            parts = self._groups.districts(member.assignments, _DISTRICT_PUPILS, self._threads)
            portions = [stage.portion(1 / rounds_left, len(parts)) for _ in parts]
            for job in [self._submit(pool, member, *pair, DISTRICT) for pair in zip(parts, portions, strict=True)]:
                member.adopt(job)
            stage.spent += sum(portion.spent for portion in portions)
        budget.spent += stage.spent

    def _anneal_parts(self, pool: ThreadPoolExecutor, budget: Budget) -> None:
        """Jobs end in the order in which they began, so the threads' timing does not change the plan."""
        jobs: deque[PartJob] = deque()
        last_gain = budget.spent
        while True:
            goes_on = not budget.is_over and budget.spent - last_gain < self._patience
            if goes_on and len(jobs) <= self._threads:
                jobs.append(self._start_job(pool, budget))
            elif not jobs:
                return
            elif (job := jobs.popleft()).member.adopt(job):
                last_gain = budget.spent

    def _start_job(self, pool: ThreadPoolExecutor, budget: Budget) -> PartJob:
        """Ever fewer members are worked on, and in the end only the best."""
        chance = self._chance
        left = (1 - budget.share) / (1 - _POPULATION_SHARE)
        ranked = sorted(self._population, key=lambda member: member.score)
        member = chance.choice(ranked[: max(math.ceil(left * len(ranked)), 1)]) if self._crosses else ranked[0]
        others = [other for other in self._population if other is not member]
        donor = chance.choice(others) if self._crosses and chance.random() < _CROSSOVER_SHARE and others else None
        size = _CROSSOVER_PUPILS * 2 ** chance.uniform(-1, 1)
        if donor and (part := self._groups.draw_differing(member.assignments, donor.assignments, size)):
            portion = self._reserve(budget, part, _CROSSOVER_ITERATIONS_A_PUPIL)
            return self._submit(pool, member, part, portion, _CROSSOVER, member.crossed(donor, part))
        efforts = _PART_ITERATIONS_A_PUPIL_WITH_CLOCK if self.priced.clock else _PART_ITERATIONS_A_PUPIL
        pupils, effort = (np.interp(budget.share, (0, 1), ends) for ends in (_PART_PUPILS, efforts))
        part = self._groups.draw(member.assignments, pupils * chance.uniform(0.8, 1.2))
        hot, cold = PART.temperature
        # A part that is the whole problem has nothing to fit in with, and may as well start afresh.
        hot *= 1.5 ** chance.uniform(-1, 4 if len(part.assistants) == len(self._whole.assistants) else 1)
        return self._submit(
            pool, member, part, self._reserve(budget, part, effort), PART._replace(temperature=(hot, cold))
        )

    @staticmethod
    def _reserve(budget: Budget, part: Part, iterations_a_pupil: float) -> Budget:
        portion = budget.portion(1, most=int(iterations_a_pupil * max(len(part.pupils), 8)))
        budget.spent += portion.iterations or 0
        return portion

    def _submit(
        self,
        pool: ThreadPoolExecutor,
        member: KeptPlan,
        part: Part,
        budget: Budget,
        schedule: CoolingSchedule,
        crossed: Records | None = None,
    ) -> PartJob:
        insist = crossed is not None or (self._might_serve_more and self._chance.random() < 0.5)
        present = self._annealer(part, member.assignments)
        # With other supports at new times the part can, rarely, not be timed again. No result will beat this.
        start = present.score if present.is_settled else Score(-1, 0, 0, 0)
        annealer = present if crossed is None else self._annealer(part, crossed)
        if schedule is not DISTRICT:
            annealer.take_prices(member.annealer)

        def work() -> None:
            annealer.cool(budget, schedule, insist)
            annealer.finish()

        return PartJob(member, annealer, start, member.adoptions, pool.submit(work))


def _anneal_afresh(annealer: Annealer, budget: Budget) -> None:
    """The plan that it began with is forgotten once it is far from it: a worse plan that differs is of use too."""
    heating, (hot, _), (loose, _) = budget.portion(_HEATING_SHARE), WHOLE.temperature, WHOLE.broken_share
    annealer.cool(heating, WHOLE._replace(temperature=(hot, hot), broken_share=(loose, loose)))
    budget.spent += heating.spent
    annealer.forget_best()
    annealer.cool(budget, WHOLE)


def search(problem: Problem, options: Options, watch: Watch) -> tuple[tuple[Route, ...], int]:
    """The routes of a valid plan, and the number of iterations made."""
    seconds = _DEFAULT_SECONDS if options.seconds is None and options.iterations is None else options.seconds
    budget = Budget(seconds, options.iterations, threading.Event())
    priced = price_problem(problem, options.prices)
    if not len(priced.servable):
        return (), 0
    missing_hours = sum(group.hours_needed - group.hours_available for group in shortages(problem))
    strategy = Strategy(priced, _start(problem, priced, options), options.seed, options.thread_count, missing_hours)
    return _run_watched(problem, strategy, budget, watch), budget.spent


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
