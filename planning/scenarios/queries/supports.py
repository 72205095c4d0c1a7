"""A scenario's supports as the solver's pupils. Those who are taught together become one."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from django.db.models import Exists, F, OuterRef
from django.utils import timezone

from planning.formats.school_holidays import community_of, current_or_next_year, official_year, school_year_of
from planning.formats.snapshots import Member, Supports
from planning.formats.supports import support_id
from planning.models import Institute, PupilTerms, Scenario, School, skill_of
from planning.models.week import DAYS
from planning.scenarios.queries.free_times import SchoolWeek
from solver.problem import Pupil, VisitLength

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
