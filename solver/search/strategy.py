"""The stages of the default method: serve all who can be served, anneal the whole, then anneal part after part."""

import math
import random
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.kernels.rng import new_rng
from solver.kernels.state import ABSENT, Records
from solver.search.annealer import DISTRICT, PART, WHOLE, Annealer, CoolingSchedule, Score
from solver.search.budget import Budget
from solver.search.groups import Groups
from solver.search.part import Part
from solver.search.priced import PricedProblem

# Of what is left of the budget when the stage begins.
_SERVE_MORE_SHARE = 0.05
_INSIST_SHARE = 0.3
# A long annealing meets no valid plan while it is hot, so a brief one first gives the user something to see.
_SKETCH_SHARE, _SKETCH_ITERATIONS = 0.03, 60_000
_WHOLE_SHARE = 0.55
_WHOLE_SHARE_IF_LARGE = 0.15
# With no spare hour, settling can take longer than a brief annealing leaves for it, and all its gains would be lost.
_OVERTIME_SHARE, _OVERTIME_ITERATIONS_A_PUPIL = 0.8, 100
_DISTRICTS_SHARE = 0.55
_DISTRICT_PUPILS = 150
_LARGE = 3 * _DISTRICT_PUPILS
_SWEEPS = 4  # how many districts a pupil is in, on average
# At the start of the budget and at its end: parts grow and get longer as the easy gains run out.
_PART_PUPILS = 34, 46
_PART_ITERATIONS_A_PUPIL = 50, 150

_Work = Callable[[Annealer, Budget], None]


class _Job(NamedTuple):
    annealer: Annealer
    start: Score  # of its part
    adoptions: int  # that had been made when it started
    running: Future[None]


