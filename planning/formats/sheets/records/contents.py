"""An institute as plain values that refer to each other by code. A file is read to this, and written from it."""

from dataclasses import dataclass, field
from datetime import date, time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planning.formats.sheets.columns.times import Spans
from planning.formats.sheets.columns.words import WEEKDAYS

DAYS = len(WEEKDAYS)
MAX_DAY_HOURS = 12
# Assumed for a diploma that a file only names, and for an assistant of whom nothing is known.
FULL_TIME_HOURS = 22
# The level or need of a pupil whose sheet gives none.
UNSPECIFIED = "unspecified"

Pair = tuple[str, str]
Position = tuple[float, float]


class PostalAddress(NamedTuple):
    street: str = ""
    postcode: str = ""
    town: str = ""


@dataclass(frozen=True, repr=False)
class Record:
    """An attribute with the name of a model's field is stored in it as it is."""

    code: str = ""
    name: str = ""
    email: str = ""
    phone: str = ""
    takes_part: bool = False

    @property
    def key(self) -> str:
        return self.code


@dataclass(frozen=True, repr=False)
class PlaceRecord(Record):
    address: PostalAddress = field(default=PostalAddress())
    # None where only the postcode says where it is.
    position: Position | None = None
    is_set_by_hand: bool = False
    team: str = ""


@dataclass(frozen=True, repr=False)
class SchoolRecord(PlaceRecord):
    blocked_days: tuple[int, ...] = ()
    day_start: time | None = None
    lunch_start: time | None = None
    lunch_end: time | None = None
    day_end: time | None = None
    wednesday_end: time | None = None
    playtimes: Spans = ()
    not_during: Spans = ()
    starts_on_bells: bool = False


@dataclass(frozen=True, repr=False)
class AssistantRecord(PlaceRecord):
    hours: tuple[float, ...] = (0,) * DAYS
    diploma: str = ""
    pairs: frozenset[Pair] = frozenset()
    max_week_km: int | None = None
    earliest: tuple[int | None, ...] = (None,) * DAYS
    latest: tuple[int | None, ...] = (None,) * DAYS
    break_minutes: int | None = None
    transport: str = "car"
    bike_km_h: int | None = None
    max_ride_km: int | None = None
    # Of "home", "hours" and "pairs": those that no file gave and nobody has corrected since.
    assumed: frozenset[str] = frozenset()


@dataclass(frozen=True, repr=False)
class PupilRecord(Record):
    """One support of a pupil, with what all his supports share."""

    first_name: str = ""
    last_name: str = ""
    number: int = 0
    school: str = ""
    level: str = UNSPECIFIED
    need: str = UNSPECIFIED
    visits: int = 1
    hours: float = 1
    split: tuple[float, ...] = ()
    every_other_week: bool = False
    blocked_days: tuple[int, ...] = ()
    pinned: str = ""
    barred: frozenset[str] = frozenset()
    priority: bool | None = None
    class_name: str = ""
    not_during: Spans = ()
    group: str = ""
    starts_on: date | None = None
    ends_on: date | None = None
    next_school: str = ""
    moves_on: date | None = None

    @property
    def key(self) -> str:
        return f"{self.code}\t{self.number}" if self.number else self.code


@dataclass(frozen=True, repr=False)
class ClassRecord(Record):
    school: str = ""
    not_during: Spans = ()


@dataclass(frozen=True, repr=False)
class MeetingRecord(Record):
    day: int = 0
    start: time | None = None
    end: time | None = None
    school: str = ""
    is_for_all: bool = False
    team: str = ""
    assistants: frozenset[str] = frozenset()


class DiplomaRecord(NamedTuple):
    full_time_hours: int
    pairs: frozenset[Pair]


class VisitRecord(NamedTuple):
    assistant: str
    day: int | None
    pupil: str  # a support's key
    start: time | None = None
    week: str | None = None  # "A" or "B"
    hours: float | None = None  # only in an uneven week
    is_agreed: bool = False


class HandPlan(NamedTuple):
    """A day's visits stand in their order. A pupil whose days are not known has one visit, without a day."""

    visits: tuple[VisitRecord, ...]
    has_guessed_days: bool = False
    # The pupils whose place in the day, and perhaps whose days, a search must find.
    unplaced: frozenset[str] = frozenset()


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
    # The codes of these two are the ids of their rows, and stand in no sheet.
    classes: dict[str, ClassRecord] = field(default_factory=dict)
    meetings: dict[str, MeetingRecord] = field(default_factory=dict)
    teams: list[str] = field(default_factory=list)
    levels: list[str] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)
    diplomas: dict[str, DiplomaRecord] = field(default_factory=dict)
    min_day_gap: int = 2
    has_clock: bool = False
    ends_on: date | None = None
    hand_plan: HandPlan | None = None
    distances: Distances | None = None
    campuses: dict[str, SchoolRecord] = field(default_factory=dict)
    # By a pupil's code, the number of his next support, where that is not 0.
    free_numbers: dict[str, int] = field(default_factory=dict, compare=False)
    # In a what-if: by kind, the codes of those whose own details belong to other scenarios.
    read_only: dict[str, set[str]] = field(default_factory=dict)
    # These are only read. The institute's start, start of lunch, end of lunch and end are in minutes.
    bells: tuple[int, ...] = field(default=(510, 725, 780, 945), compare=False)
    period_minutes: int = field(default=50, compare=False)
    planning_day: date = field(default=date.min, compare=False)
