"""The valid plans that a search keeps side by side, and the choice of the parts in which they are improved."""

import random
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from solver.kernels.packed import Ints
from solver.kernels.state import ABSENT, NEAR_PUPILS, Records
from solver.search.annealer import Annealer, Score
from solver.search.part import Part

_FEWEST_ASSISTANTS = 3
_MOST_UNSERVED = 20
_MOST_DRAWS = 200
_MEAN_RANK = 4  # of a neighbour who is drawn


class PartJob(NamedTuple):
    member: "KeptPlan"
    annealer: Annealer
    start: Score  # of its part
    adoptions: int  # that the member had made when it started
    running: Future[None]


class KeptPlan:
    """`assignments` is always a valid plan, and never gets worse."""

    def __init__(self, annealer: Annealer, assignments: Records) -> None:
        """The best plan of an annealer of the whole, whose prices the parts go on from."""
        self.annealer, self.assignments, self.score = annealer, assignments.copy(), annealer.score
        annealer.part.paste(annealer.best, self.assignments)
        self.adoptions = 0
        self._last_changed = np.zeros(len(annealer.part.assistants), np.int64)  # by which adoption

    def crossed(self, donor: "KeptPlan", part: Part) -> Records:
        """A copy in which the part's pupils have the donor's assistant and days, if that assistant is in the part.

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


class Groups:
    """Pupils are numbered as in the whole part, whose assistants are all there are."""

    def __init__(self, whole: Part, chance: random.Random) -> None:
        self._whole, self._chance = whole, chance
        pupils = whole.described
        self._near_pupils = pupils.near_pupils[:, : min(NEAR_PUPILS, len(pupils) - 1)].tolist()
        counts = pupils.near_assistant_count.tolist()
        self._near_assistants = [row[:n] for row, n in zip(pupils.near_assistants.tolist(), counts, strict=True)]
        self._current = pupils.current_assistant.tolist()
        self._turns = np.zeros(len(whole.assistants), np.int64)

    def draw(self, assignments: Records, size: float) -> Part:
        """Rival assistants with about `size` pupils."""
        return self._part(assignments, np.array(self._grow(assignments.assistant[self._whole.pupils], size)))

    def draw_differing(self, assignments: Records, other: Records, size: float) -> Part | None:
        """Assistants with about `size` pupils, who in the other plan have many of each other's. None if none has."""
        count, own, theirs = len(self._whole.assistants), assignments.assistant, other.assistant
        differs = (own != theirs) & (own != ABSENT) & (theirs != ABSENT)
        if not differs.any():
            return None
        traded = np.zeros((count, count))
        np.add.at(traded, (own[differs], theirs[differs]), self._whole.priced.week_hours[differs])
        traded += traded.T
        in_all, sizes = traded.sum(axis=1), np.bincount(own[own != ABSENT], minlength=count)
        assistants: list[int] = []
        weights = in_all
        while weights.any() and (sizes[assistants].sum() < size or len(assistants) < 2):
            assistants += self._chance.choices(range(count), weights.tolist())
            # Above all one who trades much with the group and little outside it, so that few pupils are left over.
            weights = (traded[assistants].sum(axis=0) ** 2 / np.maximum(in_all, 1)) ** 2
            weights[assistants] = 0
        return self._part(assignments, np.array(assistants))

    def districts(self, assignments: Records, size: int, count: int) -> list[Part]:
        """Draw up to `count` areas of about `size` pupils that share no assistant, where fewest have been so far."""
        packed, taught_by = self._whole.priced.packed, assignments.assistant
        served = np.flatnonzero(taught_by != ABSENT)
        sizes = np.bincount(taught_by[served], minlength=len(packed.home))
        free = np.ones(len(sizes), np.bool_)
        parts: list[Part] = []
        while len(parts) < count and sizes[free].sum() > size / 2:
            waiting = served[free[taught_by[served]]]
            turns = self._turns[taught_by[waiting]]
            centre = self._chance.choice(waiting[turns == turns.min()].tolist())
            from_centre_m = packed.distances_m[packed.school[centre]]
            distance_m = from_centre_m[packed.home]
            np.minimum.at(distance_m, taught_by[served], from_centre_m[packed.school[served]])
            nearest = np.flatnonzero(free)[np.argsort(distance_m[free], kind="stable")]
            assistants = nearest[: np.searchsorted(sizes[nearest].cumsum(), size) + 1]
            free[assistants] = False
            self._turns[assistants] += 1
            parts.append(self._part(assignments, assistants))
        return parts

    def _part(self, assignments: Records, assistants: Ints) -> Part:
        """The part that has these assistants, all their pupils, and some unserved pupils whom they could teach."""
        priced, taught_by = self._whole.priced, assignments.assistant[self._whole.pupils]
        unserved = self._whole.pupils[taught_by == ABSENT]
        hopeful = unserved[priced.matches.days[unserved[:, None], assistants].any(axis=1)].tolist()
        hopeful = self._chance.sample(hopeful, min(len(hopeful), _MOST_UNSERVED))
        pupils = np.array(self._whole.pupils[np.isin(taught_by, assistants)].tolist() + hopeful)
        elsewhere = assignments.assistant.copy()
        elsewhere[pupils] = ABSENT
        return Part(priced, assistants, pupils, priced.moved_children(elsewhere))

    def _grow(self, taught_by: Ints, size: float) -> list[int]:
        first = self._chance.randrange(len(taught_by))
        assistant = self._near(self._near_assistants[first]) if taught_by[first] == ABSENT else int(taught_by[first])
        assistants: list[int] = []
        pupils = [first]
        for _ in range(_MOST_DRAWS):
            if assistant != ABSENT and assistant not in assistants:
                assistants.append(assistant)
                pupils += np.flatnonzero(taught_by == assistant).tolist()
            if len(assistants) == len(self._whole.assistants):
                break
            if len(pupils) > size and len(assistants) >= _FEWEST_ASSISTANTS:
                break
            # Early pupils come up more often, which keeps the group together.
            assistant = self._rival_for(pupils[int(len(pupils) * self._chance.random() ** 1.5)], taught_by)
        return assistants

    def _rival_for(self, pupil: int, taught_by: Ints) -> int:
        """Draw the pupil's current assistant, one who lives or teaches nearby, or now and then anyone."""
        if self._current[pupil] not in (ABSENT, taught_by[pupil]) and self._chance.random() < 0.3:
            return self._current[pupil]
        draw = self._chance.random()
        if draw < min(0.05, 1 / len(self._whole.assistants)):
            return self._chance.randrange(len(self._whole.assistants))
        if draw < 0.4 or not self._near_pupils[pupil]:
            return self._near(self._near_assistants[pupil])
        return int(taught_by[self._near(self._near_pupils[pupil])])

    def _near(self, nearest_first: list[int]) -> int:
        return nearest_first[int(self._chance.expovariate(1 / _MEAN_RANK)) % len(nearest_first)]