class Strategy:
    """`assignments` is always a valid plan, and never gets worse."""

    def __init__(
        self, priced: PricedProblem, assignments: Records, seed: int, threads: int, missing_hours: int
    ) -> None:
        """`missing_hours` are proven to stay unserved, so that the search need not try."""
        self.priced, self.assignments, self._seed, self._threads = priced, assignments, seed, threads
        self._missing_hours = missing_hours
        self._chance = random.Random(seed)
        self._streams = self._adoptions = 0
        self._last_changed = np.zeros(len(priced.packed.home), np.int64)  # by which adoption, for each assistant
        self._whole = Part(priced, np.arange(len(priced.packed.home)), priced.servable, priced.packed.max_moves)
        self._groups = Groups(self._whole, self._chance)
        # So many iterations without a gain mean that there is none. Only small problems get that far.
        self._patience = 10_000 + 200 * len(priced.servable) ** 3
        self._rivals = [self._annealer(self._whole)]
        self._rivals[0].make_valid()
        self._keep_best_rival()

    @property
    def best_so_far(self) -> Score:
        """For another thread to show."""
        return min(self._score, *(annealer.score for annealer in self._rivals))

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
                self._race(pool, budget, _WHOLE_SHARE, partial(Annealer.cool, schedule=WHOLE), overtime=True)
            else:
                self._race(pool, budget, _WHOLE_SHARE_IF_LARGE, partial(Annealer.cool, schedule=WHOLE))
                self._anneal_districts(pool, budget)
            self._anneal_parts(pool, budget)

    def undo_needless_changes(self, budget: Budget) -> None:
        """For a problem with a clock; `tidy` does it for the others."""
        self._rivals = [self._annealer(self._whole)]
        if self._rivals[0].is_settled:
            self._rivals[0].descend(budget)
            self._keep_best_rival()

    @property
    def _might_serve_more(self) -> bool:
        return self._score[:2] > (0, self._missing_hours)

    def _annealer(self, part: Part) -> Annealer:
        self._streams += 1
        return Annealer(part, self.assignments, new_rng(self._seed, self._streams))

    def _race(
        self,
        pool: ThreadPoolExecutor,
        budget: Budget,
        share: float,
        work: _Work,
        most: float = math.inf,
        overtime: bool = False,
    ) -> None:
        """Every thread works on the whole problem, for a share of the budget."""
        if budget.is_over:
            return
        self._rivals = [self._annealer(self._whole) for _ in range(self._threads)]
        self._put_rivals_to_work(pool, budget, share, work, most)
        if overtime:
            most = _OVERTIME_ITERATIONS_A_PUPIL * len(self._whole.pupils)
            self._put_rivals_to_work(pool, budget, _OVERTIME_SHARE, Annealer.settle, most)
        list(pool.map(Annealer.finish, self._rivals))
        self._keep_best_rival()

    def _put_rivals_to_work(
        self, pool: ThreadPoolExecutor, budget: Budget, share: float, work: _Work, most: float
    ) -> None:
        portions = [budget.portion(share, self._threads, int(min(most, self._patience // 20))) for _ in self._rivals]
        list(pool.map(work, self._rivals, portions))
        budget.spent += sum(portion.spent for portion in portions)

    def _keep_best_rival(self) -> None:
        self._winner = min(self._rivals, key=lambda annealer: annealer.score)
        self._whole.paste(self._winner.best, self.assignments)
        self._score = self._winner.score

    def _anneal_districts(self, pool: ThreadPoolExecutor, budget: Budget) -> None:
        """A district fits in the processor's cache, and is far more often valid throughout than the whole is."""
        stage, districts = budget.portion(_DISTRICTS_SHARE), len(self._whole.pupils) // _DISTRICT_PUPILS
        for rounds_left in range(math.ceil(_SWEEPS * districts / min(self._threads, districts)), 0, -1):
            if stage.is_over:
                break
            annealers = list(
                map(self._annealer, self._groups.districts(self.assignments, _DISTRICT_PUPILS, self._threads))
            )
            portions = [stage.portion(1 / rounds_left, len(annealers)) for _ in annealers]
            for job in [self._submit(pool, *pair, DISTRICT) for pair in zip(annealers, portions, strict=True)]:
                self._adopt(job)
            stage.spent += sum(portion.spent for portion in portions)
        budget.spent += stage.spent

    def _anneal_parts(self, pool: ThreadPoolExecutor, budget: Budget) -> None:
        """Jobs end in the order in which they began, so the threads' timing does not change the plan."""
        jobs: deque[_Job] = deque()
        last_gain = budget.spent
        while True:
            goes_on = not budget.is_over and budget.spent - last_gain < self._patience
            if goes_on and len(jobs) <= self._threads:
                jobs.append(self._start_job(pool, budget))
            elif not jobs:
                return
            elif self._adopt(jobs.popleft()):
                last_gain = budget.spent

    def _start_job(self, pool: ThreadPoolExecutor, budget: Budget) -> _Job:
        pupils, effort = (np.interp(budget.share, (0, 1), ends) for ends in (_PART_PUPILS, _PART_ITERATIONS_A_PUPIL))
        part = self._groups.draw(self.assignments, pupils * self._chance.uniform(0.8, 1.2))
        annealer = self._annealer(part)
        annealer.take_prices(self._winner)
        portion = budget.portion(1, most=int(effort * max(len(part.pupils), 8)))
        budget.spent += portion.iterations or 0
        hot, cold = PART.temperature
        # A part that is the whole problem has nothing to fit in with, and may as well start afresh.
        hot *= 1.5 ** self._chance.uniform(-1, 4 if len(part.assistants) == len(self._whole.assistants) else 1)
        return self._submit(pool, annealer, portion, PART._replace(temperature=(hot, cold)))

    def _submit(self, pool: ThreadPoolExecutor, annealer: Annealer, budget: Budget, schedule: CoolingSchedule) -> _Job:
        insist = self._might_serve_more and self._chance.random() < 0.5

        def work() -> None:
            annealer.cool(budget, schedule, insist)
            annealer.finish()

        start = annealer.score
        if not annealer.is_settled:
            # With other supports at new times the part can, rarely, not be timed again. No result will beat this.
            start = Score(-1, 0, 0, 0)
        return _Job(annealer, start, self._adoptions, pool.submit(work))

    def _adopt(self, job: _Job) -> bool:
        """Take over a better part, unless other jobs have meanwhile used its assistants, pupils, moves or times."""
        job.running.result()
        part, score = job.annealer.part, job.annealer.score
        if score >= job.start or self._last_changed[part.assistants].max() > job.adoptions:
            return False
        assignments = self.assignments.copy()
        part.paste(job.annealer.best, assignments)
        if part.has_lost_pupils(self.assignments) or self.priced.moves(assignments) > self.priced.packed.max_moves:
            return False
        if self.priced.clock and self.priced.clock.has_overlap(assignments):
            return False
        differs = assignments != self.assignments
        changed = np.concatenate([assignments.assistant[differs], self.assignments.assistant[differs]])
        self._adoptions += 1
        self._last_changed[changed[changed != ABSENT]] = self._adoptions
        self.assignments, self._score = assignments, self._score.after(job.start, score)
        return True
