"""Who can give a visit on a date, when, and for how many extra km. No other visit moves for it."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from django.utils import timezone

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.days import problems_for, stops_of
from planning.agenda.queries.driving import Booking, DayProblems, day_problems
from planning.agenda.queries.planned import Fortnight
from planning.agenda.queries.staff import Acquaintances, Staff
from planning.agenda.queries.visits import DatedVisit
from planning.formats.clock import DAY_MINUTES, clock, minutes_of
from planning.models import Assistant, Snapshot
from planning.scenarios.queries.free_times import school_hours
from planning.scenarios.queries.limits import request_limit
from solver.clock import Span
from solver.problem import Pupil

# The visits of one pupil or of a group's members, which are given together.
Slot = tuple[DatedVisit, ...]

# In the ranking, each of these weighs as much as driving so many metres more.
_STRANGER_M, _OTHER_START_M, _OTHER_THAN_AGREED_M, _DAY_LATER_M = 10_000, 2_000, 15_000, 500
_NEAR_M = 5_000
_CATCH_UP_DAYS = 10


class Choice(NamedTuple):
    slot: Slot
    assistant_id: int
    day: date
    start: int
    end: int
    extra_m: int
    is_known: bool  # every pupil has had her before

    @property
    def is_catch_up(self) -> bool:
        return self.day != self.slot[0].day

    @property
    def is_at_other_time(self) -> bool:
        return not self.is_catch_up and self.start != self.slot[0].start

    @property
    def penalty_m(self) -> int:
        visit, penalty_m = self.slot[0], self.extra_m + _STRANGER_M * (not self.is_known)
        if self.is_catch_up:
            return penalty_m + _DAY_LATER_M * (self.day - visit.day).days
        return penalty_m + self.is_at_other_time * (_OTHER_THAN_AGREED_M if visit.is_agreed else _OTHER_START_M)

    @property
    def span(self) -> str:
        return f"{clock(self.start)}–{clock(self.end)}"

    @property
    def token(self) -> str:
        return f"{self.assistant_id} {self.day} {self.start}"


class ChoiceFinder:
    """Answers for the dates of an agenda of everyone. Choices that were `take`n count as if they were stored.

    `newcomers` has a snapshot for each replacement who is not in the published plan.
    """

    def __init__(
        self, agenda: Agenda, pupil_ids: Iterable[int | None], newcomers: dict[int, Snapshot] | None = None
    ) -> None:
        self.agenda, self._newcomers = agenda, newcomers or {}
        self._staff, self._known = Staff(), Acquaintances(agenda, set(filter(None, pupil_ids)))
        self._bookings: dict[tuple[int, date], tuple[Booking, ...]] = {}
        self._taken: dict[date, list[Choice]] = {}

    def take(self, choice: Choice) -> None:
        self._taken.setdefault(choice.day, []).append(choice)
        self._known.add(choice.slot, choice.assistant_id, choice.day)

    def stand_ins(self, slot: Slot, among: Iterable[int] | None = None) -> list[Choice]:
        """Each colleague who can give it on its own day, at her best time. Best first."""
        day = slot[0].day
        return self._best_of_each(self.ways(slot, day, id_) for id_ in self.qualified(slot, day, among))

    def catch_ups(self, slot: Slot, *, only_near: bool = False) -> list[Choice]:
        """On the next ten school days, by someone who is near the school anyway or whom the pupil knows."""
        after = max(slot[0].day, timezone.localdate())
        days = [day for day in self.agenda.versions if day > after and self.agenda.is_school_day(day)]
        found: list[Choice] = []
        for day in days[:_CATCH_UP_DAYS]:
            near = self._near(slot[0].school_id, day)
            known = set() if only_near else self._known.of(slot, day)
            found += self._best_of_each(self.ways(slot, day, id_) for id_ in self.qualified(slot, day, near | known))
        return sorted((choice for choice in found if not only_near or choice.extra_m <= 2 * _NEAR_M), key=_rank)

    def choice_at(self, slot: Slot, assistant_id: int, day: date, start: int) -> Choice | None:
        """None unless she may and can give it then."""
        if not (self.agenda.is_school_day(day) and self.qualified(slot, day, [assistant_id])):
            return None
        return next((way for way in self.ways(slot, day, assistant_id, wish=start) if way.start == start), None)

    def qualified(self, slot: Slot, day: date, among: Iterable[int] | None = None) -> list[int]:
        """A pin does not count: it names who usually comes. A limited planner books only her own assistants."""
        if limit := request_limit.get():
            among = limit.ids(Assistant) if among is None else limit.ids(Assistant).intersection(among)
        version, terms = self.agenda.versions[day], self._terms(slot[0], day)
        return self._staff.allowed(version.scenario_id, terms, slot, among) if version and terms else []

    def ways(
        self, slot: Slot, day: date, assistant_id: int, beside: Sequence[Choice] = (), wish: int | None = None
    ) -> list[Choice]:
        """At the visit's own start or at `wish`, and at the ends of each gap. `beside` are choices of that day."""
        visit, fortnight = slot[0], self.agenda.fortnights[day]
        problems, hours = self._problems(assistant_id, day), visit.minutes / fortnight.period_minutes
        if problems is None or not problems.works(assistant_id, day.weekday(), hours):
            return []
        others = [*self._taken.get(day, ()), *beside]
        bookings = self._her_day(assistant_id, day, problems, slot, others)
        if not problems.works(assistant_id, day.weekday(), hours + sum(booking.hours for booking in bookings)):
            return []
        terms, busy = self._terms(visit, day), self._busy(slot, day, assistant_id, others)
        if terms is None or busy is None or visit.school_id not in problems.rows:
            return []
        wanted = Booking(visit.school_id, visit.start, visit.end, hours)
        windows = _windows(fortnight, terms, visit, day.weekday())
        gaps = problems.gaps(assistant_id, day.weekday(), bookings, wanted, windows, busy)
        is_known, wish = assistant_id in self._known.of(slot, day), visit.start if wish is None else wish
        return [
            Choice(slot, assistant_id, day, start, start + visit.end - visit.start, gap.extra_m, is_known)
            for gap in gaps
            for start in dict.fromkeys((wish, gap.snug, gap.first, gap.last) if day == visit.day else (gap.snug, wish))
            if gap.first <= start <= gap.last
        ]

    def _best_of_each(self, ways: Iterable[list[Choice]]) -> list[Choice]:
        return sorted((min(hers, key=lambda choice: choice.penalty_m) for hers in ways if hers), key=_rank)

    def _terms(self, visit: DatedVisit, day: date) -> Pupil | None:
        """None unless that day's plan has the support, at that school."""
        fortnight = self.agenda.fortnights.get(day)
        support = fortnight and fortnight.supports.get(visit.support_id)
        if not (fortnight and support and support.school_id == visit.school_id):
            return None
        return fortnight.frozen.problem.pupil_by_id[support.solver_id]

    def _problems(self, assistant_id: int, day: date) -> DayProblems | None:
        if assistant_id in self._newcomers and not self.agenda.fortnights[day].has_assistant(assistant_id):
            return day_problems(self._newcomers[assistant_id])
        return problems_for(self.agenda, assistant_id, day)

    def _her_day(
        self, assistant_id: int, day: date, problems: DayProblems, slot: Slot, others: Sequence[Choice]
    ) -> tuple[Booking, ...]:
        """Without the slot itself, if it is hers already."""
        period, keys = self.agenda.fortnights[day].period_minutes, {visit.key for visit in slot}
        is_hers = slot[0].assistant_id == assistant_id and slot[0].takes_place and slot[0].day == day
        bookings = None if is_hers else self._bookings.get((assistant_id, day))
        if bookings is None:
            visits = [
                visit for visit in self.agenda.visits_of(assistant_id, day) if not is_hers or visit.key not in keys
            ]
            bookings = tuple(
                Booking(*stop[:3], max((visit.minutes for visit in stop.visits), default=0) / period)
                for stop in stops_of(self.agenda, assistant_id, day, visits)
                if stop.school_id in problems.rows
            )
            if not is_hers:
                self._bookings[assistant_id, day] = bookings
        added = [
            Booking(choice.slot[0].school_id, choice.start, choice.end, choice.slot[0].minutes / period)
            for choice in others
            if choice.assistant_id == assistant_id
        ]
        return tuple(sorted([*bookings, *added], key=lambda booking: booking.start)) if added else bookings

    def _busy(
        self, slot: Slot, day: date, assistant_id: int, others: Sequence[Choice]
    ) -> tuple[tuple[int, int], ...] | None:
        """When she or a pupil cannot. None if he cannot have this support that day at all."""
        agenda, is_catch_up = self.agenda, day != slot[0].day
        absences = [*agenda.absences.of_assistant.get(assistant_id, ())]
        absences += agenda.absences.of_school.get(slot[0].school_id, ())
        spans = []
        for visit in slot:
            dates = agenda.dates_of(day, visit.pupil_id, visit.support)
            if not agenda.runs_on(day, visit.pupil_id, visit.support) or (
                dates and dates.is_elsewhere(day, visit.school_id)
            ):
                return None
            absences += agenda.absences.of_pupil.get(visit.pupil_id, ())
            for support, start, end in self._his_visits(visit, day, others):
                if is_catch_up and support == visit.support:
                    return None
                spans.append((start, end))
        spans += ((start, end) for _id, start, end in agenda.absences.spans(absences, day, slot[0].school_id))
        now = timezone.localtime()
        if day == now.date() and not slot[0].takes_place and minutes_of(now.time()) <= slot[0].start:
            spans.append((0, minutes_of(now.time())))
        return tuple(spans)

    def _his_visits(self, visit: DatedVisit, day: date, others: Sequence[Choice]) -> Iterator[tuple[int, int, int]]:
        for other in self.agenda.visits_to(visit.pupil_id or 0, day):
            if other.takes_place and (other.day, other.key) != (visit.day, visit.key):
                yield other.support, other.start, other.end
        for choice in others:
            yield from (
                (his.support, choice.start, choice.end) for his in choice.slot if his.pupil_id == visit.pupil_id
            )

    def _near(self, school_id: int, day: date) -> set[int]:
        """Whom that day's plan sends to the school or to one close by."""
        version, by_school = self.agenda.versions[day], self.agenda.planned_on(day).by_school
        schools = day_problems(version.plan.snapshot).schools_within(school_id, _NEAR_M) if version else ()
        return {visit.assistant_id for school in schools for visit in by_school.get(school, ())}


def _rank(choice: Choice) -> tuple[int, date, int]:
    return choice.penalty_m, choice.day, choice.assistant_id


def _windows(fortnight: Fortnight, terms: Pupil, visit: DatedVisit, weekday: int) -> tuple[Span, ...]:
    """When on that weekday a visit of this length may take place, in the solver's seconds."""
    if terms.days is not None and weekday not in terms.days:
        return ()
    if fortnight.has_clock:
        lengths = (length for length in terms.lengths if length.duration_s == 60 * visit.minutes)
        windows = next((length.windows for length in lengths), None) or terms.windows
        return windows[weekday] if windows else ((0, 60 * DAY_MINUTES),)
    bells, end = fortnight.bells, fortnight.bells.end_on(weekday)
    spans = school_hours(bells, weekday)
    if visit.pauses_for_lunch:
        spans = [(visit.start, visit.end)] * (visit.end <= end)
    elif visit.is_agreed and weekday == visit.day.weekday():
        spans.append((visit.start, visit.end))
    return tuple((60 * start, 60 * until) for start, until in spans if start < until)
