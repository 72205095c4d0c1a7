"""The valid plans that a search keeps side by side. Each gains from the others by crossover, a part at a time."""

import math
import random
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from solver.kernels.state import ABSENT, Records
from solver.search.annealer import Annealer, Score
from solver.search.part import Part


class PartJob(NamedTuple):
    member: "Member"
    annealer: Annealer
    start: Score  # of its part
    adoptions: int  # that the member had made when it started
    running: Future[None]


class Member:
    """`assignments` is always a valid plan, and never gets worse."""

    def __init__(self, annealer: Annealer, assignments: Records) -> None:
        """The best plan of an annealer of the whole, whose prices the parts go on from."""
        self.annealer, self.assignments, self.score = annealer, assignments.copy(), annealer.score
        annealer.part.paste(annealer.best, self.assignments)
        self.adoptions = 0
        self._last_changed = np.zeros(len(annealer.part.assistants), np.int64)  # by which adoption

    def crossed(self, donor: "Member", part: Part) -> Records:
        """With the donor's assistant and days for each pupil of the part whom the donor has within it too.

        The part's other pupils stay where they are, which may overbook a day.
        """
        taken = part.pupils[np.isin(donor.assignments.assistant[part.pupils], part.assistants)]
        child = self.assignments.copy()
        child[taken] = donor.assignments[taken]
        return child

    def adopt(self, job: PartJob) -> bool:
        """Take over a better part, unless other jobs have meanwhile used its assistants, pupils, moves or times."""
        job.running.result()
        part, score = job.annealer.part, job.annealer.score
        if score >= job.start or self._last_changed[part.assistants].max() > job.adoptions:
            return False
        assignments, priced = self.assignments.copy(), part.priced
        part.paste(job.annealer.best, assignments)
        if part.has_lost_pupils(self.assignments) or priced.is_over_the_cap(assignments.assistant):
            return False
        if priced.clock and priced.clock.has_overlap(assignments):
            return False
        differs = assignments != self.assignments
        changed = np.concatenate([assignments.assistant[differs], self.assignments.assistant[differs]])
        self.adoptions += 1
        self._last_changed[changed[changed != ABSENT]] = self.adoptions
        self.assignments, self.score = assignments, self.score.after(job.start, score)
        return True


class Population:
    def __init__(self, members: list[Member], chance: random.Random) -> None:
        self.members, self._chance = members, chance

    @property
    def best(self) -> Member:
        return min(self.members, key=lambda member: member.score)

    def draw(self, best_share: float) -> Member:
        """One of the best so many. The others still serve as donors."""
        ranked = sorted(self.members, key=lambda member: member.score)
        return self._chance.choice(ranked[: max(math.ceil(best_share * len(ranked)), 1)])

    def donor_for(self, member: Member) -> Member | None:
        others = [other for other in self.members if other is not member]
        return self._chance.choice(others) if others else None
