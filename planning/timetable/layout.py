"""Slots laid out on today's data, and the checker's verdict on them.

Today's data is kept until `Scenario.revision` changes. With it goes the verdict on each assistant's week, so that
after a change only the weeks that it touched are judged again.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple
from uuid import UUID

from planning.formats.snapshots import support_id
from planning.models import Scenario
from planning.plans.accepted import fault_digest
from planning.plans.current import present_on
from planning.plans.queries import routes_of_weeks, visited_weeks
from planning.visits.slots import WeeklyVisit
from solver.check import Fault, Rule, check, overlap_faults
from solver.plan import Route, SolverPlan
from solver.timetable import NewWeeks, Timetable

SupportVisits = tuple[WeeklyVisit, ...]  # one support's week, in order; empty for no place
Weeks = dict[str, SupportVisits]  # by the id of the support
_NOT_OF_ONE_WEEK = (Rule.WRONG_TOTAL, Rule.AT_THE_SAME_TIME)


def weeks_from_json(stored: Mapping[str, Any]) -> Weeks:
    return {id_: tuple(sorted(WeeklyVisit(*row) for row in rows)) for id_, rows in stored.items()}


class LiveSlots:
    """A year's slots from a date on. It compares by its slots, so that it can be the key of a cache."""

    def __init__(self, year: Scenario, first: date) -> None:
        fields = "pupil_id", "support", "first_day", "last_day", *WeeklyVisit._fields
        self._rows = tuple(year.slots.filter(last_day__gte=first).order_by("pk").values_list(*fields))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LiveSlots) and self._rows == other._rows

    def __hash__(self) -> int:
        return hash(self._rows)

    @cached_property
    def by_support(self) -> dict[str, list[tuple[date, date, WeeklyVisit]]]:
        return _by_support(self._rows)

    def of(self, id_: str, day: date) -> SupportVisits:
        return tuple(sorted([visit for first, last, visit in self.by_support.get(id_, ()) if first <= day <= last]))

    def on(self, day: date) -> Weeks:
        return dict(_weeks_on(self, day))

    def turns_of(self, id_: str, after: date) -> list[date]:
        """The later dates from which the support has other slots, or none."""
        slots = self.by_support.get(id_, ())
        ends = (last + date.resolution for _first, last, _visit in slots if after <= last < date.max)
        return sorted({*ends, *(first for first, _last, _visit in slots if first > after)})

    def starts_after(self, day: date) -> list[date]:
        return sorted({row[2] for row in self._rows if row[2] > day})


@lru_cache(maxsize=2)
def _by_support(rows: tuple[tuple[Any, ...], ...]) -> dict[str, list[tuple[date, date, WeeklyVisit]]]:
    found = defaultdict(list)
    for row in rows:
        found[support_id(row[0], row[1])].append((row[2], row[3], WeeklyVisit._make(row[4:])))
    return dict(found)


@lru_cache(maxsize=4)
def _weeks_on(slots: LiveSlots, day: date) -> Weeks:
    return {id_: week for id_ in slots.by_support if (week := slots.of(id_, day))}


class SupportDates(NamedTuple):
    starts_on: date | None
    ends_on: date | None
    school_id: int
    next_school_id: int | None
    moves_on: date | None

    def school_id_on(self, day: date) -> int:
        return self.next_school_id if self.next_school_id and self.moves_on and self.moves_on <= day else self.school_id


class YearTerms:
    """Today's data, for a stretch of the year in which nobody stops, moves or is hired. Shared between threads."""

    def __init__(self, year_id: int, revision: UUID, day: date) -> None:
        self.key, self.dates = (year_id, revision, day), _dates(year_id, revision)[0]
        self.present = present_on(Scenario.objects.get(pk=year_id), day)
        self.frozen, self.problem = self.present.frozen, self.present.problem
        # The solver's id of each support that has not stopped.
        self.ids = {one.id: id_ for id_ in self.problem.pupil_by_id for one in self.frozen.members_of(id_)}
        self.verdict, self.digest = lru_cache(4096)(self._verdict), lru_cache(8192)(partial(fault_digest, self.frozen))

    def _verdict(self, assistants: tuple[str, ...], routes: tuple[Route, ...]) -> tuple[list[Fault], int]:
        pupils = dict.fromkeys(id_ for route in routes for id_ in route.pupils)
        part = replace(
            self.problem,
            assistants=tuple(self.problem.assistant_by_id[id_] for id_ in assistants),
            pupils=tuple(self.problem.pupil_by_id[id_] for id_ in pupils),
        )
        verdict = check(part, SolverPlan(routes, (), 0))
        return [fault for fault in verdict.faults if fault.rule not in _NOT_OF_ONE_WEEK], verdict.total_m


def revision_of(year: Scenario) -> UUID:
    return Scenario.objects.values_list("revision", flat=True).get(pk=year.pk)


def terms_on(year: Scenario, day: date, revision: UUID | None = None) -> YearTerms:
    """Raises ValidationError if the distances cannot be had."""
    revision = revision or revision_of(year)
    turns = _dates(year.pk, revision)[1]
    return _terms(year.pk, revision, turns[bisect_right(turns, day) - 1])


