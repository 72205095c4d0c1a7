"""The stages of the default method."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from solver.kernels.packed import Ints
from solver.kernels.rng import new_rng
from solver.kernels.state import ABSENT, Records
from solver.search.annealer import K, Annealer, Score
from solver.search.budget import Budget
from solver.search.part import Part, Terms


class Strategy:
    """`seats` is a valid plan at all times after the start, and `score` is its score."""

    def __init__(self, terms: Terms, seats: Records, seed: int, threads: int) -> None:
        self._terms, self._seed, self._threads = terms, seed, threads
        self._random = np.random.default_rng(seed % 2**64)
        self._streams = 0
        self._whole = Part(terms, np.arange(len(terms.packed.home)), terms.servable, terms.packed.max_moves)
        self.seats = seats
        first = self._annealer(self._whole)
        first.make_valid()
        self._whole.paste(first.best, self.seats)
        self.score = first.score

    def run(self, budget: Budget) -> None:
        with ThreadPoolExecutor(self._threads, "search") as pool:
            if self.score.unserved_hours:
                self._on_all_threads(pool, budget, 0.15, Annealer.serve_more)
            self._on_all_threads(
                pool, budget, K["whole"], lambda a, b: a.cool(b, K["hot"], K["cold"], K["share"], K["final"], K["step"])
            )
            self.after_whole = self.score
            self._anneal_parts(pool, budget)

    def _annealer(self, part: Part) -> Annealer:
        self._streams += 1
        return Annealer(part, part.cut(self.seats), new_rng(self._seed, self._streams))

    def _on_all_threads(self, pool, budget, share, work) -> None:
        if budget.is_over:
            return
        annealers = [self._annealer(self._whole) for _ in range(self._threads)]
        portions = [budget.portion(share, self._threads) for _ in annealers]
        list(pool.map(work, annealers, portions))
        budget.spent += sum(portion.spent for portion in portions)
        self.last = best = min(annealers, key=lambda annealer: annealer.score)
        self._whole.paste(best.best, self.seats)
        self.score = best.score

    def _anneal_parts(self, pool: ThreadPoolExecutor, budget: Budget) -> None:
        running: deque[tuple[Annealer, Score, Records, Future[None]]] = deque()
        while running or not budget.is_over:
            if len(running) <= self._threads and not budget.is_over:
                part = self._choose_part()
                annealer = self._annealer(part)
                portion = budget.at_most(int(K["per"] * len(part.pupils)))
                budget.spent += portion.iterations or 0
                job = annealer.score, self.seats.assistant.copy()
                running.append(
                    (
                        annealer,
                        *job,
                        pool.submit(
                            annealer.cool, portion, K["phot"], K["pcold"], K["pshare"], K["pfinal"], K["pstep"]
                        ),
                    )
                )
            else:
                annealer, before, taught_by, future = running.popleft()
                future.result()
                if annealer.score < before:
                    self._adopt(annealer, taught_by)

    def _adopt(self, annealer: Annealer, taught_by: Ints) -> None:
        part = annealer.part
        involved = np.isin(self.seats.assistant, part.assistants)
        involved[part.pupils] = True
        if (self.seats.assistant != taught_by)[involved].any():
            return
        seats = self.seats.copy()
        part.paste(annealer.best, seats)
        score = Annealer(self._whole, self._whole.cut(seats), new_rng(0)).score
        if score < self.score:
            self.seats, self.score = seats, score

    def _choose_part(self) -> Part:
        packed, servable, taught_by = self._terms.packed, self._terms.servable, self.seats.assistant
        matches = self._terms.matches
        school = packed.school[self._random.choice(servable)]
        served = np.flatnonzero(taught_by != ABSENT)
        distance_m = packed.distances_m[school, packed.home].astype(float)
        np.minimum.at(distance_m, taught_by[served], packed.distances_m[school, packed.school[served]])
        order = np.argsort((distance_m + distance_m.mean() / 10) * self._random.uniform(1, 3, len(distance_m)))
        sizes = np.bincount(taught_by[served], minlength=len(order))[order].cumsum()
        assistants = order[: max(np.searchsorted(sizes, K["pupils"]) + 1, 2)]
        unserved = servable[taught_by[servable] == ABSENT]
        unserved = unserved[matches.days[np.ix_(unserved, assistants)].any(axis=1)]
        unserved = self._random.permutation(unserved)[:30]
        pupils = np.concatenate([np.flatnonzero(np.isin(taught_by, assistants)), unserved])
        others = np.setdiff1d(served, pupils)
        return Part(
            self._terms, assistants, pupils, packed.max_moves - int(matches.is_move[others, taught_by[others]].sum())
        )
