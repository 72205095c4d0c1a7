"""The question put to the solver. Fields mean what they do in the problem file."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.clock import Clock, FixedStop, Lunch, Span, Week, Windows
from solver.plan import Route, Stop

Matrix = NDArray[np.int32]


@dataclass(frozen=True, slots=True)
class SolverAssistant:
    id: str
    home: int
    hours: tuple[int, ...]
    skills: frozenset[str] = frozenset()
    max_week_m: int | None = None
    # A ceiling on the visits and meetings in a mean week. `hours` still limit each day.
    week_hours: int | None = field(default=None, kw_only=True)
    # The rest needs a clock.
    shifts: tuple[Span | None, ...] | None = None  # for each day: earliest to leave home, latest to be back
    max_day_s: int | None = None
    lunch: Lunch | None = None
    mode: str | None = None  # a key of `Clock.modes`

    def shift(self, day: int) -> Span | None:
        return self.shifts[day] if self.shifts else None


class VisitLength(NamedTuple):
    """What one of a pupil's visits takes, and when it may take place."""

    hours: int
    duration_s: int
    windows: Windows | None = None


@dataclass(frozen=True, slots=True)
class SolverPupil:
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
    # These assistants may teach the pupil whatever skill, pin and bars say.
    accepted_tas: frozenset[str] = field(default=frozenset(), kw_only=True)
    # A cap on moves counts children. Without these two, as in a problem file, each pupil is one child.
    children: frozenset[str] = frozenset()  # several for a group; a child with two supports is in two pupils
    mixed_current_tas: tuple[tuple[str, str], ...] = ()  # child and assistant, where not all of them have `current_ta`
    # The rest needs a clock.
    duration_s: int = 0
    windows: Windows | None = None
    # An uneven week: one for each visit, on the days in any order. `hours` and `duration_s` are then the largest.
    lengths: tuple[VisitLength, ...] = ()
    every_other_week: bool = False  # only with one visit
    persons: frozenset[str] = frozenset()  # pupils who share a label are never visited at the same time
    current_week: Week | None = None
    current_starts_s: tuple[int, ...] | None = None  # one for each of `current_days`
    current_lengths: tuple[int, ...] | None = None  # likewise, which of `lengths`

    @property
    def week_hours(self) -> int:
        """The hours of a week in which the pupil is visited."""
        return sum(length.hours for length in self.lengths) or self.visits * self.hours

    @property
    def mean_hours(self) -> float:
        """The hours of a mean week: a visit every other week counts half."""
        return self.week_hours / (1 + self.every_other_week)

    @property
    def child_ids(self) -> frozenset[str]:
        return self.children or frozenset([self.id])

    @property
    def current_tas(self) -> tuple[tuple[str, str], ...]:
        """Each child who has an assistant now, with that assistant."""
        if self.mixed_current_tas or self.current_ta is None:
            return self.mixed_current_tas
        return tuple((child, self.current_ta) for child in sorted(self.child_ids))

    def moved_children(self, assistant: str) -> set[str]:
        """The children who change assistant if this one teaches the pupil."""
        return {child for child, current in self.current_tas if current != assistant}

    def length(self, index: int = 0) -> VisitLength:
        """The terms of one visit, by `Stop.length`. One without windows of its own has the pupil's."""
        if not 0 <= index < len(self.lengths):
            return VisitLength(self.hours, self.duration_s, self.windows)
        own = self.lengths[index]
        return own if own.windows is not None else own._replace(windows=self.windows)

    def is_free(self, day: int, length: int) -> bool:
        """Whether one of that day's windows is long enough for this visit."""
        _, duration_s, windows = self.length(length)
        return not windows or any(until_s - from_s >= duration_s for from_s, until_s in windows[day])

    def allows(self, assistant: SolverAssistant) -> bool:
        """Whether skill, pin and bars let this assistant teach the pupil, or the pair is accepted."""
        return assistant.id in self.accepted_tas or (
            (self.skill is None or self.skill in assistant.skills)
            and self.pinned_ta in (None, assistant.id)
            and assistant.id not in self.barred_tas
        )


def clock_fields(kind: type) -> list[str]:
    """The names of the fields of `Assistant` or `Pupil` that need a clock."""
    names = [one.name for one in fields(kind)]
    return names[names.index("shifts" if kind is SolverAssistant else "duration_s") :]


