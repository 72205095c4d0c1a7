"""A scenario's supports as the solver's pupils. Those who are taught together become one.

When a pupil can be visited: the school's day, less whatever must not be missed. In minutes after midnight.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from django.db.models import Exists, F, OuterRef
from django.utils import timezone

from planning.formats.clock import Stretch, on_next_mark, without
from planning.formats.school_holidays import community_of, current_or_next_year, official_year, school_year_of
from planning.formats.snapshots import Member, Supports, support_id
from planning.models import Bells, Institute, PupilTerms, Scenario, School, skill_of
from planning.models.week import DAYS
from solver.clock import Windows
from solver.problem import Pupil, VisitLength

_Spans = tuple[tuple[Any, ...], ...]


class SchoolWeek:
    def __init__(self, school: School, institute: Institute) -> None:
        self._bells, self._on_bells = school.bells(institute), school.starts_on_bells
        # What a school blocks on every day is a break too: periods count anew after it.
        daily = (span for span in school.not_during if span[0] is None)
        self._breaks = tuple(map(tuple, (*(school.playtimes or institute.playtimes), *daily)))
        self._not_during = school.not_during

    def windows(self, not_during: Iterable[Sequence[Any]], minutes: int) -> Windows:
        """For a visit of this length, in the solver's seconds. A stretch that is too short stays, to be named."""
        spans = tuple(map(tuple, (*self._not_during, *not_during)))
        return _windows(self._bells, self._breaks, spans, minutes if self._on_bells else None)


def lunch_on(bells: Bells, day: int) -> Stretch | None:
    """The school's lunch break. A day without an afternoon has none."""
    return (bells.lunch_start, bells.lunch_end) if bells.lunch_start < bells.lunch_end < bells.end_on(day) else None


def school_hours(bells: Bells, day: int) -> list[Stretch]:
    """From the first bell to the last, without lunch."""
    lunch = lunch_on(bells, day)
    return without([(bells.start, bells.end_on(day))], [(None, *lunch)] if lunch else [], day)


# Every page of a plan asks for those of all pupils, to see whether the plan is up to date.
@lru_cache(maxsize=8192)
def _windows(bells: Bells, breaks: _Spans, not_during: _Spans, minutes_from_bell: int | None) -> Windows:
    days = []
    for day in range(DAYS):
        lessons = without(school_hours(bells, day), breaks, day)
        free = without(lessons, not_during, day)
        if minutes_from_bell:
            free = _from_bells(lessons, free, bells.period, minutes_from_bell)
        else:
            free = [(on_next_mark(start), end) for start, end in free]
        days.append(tuple((start * 60, end * 60) for start, end in free if start < end))
    return tuple(days)


def _from_bells(lessons: list[Stretch], free: list[Stretch], period: int, minutes: int) -> list[Stretch]:
    bells = [bell for start, end in lessons for bell in range(start, end, period)]
    return [(bell, min(bell + minutes, end)) for start, end in free for bell in bells if start <= bell < end]


_Group = list[Any]  # rows of PupilTerms, with their enrolment's values; most groups have one
_ENROLLED = ("school_id", "class_name", "level_id", "not_during", "blocked_days", "next_school_id", "moves_on")


def coming_monday() -> date:
    """Never today, whose visits may be under way."""
    today = timezone.localdate()
    return today + timedelta(7 - today.weekday())


def planning_day(scenario: Scenario) -> date:
    """The date from which a new plan will hold, whose people it is for. A past school year stays as it ended."""
    if scenario.asked_day:
        return scenario.asked_day
    if (first := scenario.starts_on) is None:
        community = Institute.load().community or community_of(School.objects.values_list("postcode", "lat", "lon"))
        number = (
            school_year_of(scenario.ends_on) if scenario.ends_on else current_or_next_year(coming_monday(), community)
        )
        first = official_year(number, community)[0]
    return min(max(coming_monday(), first), scenario.ends_on or date.max)


