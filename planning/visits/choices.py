"""Who can still give a visit on a date, when, and for how many extra km. Only a last resort moves another visit."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from django.db.models import Min
from django.utils import timezone

from planning.formats.clock import clock_span
from planning.models import (
    NOT_HELD,
    Assistant,
    AssistantTerms,
    Cause,
    DayMeeting,
    DayStop,
    Meeting,
    PupilTerms,
    Scenario,
    SchoolClass,
    Slot,
    Visit,
    VisitKind,
    VisitStatus,
    Workday,
)
from planning.models.week import DAYS
from planning.scenarios.limits import request_limit
from planning.scenarios.terms import SchoolWeek, skills_by_terms
from planning.visits.days import Lesson, lessons_of
from planning.visits.driving import Driving
from planning.visits.facts import Facts, days_from, monday_of, next_school_day
from solver.clock import Span

# In the ranking, each of these weighs as much as driving so many metres more.
_STRANGER_M, _OTHER_START_M, _OTHER_THAN_AGREED_M, _DAY_LATER_M = 10_000, 2_000, 15_000, 500
_NEAR_M = 5_000
# So many colleagues, who live nearest to the school, are asked whether a visit of theirs can shift.
_ASKED_TO_SHIFT = 12
_CATCH_UP_DAYS = 10
# Ten school days fit in this, also with a week off among them.
_CATCH_UP_WITHIN = timedelta(days=21)
# Hours that were lost longer ago are made up from Today.
_OLDEST_TO_CATCH_UP = timedelta(days=28)
_KnownSince = dict[int | None, dict[int, date]]
_BOOKED = ("day", "assistant_id", "pupil_id", "support", "school_id", "start", "end", "minutes")


class Choice(NamedTuple):
    lesson: Lesson
    assistant_id: int
    day: date
    start: int
    end: int
    extra_m: int
    is_known: bool  # every pupil has had her before
    is_extra: bool = False  # it takes her over her hours of the day or of the week
    shift: "Choice | None" = None  # the other time for a visit of her own that is in the way

    @property
    def is_catch_up(self) -> bool:
        return self.day != self.lesson[0].day

    @property
    def is_at_other_time(self) -> bool:
        return not self.is_catch_up and self.start != self.lesson[0].start

    @property
    def penalty_m(self) -> int:
        visit, penalty_m = self.lesson[0], self.extra_m + _STRANGER_M * (not self.is_known)
        if self.is_catch_up:
            return penalty_m + _DAY_LATER_M * (self.day - visit.day).days
        return penalty_m + self.is_at_other_time * (_OTHER_THAN_AGREED_M if visit.is_agreed else _OTHER_START_M)

    @property
    def span(self) -> str:
        return clock_span(self.start, self.end)

    @property
    def token(self) -> str:
        shift = f" {self.shift.lesson[0].pk}@{self.shift.start}" if self.shift else ""
        return f"{self.assistant_id} {self.day} {self.start}{' extra' * self.is_extra}{shift}"


class ChoiceFinder:
    """Answers for these lessons, on today's terms and distances. Choices that were `take`n count as if stored."""

    def __init__(self, lessons: Sequence[Lesson]) -> None:
        today, days = timezone.localdate(), [lesson[0].day for lesson in lessons]
        self._dates = (
            max(min(days, default=today), today),
            next_school_day(max([*days, today]) + date.resolution) + _CATCH_UP_WITHIN,
        )
        self._pupil_ids = {visit.pupil_id or 0 for lesson in lessons for visit in lesson}
        self._days = set(days)
        self._facts = Facts(*self._dates, self._pupil_ids)
        self._taken: dict[date, list[Choice]] = defaultdict(list)

    def take(self, choice: Choice) -> None:
        self._taken[choice.day].append(choice)
        for visit in choice.lesson:
            self._note(self._known_since, visit.pupil_id, choice.assistant_id, choice.day + date.resolution)

    def stand_ins(self, lesson: Lesson, among: Iterable[int] | None = None) -> list[Choice]:
        """Each colleague who can still give it on its own day, at her best time. Best first."""
        day = lesson[0].day
        return _best_of_each(self.ways(lesson, day, id_) for id_ in self._qualified(lesson, day, among))

    def last_resorts(self, lesson: Lesson) -> tuple[list[Choice], list[Choice]]:
        """The colleagues who have the time but not the hours, and those who must shift a visit. Each best first."""
        day, school_id = lesson[0].day, lesson[0].school_id
        ways = {id_: self.ways(lesson, day, id_, may_exceed=True) for id_ in self._qualified(lesson, day, None)}
        busy = sorted(
            (id_ for id_ in ways if not ways[id_]), key=lambda id_: self._driving.distance_m(id_, None, school_id) or 0
        )
        shifts = _best_of_each(self.ways_with_shift(lesson, id_) for id_ in busy[:_ASKED_TO_SHIFT])
        return [one for one in _best_of_each(ways.values()) if one.is_extra], sorted(
            shifts, key=lambda one: one.is_extra
        )

    def ways_with_shift(self, lesson: Lesson, assistant_id: int) -> list[Choice]:
        """One of her regular visits gets another time that day, at which its pupils are free."""
        day, found = lesson[0].day, []
        if not self._qualified(lesson, day, [assistant_id]):
            return []
        for own in self._movable[assistant_id, day]:
            for way in self.ways(lesson, day, assistant_id, may_exceed=True, without=own):
                for shift in self.ways(own, day, assistant_id, [way], may_exceed=True, without=own):
                    if shift.is_at_other_time:
                        found.append(way._replace(shift=shift, extra_m=self._extra_m(way, shift)))
        return sorted(found, key=lambda way: abs(way.shift.start - way.shift.lesson[0].start) if way.shift else 0)

    def catch_ups(self, lesson: Lesson, *, only_near: bool = False) -> list[Choice]:
        """On the next ten school days, by someone who is near the school anyway or whom the pupil knows."""
        if lesson[0].day < self._facts.today - _OLDEST_TO_CATCH_UP:
            return []
        after, found = max(lesson[0].day, self._facts.today), []
        for day in sorted(day for day in self._facts.years if day > after)[:_CATCH_UP_DAYS]:
            among = self._near(lesson[0].school_id, day) | (set() if only_near else self._known(lesson, day))
            found += _best_of_each(self.ways(lesson, day, id_) for id_ in self._qualified(lesson, day, among))
        return sorted((choice for choice in found if not only_near or choice.extra_m <= 2 * _NEAR_M), key=_rank)

    def choice_at(
        self,
        lesson: Lesson,
        assistant_id: int,
        day: date,
        start: int,
        is_extra: bool = False,
        shift: tuple[int, int] | None = None,
    ) -> Choice | None:
        """None unless she may and can give it then. `shift` is the id of her own visit, and its new start."""
        if not self._qualified(lesson, day, [assistant_id]):
            return None
        if shift:
            ways = self.ways_with_shift(lesson, assistant_id)
            ways = [way for way in ways if way.shift and (way.shift.lesson[0].pk, way.shift.start) == shift]
        else:
            ways = self.ways(lesson, day, assistant_id, wish=start, may_exceed=is_extra)
        return next((way for way in ways if (way.day, way.start) == (day, start) and way.is_extra <= is_extra), None)

    def ways(
        self,
        lesson: Lesson,
        day: date,
        assistant_id: int,
        beside: Sequence[Choice] = (),
        wish: int | None = None,
        *,
        may_exceed: bool = False,
        without: Lesson = (),
    ) -> list[Choice]:
        """At the visit's own start or at `wish`, and at the ends of each gap. `beside` are choices of that day.

        With `may_exceed` she may go over her hours, but not on a day off. The time of `without`, her own, is free.
        """
        visit, facts, others = lesson[0], self._facts, [*self._taken[day], *beside]
        terms = self._staff[facts.years[day]][assistant_id][0]
        minutes = dict(self._booked.stops.get((assistant_id, day), {}))
        for choice in others:
            if choice.assistant_id == assistant_id:
                minutes[DayStop(choice.lesson[0].school_id, choice.start, choice.end)] = choice.lesson[0].minutes
        is_extra = self._is_over_hours(terms, day, sum(minutes.values()) + visit.minutes)
        if is_extra and not (may_exceed and terms.hours[day.weekday()]):
            return []
        for own in without:
            minutes.pop(DayStop(own.school_id, own.start, own.end), None)
        if (assistant_id, day) in self._booked.struck or (
            busy := self._busy(lesson, day, assistant_id, others)
        ) is None:
            return []
        length = visit.end - visit.start if day == visit.day else visit.minutes
        gaps = self._driving.free_starts(
            *(terms, day.weekday(), tuple(sorted(minutes, key=lambda stop: stop[1:3]))),
            *(DayStop(visit.school_id, 0, length), self._windows(lesson, day), busy),
            facts.now[1] if day == facts.today else None,
        )
        is_known, wish = assistant_id in self._known(lesson, day), visit.start if wish is None else wish
        return [
            Choice(lesson, assistant_id, day, start, start + length, gap.extra_m, is_known, is_extra)
            for gap in gaps
            for start in dict.fromkeys((wish, gap.snug, gap.first, gap.last) if day == visit.day else (gap.snug, wish))
            if gap.first <= start <= gap.last
        ]

    def _is_over_hours(self, terms: AssistantTerms, day: date, minutes: int) -> bool:
        """If she teaches so long on that day. Her week also counts its other days, and meetings that use hours."""
        id_, period = terms.assistant_id, self._facts.institute.period_minutes
        if (is_over := minutes > math.ceil(terms.hours[day.weekday()] * period)) or terms.max_week_hours is None:
            return is_over
        hours = terms.max_week_hours
        for other in days_from(monday_of(day), monday_of(day) + timedelta(DAYS - 1)):
            stops = self._booked.stops.get((id_, other), {})
            hours -= sum(self._meeting_hours.get(stop.meeting_id) or 0 for stop in stops if stop.meeting_id)
            if other != day:
                taken = (one.lesson[0].minutes for one in self._taken[other] if one.assistant_id == id_)
                minutes += sum(stops.values()) + sum(taken)
        return minutes > math.ceil(hours * period)

    def _extra_m(self, way: Choice, shift: Choice) -> int:
        id_, own = way.assistant_id, shift.lesson[0]
        terms, before = self._staff[self._facts.years[way.day]][id_][0], set(self._booked.stops[id_, way.day])
        after = before - {DayStop(own.school_id, own.start, own.end)}
        after |= {DayStop(one.lesson[0].school_id, one.start, one.end) for one in (way, shift)}

        def metres(stops: set[DayStop]) -> int:
            route, _lunch = self._driving.route(
                id_, terms, terms.transport, tuple(sorted(stops, key=lambda stop: stop[1:3]))
            )
            return sum(stop.leg_m for stop in route)

        return metres(after) - metres(before)

    def _qualified(self, lesson: Lesson, day: date, among: Iterable[int] | None) -> list[int]:
        """A pin does not count: it names who usually comes. A limited planner books only her own assistants."""
        if not (supports := self._supports(lesson, day)):
            return []
        staff, limit = self._staff[self._facts.years[day]], request_limit.get()
        ids = set(staff if among is None else among) & staff.keys()
        ids = {id_ for id_ in ids if staff[id_][0].works_on(day)}
        ids -= {id_ for terms in supports for id_ in self._barred[terms.pk]}
        needed = {terms.skill for terms in supports}
        return sorted(id_ for id_ in (ids & limit.ids(Assistant) if limit else ids) if needed <= staff[id_][1])

    def _supports(self, lesson: Lesson, day: date) -> list[PupilTerms]:
        """Empty unless all of them run on that day, at that school."""
        facts = self._facts if lesson[0].pupil_id in self._pupil_ids else self._facts_of_movable
        found = (facts.support_on(day, visit.pupil_id, visit.support) for visit in lesson)
        there = [terms for terms in found if terms and terms.enrolment.school_id_on(day) == lesson[0].school_id]
        return there if len(there) == len(lesson) else []

    def _windows(self, lesson: Lesson, day: date) -> tuple[Span, ...]:
        """When the pupils are free, in the solver's seconds. The visit's own time always suits them."""
        visit, spans = lesson[0], []
        school = self._facts.schools[visit.school_id]
        blocked = set(school.blocked_days)
        for each in (terms.enrolment for terms in self._supports(lesson, day)):
            spans += [
                *each.not_during,
                *self._classes.get((each.scenario_id, school.pk, each.class_name.casefold()), ()),
            ]
            blocked.update(each.blocked_days)
        windows = SchoolWeek(school, self._facts.institute).windows(spans, visit.minutes)[day.weekday()]
        own = ((60 * visit.start, 60 * visit.end),) if day == visit.day else ()
        return own if day.weekday() in blocked else (*windows, *own)

    def _busy(self, lesson: Lesson, day: date, assistant_id: int, others: Sequence[Choice]) -> tuple[Span, ...] | None:
        """Times at which the assistant or a pupil is busy. None for a catch-up on a day that has this support."""
        school_id, spans = lesson[0].school_id, []
        away: list[tuple[Cause, int | None]] = [(Cause.ASSISTANT_AWAY, assistant_id), (Cause.SCHOOL_AWAY, school_id)]
        for visit in lesson:
            away.append((Cause.PUPIL_AWAY, visit.pupil_id))
            taken = [(v.support, c.start, c.end) for c in others for v in c.lesson if v.pupil_id == visit.pupil_id]
            for support, start, end in (*self._booked.of_pupil.get((visit.pupil_id, day), ()), *taken):
                if day != visit.day and support == visit.support:
                    return None
                # A visit that shifts is not in its own way.
                if not (visit.takes_place and (support, start) == (visit.support, visit.start)):
                    spans.append((start, end))
        return (*spans, *(span for who in away for span in self._facts.spans_away(*who, day, school_id)))

    def _near(self, school_id: int, day: date) -> set[int]:
        """Who is at the school that day, or at one close by."""
        return {
            id_
            for other, ids in self._booked.at_school[day].items()
            if (metres := self._driving.distance_m(0, other, school_id)) is not None and metres <= _NEAR_M
            for id_ in ids
        }

    def _known(self, lesson: Lesson, day: date) -> set[int]:
        """The assistants whom all of these pupils know on that day."""
        known = ({id_ for id_, since in self._known_since[visit.pupil_id].items() if since <= day} for visit in lesson)
        return set.intersection(*known)

    @cached_property
    def _known_since(self) -> _KnownSince:
        """By pupil and assistant: from a slot, or from the day after a visit."""
        found: _KnownSince = defaultdict(dict)
        slots, visits = Slot.objects.filter(pupil__in=self._pupil_ids), Visit.objects.filter(pupil__in=self._pupil_ids)
        for pupil, assistant, day in slots.values_list("pupil", "assistant", "first_day"):
            self._note(found, pupil, assistant, day)
        held = visits.exclude(status__in=NOT_HELD).values_list("pupil", "assistant").annotate(Min("day"))
        for pupil, assistant, day in held:
            self._note(found, pupil, assistant, day + date.resolution)
        return found

    @staticmethod
    def _note(since: _KnownSince, pupil_id: int | None, assistant_id: int, day: date) -> None:
        since[pupil_id][assistant_id] = min(day, since[pupil_id].get(assistant_id, day))

    @cached_property
    def _staff(self) -> dict[int, dict[int, tuple[AssistantTerms, set[str]]]]:
        """Terms and skills, by school year and assistant."""
        found = {}
        for year in set(self._facts.years.values()):
            skills, staff = skills_by_terms(Scenario(pk=year)), AssistantTerms.objects.filter(scenario=year)
            found[year] = {terms.assistant_id: (terms, skills[terms.pk]) for terms in staff}
        return found

    @cached_property
    def _meeting_hours(self) -> dict[int, float | None]:
        return dict(Meeting.objects.values_list("pk", "hours"))

    @cached_property
    def _movable(self) -> dict[tuple[int, date], list[Lesson]]:
        """By assistant and date: the regular visits that have not begun, and whose start no school has agreed to."""
        found, rows = defaultdict(list), Visit.objects.filter(day__in=self._days, kind=VisitKind.REGULAR)
        for lesson in lessons_of(rows.filter(status=VisitStatus.PLANNED)):
            if not any(
                one.is_agreed or one.pauses_for_lunch or self._facts.has_begun(one.day, one.start) for one in lesson
            ):
                found[lesson[0].assistant_id, lesson[0].day].append(lesson)
        return found

    @cached_property
    def _facts_of_movable(self) -> Facts:
        return Facts(min(self._days), max(self._days))

    @cached_property
    def _barred(self) -> dict[int, set[int]]:
        found, bars = defaultdict(set), PupilTerms.barred_assistants.through.objects
        for terms_id, id_ in bars.filter(pupilterms__pupil__in=self._pupil_ids).values_list("pupilterms", "assistant"):
            found[terms_id].add(id_)
        return found

    @cached_property
    def _classes(self) -> dict[tuple[int, int, str], list]:
        rows = SchoolClass.objects.filter(scenario__in=self._staff)
        return {(row.scenario_id, row.school_id, row.name.casefold()): row.not_during for row in rows}

    @cached_property
    def _driving(self) -> Driving:
        assistant_ids = {id_ for staff in self._staff.values() for id_ in staff}
        return Driving(self._facts.institute, assistant_ids, list(self._facts.schools.values()))

    @cached_property
    def _booked(self) -> "_Booked":
        first, last = map(monday_of, self._dates)
        return _Booked(first, last + timedelta(DAYS - 1))


