"""An institute as plain values that refer to each other by code. A file is read to this, and written from it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planning.formats.sheets.columns.headers import WEEKDAYS

DAYS = len(WEEKDAYS)
MAX_DAY_HOURS = 12
# Assumed for a diploma that a file only names, and for an assistant of whom nothing is known.
FULL_TIME_HOURS = 22
# The level or need of a pupil whose sheet gives none.
UNSPECIFIED = "unspecified"

Pair = tuple[str, str]
Position = tuple[float, float]


class Address(NamedTuple):
    street: str = ""
    postcode: str = ""
    town: str = ""


@dataclass(frozen=True, repr=False)
class Record:
    code: str
    name: str = ""
    email: str = ""
    phone: str = ""


@dataclass(frozen=True, repr=False)
class PlaceRecord(Record):
    address: Address = field(default=Address())
    # None where only the postcode says where it is.
    position: Position | None = None
    is_set_by_hand: bool = False


@dataclass(frozen=True, repr=False)
class SchoolRecord(PlaceRecord):
    blocked_days: tuple[int, ...] = ()


@dataclass(frozen=True, repr=False)
class AssistantRecord(PlaceRecord):
    takes_part: bool = False
    hours: tuple[int, ...] = (0,) * DAYS
    diploma: str = ""
    pairs: frozenset[Pair] = frozenset()
    max_week_km: int | None = None
    # Of "home", "hours" and "pairs": those that no file gave and nobody has corrected since.
    assumed: frozenset[str] = frozenset()


@dataclass(frozen=True, repr=False)
class PupilRecord(Record):
    takes_part: bool = False
    school: str = ""
    level: str = UNSPECIFIED
    need: str = UNSPECIFIED
    visits: int = 1
    hours: int = 1
    blocked_days: tuple[int, ...] = ()
    pinned: str = ""
    barred: frozenset[str] = frozenset()
    priority: bool | None = None


class DiplomaRecord(NamedTuple):
    full_time_hours: int
    pairs: frozenset[Pair]


class Visit(NamedTuple):
    assistant: str
    day: int | None
    pupil: str


class HandPlan(NamedTuple):
    """A day's visits stand in their order. A pupil whose days are not known has one visit, without a day."""

    visits: tuple[Visit, ...]
    has_guessed_days: bool = False
    needs_search: bool = False


@dataclass(frozen=True, eq=False)
class Distances:
    """`places` holds ("assistant" or "school", code) for each row and column; row is from. -1 is a gap."""

    places: tuple[tuple[str, str], ...]
    metres: NDArray[np.int32]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Distances) and self.places == other.places and np.array_equal(self.metres, other.metres)
        )


@dataclass
class Contents:
    schools: dict[str, SchoolRecord] = field(default_factory=dict)
    assistants: dict[str, AssistantRecord] = field(default_factory=dict)
    pupils: dict[str, PupilRecord] = field(default_factory=dict)
    levels: list[str] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)
    diplomas: dict[str, DiplomaRecord] = field(default_factory=dict)
    day_gap: int = 2
    hand_plan: HandPlan | None = None
    distances: Distances | None = None
    campuses: dict[str, SchoolRecord] = field(default_factory=dict)