class SupportRows:
    """Those that have not ended and do not wait. One that starts later already gets its place."""

    def __init__(self, scenario: Scenario, day: date) -> None:
        self._scenario = scenario
        running = scenario.pupil_terms.exclude(ends_on__lt=day)
        running = running if scenario.plans_waiting else running.filter(waiting_since=None)
        # Of two periods for one need, only the first that has not ended is planned.
        earlier = running.filter(pupil=OuterRef("pupil"), need=OuterRef("need"), ends_on__lt=OuterRef("starts_on"))
        running = running.exclude(Exists(earlier)).order_by("pupil__code", "number")
        rows: Any = running.annotate(**{name: F(f"enrolment__{name}") for name in _ENROLLED})
        self._rows: list[Any] = [
            row._replace(school_id=row.next_school_id) if row.moves_on and row.moves_on <= day else row
            for row in rows.values_list(named=True)
        ]
        groups: dict[object, _Group] = defaultdict(list)
        for row in self._rows:
            alike = row.school_id, row.group.casefold(), row.visits, row.hours, tuple(row.split), row.every_other_week
            groups[alike if row.group else row.id].append(row)
        # The longest-known pupil comes first and gives his id, so that a newcomer does not change it.
        self._groups = [sorted(group, key=lambda row: (row.pupil_id, row.number)) for group in groups.values()]

    @property
    def school_ids(self) -> set[int]:
        return {row.school_id for row in self._rows}

    @property
    def has_halves(self) -> bool:
        return any(hours % 1 for row in self._rows for hours in (row.hours, *row.split))

    def supports(self) -> Supports:
        no_priority = (_id(group[0]) for group in self._groups if all(row.priority is False for row in group))
        groups = {
            _id(group[0]): tuple(Member(_id(row), _skill(row)) for row in group) for group in self._groups if group[1:]
        }
        return Supports(tuple(no_priority), groups)

    def pupils(
        self, schools: list[School], place_of: dict[int, int], staff: set[str], parts: int, institute: Institute | None
    ) -> tuple[Pupil, ...]:
        """With their times if the `institute` is given. Pins and bars count only for the `staff`."""
        barred = defaultdict(set)
        bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms__scenario=self._scenario)
        for terms_id, assistant_id in bars.values_list("pupilterms_id", "assistant_id"):
            barred[terms_id].add(str(assistant_id))
        closed = {school.pk: school.blocked_days for school in schools}
        supports = Counter(row.pupil_id for row in self._rows)
        pupils = []
        for group in self._groups:
            first = group[0]
            blocked = {*closed[first.school_id], *(day for row in group for day in row.blocked_days)}
            pins = (str(row.pinned_assistant_id) for row in group)
            pupils.append(
                Pupil(
                    id=_id(first),
                    school=place_of[first.school_id],
                    visits=first.visits,
                    hours=round(first.hours * parts),
                    skill="+".join(sorted(set(map(_skill, group)))),
                    days=tuple(day for day in range(DAYS) if day not in blocked) if blocked else None,
                    pinned_ta=next((pin for pin in pins if pin in staff), None),
                    barred_tas=frozenset(id_ for row in group for id_ in barred[row.id] if id_ in staff),
                    priority=any(row.priority for row in group),
                    persons=frozenset(str(row.pupil_id) for row in group if group[1:] or supports[row.pupil_id] > 1),
                )
            )
        return tuple(self._timed(pupils, schools, parts, institute) if institute else pupils)

    def _timed(self, pupils: list[Pupil], schools: list[School], parts: int, institute: Institute) -> list[Pupil]:
        weeks = {school.pk: SchoolWeek(school, institute) for school in schools}
        not_during = self._not_during()
        timed = []
        for pupil, group in zip(pupils, self._groups, strict=True):
            first, lengths = group[0], []
            spans = [span for row in group for span in not_during[row.pupil_id]]
            for hours in first.split or [first.hours]:
                minutes = math.ceil(hours * institute.period_minutes)
                windows = weeks[first.school_id].windows(spans, minutes)
                lengths.append(VisitLength(round(hours * parts), minutes * 60, windows))
            timed.append(
                replace(
                    pupil,
                    duration_s=lengths[0].duration_s,
                    windows=lengths[0].windows,
                    lengths=tuple(lengths) if first.split else (),
                    every_other_week=first.every_other_week,
                )
            )
        return timed

    def _not_during(self) -> dict[int, list[Any]]:
        """By pupil: his own times, and those of his class."""
        classes = {(row.school_id, row.name.casefold()): row.not_during for row in self._scenario.classes.all()}
        return {
            row.pupil_id: [*row.not_during, *classes.get((row.school_id, row.class_name.casefold()), ())]
            for row in self._rows
        }


def _id(row: Any) -> str:
    return support_id(row.pupil_id, row.number)


def _skill(row: Any) -> str:
    return skill_of(row.level_id, row.need_id)
