"""The stages of the default method: serve all who can be served, anneal the whole, then anneal part after part."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from solver.kernels.rng import new_rng
from solver.kernels.state import Records
from solver.search.annealer import Annealer, K, Score
from solver.search.budget import Budget
from solver.search.groups import Groups
from solver.search.part import Part
from solver.search.terms import Terms


class _Job(NamedTuple):
    annealer: Annealer
    start: Score  # of its part
    adoptions: int  # that had been made when it started
    running: Future[None]


class Strategy:
    """`seats` is always a valid plan, and never gets worse."""

    def __init__(self, terms: Terms, seats: Records, seed: int, threads: int) -> None:
        self.terms, self.seats, self._seed, self._threads = terms, seats, seed, threads
        self._streams = self._adoptions = 0
        self._last_changed = np.zeros(len(terms.packed.home), np.int64)
        self._whole = Part(terms, np.arange(len(terms.packed.home)), terms.servable, terms.packed.max_moves)
        self._groups = Groups(self._whole, seed)
        self._rivals = [self._annealer(self._whole)]
        self._rivals[0].make_valid()
        self._keep_best_rival()

    @property
    def best_so_far(self) -> Score:
        """For another thread to show."""
        return min(self._score, *(annealer.score for annealer in self._rivals))

    def run(self, budget: Budget) -> None:
        with ThreadPoolExecutor(self._threads, "search") as pool:
            if self._score.unserved_hours:
                self._race(pool, budget, 0.15, Annealer.serve_more)
            self._race(
                pool, budget, K["whole"], lambda a, b: a.cool(b, K["hot"], K["cold"], K["share"], K["final"], K["step"])
            )
            self.after_whole = self._score
            self._anneal_parts(pool, budget)

    def _annealer(self, part: Part) -> Annealer:
        self._streams += 1
        return Annealer(part, part.cut(self.seats), new_rng(self._seed, self._streams))

    def _race(
        self, pool: ThreadPoolExecutor, budget: Budget, share: float, work: Callable[[Annealer, Budget], None]
    ) -> None:
        """Every thread works on the whole problem, for a share of the budget."""
        if budget.is_over:
            return
        rivals = [self._annealer(self._whole) for _ in range(self._threads)]
        portions = [budget.portion(share, self._threads) for _ in rivals]
        self._rivals = rivals
        list(pool.map(work, rivals, portions))
        budget.spent += sum(portion.spent for portion in portions)
        self._keep_best_rival()

    def _keep_best_rival(self) -> None:
        self._winner = min(self._rivals, key=lambda annealer: annealer.score)
        self._whole.paste(self._winner.best, self.seats)
        self._score = self._winner.score

    def _anneal_parts(self, pool: ThreadPoolExecutor, budget: Budget) -> None:
        """Jobs end in the order in which they began, so the threads' timing does not change the plan."""
        jobs: deque[_Job] = deque()
        while jobs or not budget.is_over:
            if len(jobs) <= self._threads and not budget.is_over:
                jobs.append(self._start_job(pool, budget))
            else:
                self._finish_job(jobs.popleft())

    def _start_job(self, pool: ThreadPoolExecutor, budget: Budget) -> _Job:
        annealer = self._annealer(self._groups.draw(self.seats, budget.share))
        if K["inherit"] > 0.5:
            annealer.take_prices(self._winner)
        portion = budget.reserve(int(K["per"] * len(annealer.best) * K["pgrow"] ** budget.share))
        return _Job(
            annealer,
            annealer.score,
            self._adoptions,
            pool.submit(annealer.cool, portion, K["phot"], K["pcold"], K["pshare"], K["pfinal"], K["pstep"]),
        )

    def _finish_job(self, job: _Job) -> None:
        """Adopt a better part, unless other jobs have meanwhile taken its assistants, pupils or moves."""
        job.running.result()
        part, score = job.annealer.part, job.annealer.score
        if score >= job.start or self._last_changed[part.assistants].max() > job.adoptions:
            return
        seats = self.seats.copy()
        part.paste(job.annealer.best, seats)
        if part.has_lost_pupils(self.seats) or self.terms.moves(seats) > self.terms.packed.max_moves:
            return
        differs = seats != self.seats
        self._adoptions += 1
        changed = np.concatenate([seats.assistant[differs], self.seats.assistant[differs]])
        self._last_changed[changed[changed >= 0]] = self._adoptions
        self.seats, self._score = seats, self._score.after(job.start, score)
