"""The times of a problem. All are whole seconds from midnight. docs/files.md gives the exact rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Span = tuple[int, int]  # from, until
Windows = tuple[tuple[Span, ...], ...]  # for each day, in any order; they may overlap


class Week(StrEnum):
    """The weeks of a fortnight in which a visit takes place."""

    BOTH = "AB"
    A = "A"
    B = "B"

    def meets(self, other: "Week") -> bool:
        return self == other or Week.BOTH in (self, other)


class Lunch(NamedTuple):
    duration_s: int
    window: Span


@dataclass(frozen=True, slots=True)
class FixedStop:
    """A fixed stop in each of these assistants' days, every week. It uses none of a day's teaching hours."""

    id: str
    place: int
    day: int
    start_s: int
    duration_s: int
    assistants: frozenset[str]
    hours: int = 0  # that count against `Assistant.week_hours`


@dataclass(frozen=True, eq=False)
class TravelMode:
    """A way to get about. The table of seconds counts if there is one, else the pace."""

    seconds_per_km: int = 0
    durations_s: NDArray[np.int32] | None = field(default=None, repr=False)
    max_leg_m: int | None = None


@dataclass(frozen=True, eq=False)
class Clock:
    travel: TravelMode  # of the assistants who name no mode
    modes: Mapping[str, TravelMode] = field(default_factory=dict)
    # Added to each drive to a visit or a meeting from another place: parking and walking in.
    change_s: int = 0
    # The solver chooses starts that are multiples of this, or the opening of a window.
    start_step_s: int = 1
    meetings: tuple[FixedStop, ...] = ()

    def mode(self, name: str | None) -> TravelMode:
        return self.travel if name is None else self.modes[name]
