"""Which assistants are annealed together: a few who could take over each other's pupils."""

import random

import numpy as np

from solver.kernels.state import ABSENT, NEAR_PUPILS, Records
from solver.search.annealer import K
from solver.search.part import Part

_MOST_UNSERVED = 20
_MOST_DRAWS = 200


class Groups:
    """Pupils are numbered as in the whole part, whose assistants are all there are."""

    def __init__(self, whole: Part, seed: int) -> None:
        self._whole, self._random = whole, random.Random(seed)
        pupils = whole.described
        self._near_pupils = pupils.near_pupils[:, : min(NEAR_PUPILS, len(pupils) - 1)].tolist()
        self._near_assistants = [
            row[:count]
            for row, count in zip(pupils.near_assistants.tolist(), pupils.near_assistant_count.tolist(), strict=True)
        ]
        self._current = pupils.current_assistant.tolist()

    def draw(self, seats: Records, done: float) -> Part:
        """With all their pupils, and some of the unserved whom they could teach."""
        terms, taught_by = self._whole.terms, seats.assistant[self._whole.pupils]
        assistants = np.array(
            self._grow(taught_by, K["pupils"] * K["grow"] ** done * K["vary"] ** self._random.uniform(-1, 1))
        )
        unserved = self._whole.pupils[taught_by == ABSENT]
        hopeful = unserved[terms.matches.days[unserved[:, None], assistants].any(axis=1)].tolist()
        hopeful = self._random.sample(hopeful, min(len(hopeful), _MOST_UNSERVED))
        pupils = np.array(self._whole.pupils[np.isin(taught_by, assistants)].tolist() + hopeful)
        spare_moves = terms.packed.max_moves - terms.moves(seats)
        return Part(terms, assistants, pupils, spare_moves + terms.moves(seats, pupils))

    def _grow(self, taught_by: np.ndarray, size: float) -> list[int]:
        first = self._random.randrange(len(taught_by))
        assistant = self._near(self._near_assistants[first]) if taught_by[first] == ABSENT else int(taught_by[first])
        assistants: list[int] = []
        pupils = [first]
        for _ in range(_MOST_DRAWS):
            if assistant != ABSENT and assistant not in assistants:
                assistants.append(assistant)
                pupils += np.flatnonzero(taught_by == assistant).tolist()
            if len(pupils) > size and len(assistants) > 2:
                break
            assistant = self._rival_for(pupils[int(len(pupils) * self._random.random() ** K["focus"])], taught_by)
        return assistants

    def _rival_for(self, pupil: int, taught_by: np.ndarray) -> int:
        """His current assistant, one who lives or teaches nearby, or now and then anyone."""
        draw = self._random.random()
        if draw < K["any"]:
            return self._random.randrange(len(self._whole.assistants))
        if self._random.random() < 0.3 and self._current[pupil] not in (ABSENT, taught_by[pupil]):
            return self._current[pupil]
        if draw < K["home"] or not self._near_pupils[pupil]:
            return self._near(self._near_assistants[pupil])
        return int(taught_by[self._near(self._near_pupils[pupil])])

    def _near(self, nearest_first: list[int]) -> int:
        return nearest_first[int(self._random.expovariate(1 / K["near"])) % len(nearest_first)]