_terms = lru_cache(maxsize=4)(YearTerms)


@lru_cache(maxsize=4)
def _dates(year_id: int, revision: UUID) -> tuple[dict[str, SupportDates], list[date]]:
    """Each support's dates, and the dates on which a new stretch of the year begins."""
    fields = "starts_on", "ends_on", "enrolment__school", "enrolment__next_school", "enrolment__moves_on"
    rows = Scenario(pk=year_id).pupil_terms.values_list("pupil", "number", *fields)
    dates = {support_id(*row[:2]): SupportDates(*row[2:]) for row in rows}
    stops = {one.ends_on + date.resolution for one in dates.values() if one.ends_on and one.ends_on < date.max}
    for first, last in Scenario(pk=year_id).assistant_terms.values_list("starts_on", "ends_on"):
        stops |= {first or date.min, last + date.resolution if last and last < date.max else date.min}
    return dates, sorted({date.min, *stops, *(one.moves_on for one in dates.values() if one.moves_on)})


class Layout:
    """Slots as the solver's timetable, without those at a former school or of an assistant who has left."""

    def __init__(self, terms: YearTerms, weeks: Mapping[str, SupportVisits]) -> None:
        self.terms, self.weeks, self.frozen = terms, weeks, terms.frozen
        self.visited = visited_weeks(terms.frozen, weeks)

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable(self.terms.problem, routes_of_weeks(self.frozen, self.visited))

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        return self.timetable.routes()

    @cached_property
    def faults(self) -> list[Fault]:
        own = [fault for faults, _metres in self._verdicts for fault in faults]
        shared = self.terms.problem.same_person.keys()
        return own + overlap_faults(
            self.terms.problem, (one for one in self.routes if not shared.isdisjoint(one.pupils))
        )

    @property
    def total_m(self) -> int:
        return sum(metres for _faults, metres in self._verdicts)

    def is_agreed(self, id_: str, weekday: int) -> bool:
        return any(visit.is_agreed and visit.weekday == weekday for visit in self.visited.get(id_, ()))

    def weeks_after(self, change: NewWeeks, also: Iterable[str] = ()) -> Weeks:
        """The new slots of each support whose visits the change moves, and of the pupils in `also`."""
        before, after = (
            {(id_, day, stop) for id_ in change for day, stops in enumerate(weeks[id_]) for stop in stops}
            for weeks in (self.timetable.weeks, change)
        )
        moved = sorted({*also, *(stop.pupil for _id, _day, stop in before ^ after)})
        return {
            member.id: self.slots_for(member.id, self.timetable.visits(id_, change))
            for id_ in moved
            for member in self.frozen.members_of(id_)
        }

    def slots_for(self, support: str, visits: Iterable[tuple[str, int, Any]]) -> SupportVisits:
        """A start stays agreed for as long as the visit keeps its day, start and school."""
        id_, old = self.terms.ids[support], self.weeks.get(support, ())
        pupil, school_id = self.terms.problem.pupil_by_id[id_], self.frozen.school_of(id_)
        agreed = {
            (one.weekday, one.start, one.school_id) for one in (*old, *self.visited.get(id_, ())) if one.is_agreed
        }
        # A visit that pauses for lunch lasts longer than it teaches.
        ends = {(one.weekday, one.start, one.minutes): one.end for one in old}
        week = []
        for assistant, day, stop in visits:
            start, minutes = stop.start_s // 60, pupil.length(stop.length).duration_s // 60
            times = day, start, ends.get((day, start, minutes), start + minutes), minutes, stop.week.value
            week.append(WeeklyVisit(*times, int(assistant), school_id, (day, start, school_id) in agreed))
        return tuple(sorted(week))

    def weeks_of(self, routes: Iterable[Route]) -> Weeks:
        """The slots that these routes would give each support."""
        visits = defaultdict(list)
        for route in routes:
            for stop in route.stops:
                visits[stop.pupil].append((route.assistant, route.day, stop))
        return {support: self.slots_for(support, visits[id_]) for support, id_ in self.terms.ids.items()}

    @cached_property
    def _verdicts(self) -> list[tuple[list[Fault], int]]:
        """Assistants who share a pupil are judged together."""
        tied: dict[str, tuple[str, ...]] = {id_: (id_,) for id_ in self.timetable.weeks}
        for teachers in (teachers for teachers in self.timetable.teachers.values() if len(teachers) > 1):
            together = tuple(sorted({id_ for teacher in teachers for id_ in tied[teacher]}))
            tied |= dict.fromkeys(together, together)
        routes: dict[tuple[str, ...], list[Route]] = {ids: [] for ids in tied.values()}
        for route in self.routes:
            routes[tied[route.assistant]].append(route)
        return [self.terms.verdict(ids, tuple(own)) for ids, own in routes.items()]


def lay_out(terms: YearTerms, weeks: Mapping[str, SupportVisits]) -> Layout:
    return _lay_out(terms, frozenset(item for item in weeks.items() if item[1]))


@lru_cache(maxsize=4)
def _lay_out(terms: YearTerms, weeks: frozenset[tuple[str, SupportVisits]]) -> Layout:
    return Layout(terms, dict(weeks))