class _Booked:
    """Where everyone is on these dates, read as plain rows."""

    def __init__(self, first: date, last: date) -> None:
        # By assistant and date: each stop with its minutes of teaching.
        self.stops: dict[tuple[int, date], dict[DayStop, int]] = defaultdict(dict)
        # By pupil and date: the number of the support, the start and the end.
        self.of_pupil: dict[tuple[int | None, date], list[tuple[int, int, int]]] = defaultdict(list)
        self.at_school: dict[date, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        self.struck: set[tuple[int, date]] = set()
        visits = Visit.objects.filter(day__range=(first, last)).exclude(status__in=NOT_HELD)
        for day, id_, pupil_id, support, school_id, start, end, minutes in visits.values_list(*_BOOKED):
            self.stops[id_, day][DayStop(school_id, start, end)] = minutes
            self.of_pupil[pupil_id, day].append((support, start, end))
            self.at_school[day][school_id].add(id_)
        workdays = Workday.objects.filter(day__range=(first, last))
        for id_, day, is_struck, meetings in workdays.values_list("assistant", "day", "is_struck", "meeting_rows"):
            if is_struck:
                self.struck.add((id_, day))
            for meeting in map(DayMeeting._make, meetings):
                if meeting.is_attended:
                    self.stops[id_, day][DayStop(*meeting[1:4], meeting.meeting_id)] = 0


def _best_of_each(ways: Iterable[list[Choice]]) -> list[Choice]:
    return sorted((min(hers, key=lambda choice: choice.penalty_m) for hers in ways if hers), key=_rank)


def _rank(choice: Choice) -> tuple[int, date, int]:
    return choice.penalty_m, choice.day, choice.assistant_id
