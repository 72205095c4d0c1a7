"""The dated facts of a stretch of dates, read as plain rows and indexed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Q

from planning.agenda.queries.visits import CATCH_UP_KEY, DatedVisit
from planning.formats.clock import DAY_MINUTES, minutes_of
from planning.models import (
    Absence,
    Bells,
    CatchUp,
    Cover,
    ErasedPupil,
    Institute,
    PupilTerms,
    RegisteredVisit,
    School,
    VisitStatus,
)

_STORED = ("day", "assistant_id", "pupil_id", "support", "school_id", "start", "end", "minutes")


class Away(NamedTuple):
    """An absence, without whom it is of."""

    id: int
    first_day: date
    last_day: date
    from_noon: bool
    until_noon: bool

    def holds(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    def span_on(self, day: date, noon: int) -> tuple[int, int]:
        """Its start and end on a day that it holds."""
        return (
            noon if self.from_noon and day == self.first_day else 0,
            noon if self.until_noon and day == self.last_day else DAY_MINUTES,
        )


class SupportDates(NamedTuple):
    starts_on: date | None
    ends_on: date | None
    moves_on: date | None
    school_id: int
    next_school_id: int | None

    def runs_on(self, day: date) -> bool:
        return (self.starts_on or date.min) <= day <= (self.ends_on or date.max)

    def is_elsewhere(self, day: date, school_id: int) -> bool:
        """Only around a change of school. Otherwise the published plan says where he is."""
        if not (self.moves_on and self.next_school_id):
            return False
        return school_id != self.next_school_id if day >= self.moves_on else school_id == self.next_school_id


class Decision(NamedTuple):
    visit: DatedVisit  # as the stand-in gives it
    has_stand_in: bool
    absence_id: int
    snapshot_id: int | None


class Absences:
    def __init__(self, first: date, last: date, institute: Institute) -> None:
        self._institute = institute
        self.of_assistant: dict[int | None, list[Away]] = {}
        self.of_pupil: dict[int | None, list[Away]] = {}
        self.of_school: dict[int | None, list[Away]] = {}
        rows = Absence.objects.filter(first_day__lte=last, last_day__gte=first).order_by("pk")
        for assistant, pupil, school, *away in rows.values_list("assistant_id", "pupil_id", "school_id", *Away._fields):
            index = self.of_assistant if assistant else self.of_pupil if pupil else self.of_school
            index.setdefault(assistant or pupil or school, []).append(Away(*away))

    def spans(self, absences: Iterable[Away], day: date, school_id: int) -> Iterator[tuple[int, int, int]]:
        """The id, start and end of each of these on that day, for whoever would be at that school."""
        for away in absences:
            if away.holds(day):
                is_half = away.from_noon or away.until_noon
                yield away.id, *away.span_on(day, self._noon(day, school_id) if is_half else 0)

    def during(self, absences: Iterable[Away], day: date, school_id: int, start: int, end: int) -> int | None:
        """The id of the first of these that overlaps with that time at that school."""
        return next(
            (id_ for id_, low, high in self.spans(absences, day, school_id) if low < end and start < high), None
        )

    def _noon(self, day: date, school_id: int) -> int:
        return self._bells.get(school_id, self._institute.bells).noon_on(day.weekday())

    @cached_property
    def _bells(self) -> dict[int, Bells]:
        return {school.pk: school.bells(self._institute) for school in School.objects.all()}


def decisions_between(first: date, last: date) -> dict[date, dict[str, Decision]]:
    found: dict[date, dict[str, Decision]] = defaultdict(dict)
    rows = Cover.objects.filter(day__range=(first, last)).values_list("key", "absence_id", "snapshot_id", *_STORED)
    for key, absence_id, snapshot_id, *stored in rows:
        visit = _visit(key, stored, 0, VisitStatus.COVERED)
        found[visit.day][key] = Decision(visit, stored[1] is not None, absence_id, snapshot_id)
    return found


def catch_ups_between(first: date, last: date) -> dict[date, dict[str, DatedVisit]]:
    rows = CatchUp.objects.filter(day__range=(first, last)).values_list("pk", *_STORED)
    return _by_day(_visit(f"{CATCH_UP_KEY}{pk}", stored, 0, VisitStatus.PLANNED) for pk, *stored in rows)


def registered_where(*conditions: Q) -> dict[date, dict[str, DatedVisit]]:
    """Those that meet any of the conditions. Each is asked apart, so that it can use its index."""
    fields = "key", "owed_minutes", "status", "cause", "audience", *_STORED
    return _by_day(
        _visit(key, stored, owed, status, cause=cause, audience=audience)
        for condition in conditions
        for key, owed, status, cause, audience, *stored in RegisteredVisit.objects.filter(condition).values_list(
            *fields
        )
    )


def support_dates() -> dict[tuple[int, int | None, int], SupportDates]:
    """By scenario, pupil and number, of the supports that have any."""
    dated = PupilTerms.objects.exclude(starts_on=None, ends_on=None, enrolment__moves_on=None)
    move = "enrolment__moves_on", "enrolment__school", "enrolment__next_school"
    rows = dated.values_list("scenario_id", "pupil_id", "number", "starts_on", "ends_on", *move)
    return {(scenario, pupil, number): SupportDates(*dates) for scenario, pupil, number, *dates in rows}


def erased_pupils() -> dict[int | None, date]:
    return dict(ErasedPupil.objects.values_list("pupil_id", "day"))


def _visit(key: str, stored: list[Any], owed: int, status: str, **more: Any) -> DatedVisit:
    day, assistant, pupil, support, school, start, end, minutes = stored
    times = minutes_of(start), minutes_of(end), minutes, owed
    return DatedVisit(day, key, assistant, pupil, support, None, school, *times, status, **more)


def _by_day(visits: Iterable[DatedVisit]) -> dict[date, dict[str, DatedVisit]]:
    found: dict[date, dict[str, DatedVisit]] = defaultdict(dict)
    for visit in visits:
        found[visit.day][visit.key] = visit
    return found
