"""The question put to the solver. Fields mean what they do in the problem file."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.int32]


@dataclass(frozen=True, slots=True)
class Assistant:
    id: str
    home: int
    hours: tuple[int, ...]
    skills: frozenset[str] = frozenset()
    max_week_m: int | None = None


@dataclass(frozen=True, slots=True)
class Pupil:
    id: str
    school: int
    visits: int
    hours: int
    skill: str | None = None
    days: tuple[int, ...] | None = None
    pinned_ta: str | None = None
    barred_tas: frozenset[str] = frozenset()
    current_ta: str | None = None
    current_days: tuple[int, ...] | None = None
    priority: bool = False

    @property
    def week_hours(self) -> int:
        return self.visits * self.hours

    def allows(self, assistant: Assistant) -> bool:
        """Whether skill, pin and bars let this assistant teach the pupil."""
        return (
            (self.skill is None or self.skill in assistant.skills)
            and self.pinned_ta in (None, assistant.id)
            and assistant.id not in self.barred_tas
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """Derive a variant with `dataclasses.replace`; the matrix is shared and never written to."""

    days: int
    min_day_gap: int
    distances_m: Matrix = field(repr=False)
    assistants: tuple[Assistant, ...]
    pupils: tuple[Pupil, ...]
    max_moves: int | None = None
    name: str = ""
    # {"lat", "lon"} or {"x", "y"} for each row of the matrix. Only files and maps read them.
    locations: tuple[dict[str, float], ...] = field(default=(), repr=False)

    @cached_property
    def assistant_by_id(self) -> dict[str, Assistant]:
        return {assistant.id: assistant for assistant in self.assistants}

    @cached_property
    def pupil_by_id(self) -> dict[str, Pupil]:
        return {pupil.id: pupil for pupil in self.pupils}

    def day_patterns(self, pupil: Pupil) -> list[tuple[int, ...]]:
        """Every set of days on which the pupil may be visited, whoever the assistant is."""
        allowed = [day for day in range(self.days) if pupil.days is None or day in pupil.days]
        if pupil.visits > len(allowed):
            return []
        return [
            days
            for days in combinations(allowed, pupil.visits)
            if all(later - earlier >= self.min_day_gap for earlier, later in pairwise(days))
        ]