@dataclass(frozen=True, eq=False)
class Problem:
    """Derive a variant with `dataclasses.replace`; the matrix is shared and never written to."""

    days: int
    min_day_gap: int
    distances_m: Matrix = field(repr=False)
    assistants: tuple[SolverAssistant, ...]
    pupils: tuple[SolverPupil, ...]
    max_moves: int | None = None
    name: str = ""
    # {"lat", "lon"} or {"x", "y"} for each row of the matrix. Only files and maps read them.
    locations: tuple[dict[str, float], ...] = field(default=(), repr=False)
    clock: Clock | None = None
    # All `hours` count in parts of a period: 2 where there are half periods. Only pages read it.
    parts_per_hour: int = 1

    def periods(self, hours: float) -> float:
        """The hours in periods: a whole number where it can be, so that it prints as one."""
        periods = hours / self.parts_per_hour
        return int(periods) if periods.is_integer() else periods

    @cached_property
    def assistant_by_id(self) -> dict[str, SolverAssistant]:
        return {assistant.id: assistant for assistant in self.assistants}

    @cached_property
    def pupil_by_id(self) -> dict[str, SolverPupil]:
        return {pupil.id: pupil for pupil in self.pupils}

    @cached_property
    def meetings_by_day(self) -> dict[tuple[str, int], list[FixedStop]]:
        """The meetings in order of time, for each assistant and day that has any."""
        found: dict[tuple[str, int], list[FixedStop]] = {}
        for meeting in sorted(self.clock.meetings if self.clock else (), key=lambda meeting: meeting.start_s):
            for assistant in sorted(meeting.assistants & self.assistant_by_id.keys()):
                found.setdefault((assistant, meeting.day), []).append(meeting)
        return found

    @cached_property
    def same_person(self) -> dict[str, frozenset[str]]:
        """For each pupil who shares a label of `persons`, the others who have it."""
        labelled: dict[str, set[str]] = {}
        for pupil in self.pupils:
            for person in pupil.persons:
                labelled.setdefault(person, set()).add(pupil.id)
        return {
            pupil.id: others
            for pupil in self.pupils
            if (others := frozenset(id_ for person in pupil.persons for id_ in labelled[person]) - {pupil.id})
        }

    def end_s(self, stop: Stop) -> int:
        return (stop.start_s or 0) + self.pupil_by_id[stop.pupil].length(stop.length).duration_s

    def meeting_hours(self, assistant: str) -> int:
        """The hours of meetings that count against the assistant's `week_hours`."""
        return sum(one.hours for day in range(self.days) for one in self.meetings_by_day.get((assistant, day), ()))

    def teaching_hours(self, assistant: SolverAssistant) -> int:
        """The most hours that the assistant can teach in a mean week."""
        if assistant.week_hours is None:
            return sum(assistant.hours)
        return min(sum(assistant.hours), max(assistant.week_hours - self.meeting_hours(assistant.id), 0))

    def accepting(self, routes: Iterable[Route]) -> "Problem":
        """A copy that accepts each pair of these routes that skill, pin or bar forbids. Unknown ids are ignored."""
        pupils = dict(self.pupil_by_id)
        for route in routes:
            assistant = self.assistant_by_id.get(route.assistant)
            for pupil in filter(None, map(pupils.get, route.pupils)):
                if assistant and not pupil.allows(assistant):
                    pupils[pupil.id] = replace(pupil, accepted_tas=pupil.accepted_tas | {assistant.id})
        return replace(self, pupils=tuple(pupils.values()))

    def count_children(self, pupil_ids: Iterable[str]) -> int:
        return len({child for id_ in pupil_ids for child in self.pupil_by_id[id_].child_ids})

    @property
    def most_moves(self) -> int:
        """How many children have an assistant now."""
        return len({child for pupil in self.pupils for child, _ in pupil.current_tas})

    def moves(self, routes: Iterable[Route]) -> int:
        """How many children these routes give another assistant. Unknown pupils are ignored."""
        pupils = ((self.pupil_by_id.get(id_), route.assistant) for route in routes for id_ in route.pupils)
        return len({child for pupil, assistant in pupils if pupil for child in pupil.moved_children(assistant)})

    def moves_left(self, fixed: Iterable[Route]) -> int | None:
        """The cap for the other pupils, if these routes stay as they are."""
        return None if self.max_moves is None else max(self.max_moves - self.moves(fixed), 0)

    def without_clock(self) -> "Problem":
        """A copy by hours alone: each visit is weekly and as long as the pupil's longest, and nobody has meetings."""
        assistants = tuple(
            SolverAssistant(
                a.id, a.home, a.hours, a.skills, a.max_week_m, week_hours=a.week_hours and self.teaching_hours(a)
            )
            for a in self.assistants
        )
        plain = SolverPupil("", 0, 1, 1)
        cleared = {name: getattr(plain, name) for name in clock_fields(SolverPupil)}
        pupils = tuple(replace(pupil, **cleared) for pupil in self.pupils)
        return replace(self, clock=None, assistants=assistants, pupils=pupils)

    def day_patterns(self, pupil: SolverPupil) -> list[tuple[int, ...]]:
        """Every set of days on which the pupil may be visited, whoever the assistant is."""
        allowed = [day for day in range(self.days) if pupil.days is None or day in pupil.days]
        if pupil.visits > len(allowed):
            return []
        return [
            days
            for days in combinations(allowed, pupil.visits)
            if all(later - earlier >= self.min_day_gap for earlier, later in pairwise(days))
        ]
