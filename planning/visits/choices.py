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
from planning.visits.driving import Driving
from planning.visits.facts import Facts, Lesson, days_from, lessons_of, monday_of, next_school_day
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
_BOOKED = ("day", "assistant_id", "pupil_id", "support", "school_id", "start", "end", "minutes")


class Choice(NamedTuple):
    lesson: Lesson
    assistant_id: int
    day: date
    start: int
    end: int
    extra_m: int
    is_known: bool  # every pupil has had this assistant before
    is_extra: bool = False  # it takes the assistant over her hours of the day or of the week
    shift: "Choice | None" = None  # the other time for a visit of the assistant's own that is in the way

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
    def stop(self) -> DayStop:
        return DayStop(self.lesson[0].school_id, self.start, self.end)

    @property
    def token(self) -> str:
        """How a form names the choice."""
        shift = f" {self.shift.lesson[0].pk}@{self.shift.start}" if self.shift else ""
        return f"{self.assistant_id} {self.day} {self.start}{' extra' * self.is_extra}{shift}"


class ChoiceFinder:
    """Finds choices for these lessons, on today's terms and distances. Choices that were `take`n count as if stored."""

    def __init__(self, lessons: Sequence[Lesson], dates: tuple[date, date] | None = None) -> None:
        if dates is None:
            today, days = timezone.localdate(), [lesson[0].day for lesson in lessons]
            last = next_school_day(max([*days, today]) + date.resolution) + _CATCH_UP_WITHIN
            dates = max(min(days, default=today), today), last
        self._pupil_ids = {visit.pupil_id or 0 for lesson in lessons for visit in lesson}
        self._facts = Facts(*dates, self._pupil_ids)
        self._taken: dict[date, list[Choice]] = defaultdict(list)

    def take(self, choice: Choice) -> None:
        self._taken[choice.day].append(choice)
        for visit in choice.lesson:
            self._met[visit.pupil_id].append((choice.assistant_id, choice.day + date.resolution))

    def stand_ins(self, lesson: Lesson, among: Iterable[int] | None = None) -> list[Choice]:
        """Each colleague who can still give the lesson on its own day, at her best time. Best first."""
        return _best_of_each(self.choices(lesson, lesson[0].day, self._qualified(lesson, lesson[0].day, among)))

    def last_resorts(self, lesson: Lesson) -> tuple[list[Choice], list[Choice]]:
        """The colleagues who have the time but not the hours, and those who must shift a visit. Each best first."""
        day, school_id = lesson[0].day, lesson[0].school_id
        qualified = self._qualified(lesson, day)
        free = _best_of_each(self.choices(lesson, day, qualified, may_exceed=True))
        busy = set(qualified) - {choice.assistant_id for choice in free}
        nearest = sorted(busy, key=lambda id_: (self._driving.distance_m(id_, None, school_id), id_))
        shifts = _best_of_each(self._with_shift(lesson, nearest[:_ASKED_TO_SHIFT]))
        return [choice for choice in free if choice.is_extra], sorted(shifts, key=lambda choice: choice.is_extra)

    def catch_ups(self, lesson: Lesson, *, only_near: bool = False) -> list[Choice]:
        """Choices on the next ten school days, with someone who is near the school anyway or whom the pupil knows."""
        if lesson[0].day < self._facts.today - _OLDEST_TO_CATCH_UP:
            return []
        school_id, after, found = lesson[0].school_id, max(lesson[0].day, self._facts.today), []
        near = [id_ for id_ in self._facts.schools if self._driving.distance_m(0, id_, school_id) <= _NEAR_M]
        for day in sorted(day for day in self._facts.years if day > after)[:_CATCH_UP_DAYS]:
            among = {id_ for other in near for id_ in self._booked.at_school[other, day]}
            among |= set() if only_near else self._known(lesson, day)
            found += _best_of_each(self.choices(lesson, day, self._qualified(lesson, day, among)))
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
        """The choice, if the assistant may and can give the lesson then. The arguments are those of an `Offer`."""
        ids = self._qualified(lesson, day, [assistant_id])
        if shift:
            found = self._with_shift(lesson, ids)
            found = [one for one in found if one.shift and (one.shift.lesson[0].pk, one.shift.start) == shift]
        else:
            found = self.choices(lesson, day, ids, wish=start, may_exceed=is_extra)
        return next((one for one in found if (one.day, one.start) == (day, start) and one.is_extra <= is_extra), None)

    def choices(
        self,
        lesson: Lesson,
        day: date,
        assistant_ids: Sequence[int],
        beside: Sequence[Choice] = (),
        wish: int | None = None,
        *,
        may_exceed: bool = False,
        without: DayStop | None = None,
    ) -> list[Choice]:
        """When these assistants can give the lesson: at its own start or `wish`, and at the ends of each gap.

        The choices `beside` count as taken, and the stop `without` as free. With `may_exceed` an assistant may go
        over her hours, but not on a day off.
        """
        visit, others, found = lesson[0], [*self._taken[day], *beside], []
        if not assistant_ids or (busy := self._busy(lesson, day, others)) is None:
            return []
        windows, known = self._windows(lesson, day), self._known(lesson, day)
        new = DayStop(visit.school_id, 0, visit.end - visit.start if day == visit.day else visit.minutes)
        now, wish = self._facts.now[1] if day == self._facts.today else None, visit.start if wish is None else wish
        for id_ in (id_ for id_ in assistant_ids if (id_, day) not in self._booked.struck):
            terms, is_known = self._facts.staff[self._facts.years[day], id_], id_ in known
            taken = {choice.stop: choice.lesson[0].minutes for choice in others if choice.assistant_id == id_}
            minutes = self._booked.stops[id_, day] | taken
            is_extra = self._is_over_hours(terms, day, sum(minutes.values()) + visit.minutes)
            if is_extra and not (may_exceed and terms.hours[day.weekday()]):
                continue
            stops = _in_order(stop for stop in minutes if stop != without)
            away = self._away(Cause.ASSISTANT_AWAY, id_, day, visit.school_id)
            for gap in self._driving.free_starts(terms, day.weekday(), stops, new, windows, (*busy, *away), now):
                starts = (wish, gap.snug, gap.first, gap.last) if day == visit.day else (gap.snug, wish)
                for start in dict.fromkeys(start for start in starts if gap.first <= start <= gap.last):
                    found.append(Choice(lesson, id_, day, start, start + new.end, gap.extra_m, is_known, is_extra))
        return found

    def _with_shift(self, lesson: Lesson, assistant_ids: Sequence[int]) -> list[Choice]:
        """Choices in which a regular visit of the stand-in gets another time that day. The smallest shift is first."""
        day, found = lesson[0].day, []
        planned = Visit.objects.filter(day=day, kind=VisitKind.REGULAR, status=VisitStatus.PLANNED)
        visits = list(planned.filter(assistant__in=assistant_ids))
        self._facts.supports.update(Facts(day, day, {visit.pupil_id or 0 for visit in visits}).supports)
        for own in lessons_of(visits):
            if any(one.is_agreed or one.pauses_for_lunch or self._facts.has_begun(day, one.start) for one in own):
                continue
            id_, stop = own[0].assistant_id, own[0].stop
            stops = self._booked.stops[id_, day].keys()
            for choice in self.choices(lesson, day, [id_], may_exceed=True, without=stop):
                for shift in self.choices(own, day, [id_], [choice], may_exceed=True, without=stop):
                    if shift.is_at_other_time:
                        after_m = self._day_m(id_, day, stops - {stop} | {choice.stop, shift.stop})
                        found.append(choice._replace(shift=shift, extra_m=after_m - self._day_m(id_, day, stops)))
        return sorted(found, key=lambda one: abs(one.shift.start - one.shift.lesson[0].start) if one.shift else 0)

    def _day_m(self, assistant_id: int, day: date, stops: Iterable[DayStop]) -> int:
        terms = self._facts.staff[self._facts.years[day], assistant_id]
        route, _lunch = self._driving.route(assistant_id, terms, terms.transport, _in_order(stops))
        return sum(stop.leg_m for stop in route)

    def _is_over_hours(self, terms: AssistantTerms, day: date, minutes: int) -> bool:
        """Whether teaching this long that day exceeds the assistant's hours of the day or, with meetings, the week."""
        id_, period = terms.assistant_id, self._facts.institute.period_minutes
        if (is_over := minutes > math.ceil(terms.hours[day.weekday()] * period)) or terms.max_week_hours is None:
            return is_over
        hours = terms.max_week_hours
        for other in days_from(monday_of(day), monday_of(day) + timedelta(DAYS - 1)):
            stops = self._booked.stops[id_, other]
            hours -= sum(self._meeting_hours.get(stop.meeting_id) or 0 for stop in stops if stop.meeting_id)
            if other != day:
                taken = (one.lesson[0].minutes for one in self._taken[other] if one.assistant_id == id_)
                minutes += sum(stops.values()) + sum(taken)
        return minutes > math.ceil(hours * period)

    def _qualified(self, lesson: Lesson, day: date, among: Iterable[int] | None = None) -> list[int]:
        """The assistants who may give the lesson, whatever its pin. A limited planner books only her own staff."""
        if not (supports := self._supports(lesson, day)):
            return []
        skills, limit = self._skills[self._facts.years[day]], request_limit.get()
        ids = set(skills if among is None else among) & skills.keys()
        ids = ids & limit.ids(Assistant) if limit else ids
        ids -= {id_ for terms in supports for id_ in self._barred[terms.pk]}
        needed = {terms.skill for terms in supports}
        return sorted(id_ for id_ in ids if needed <= skills[id_] and self._facts.is_on_staff(day, id_))

    def _supports(self, lesson: Lesson, day: date) -> list[PupilTerms]:
        """The lesson's supports, or none unless all of them run on that day at that school."""
        found = (self._facts.support_on(day, visit.pupil_id, visit.support) for visit in lesson)
        there = [terms for terms in found if terms and terms.enrolment.school_id_on(day) == lesson[0].school_id]
        return there if len(there) == len(lesson) else []

    def _windows(self, lesson: Lesson, day: date) -> tuple[Span, ...]:
        """When the pupils are free, in the solver's seconds. The visit's own time always suits them."""
        visit, spans = lesson[0], []
        school = self._facts.schools[visit.school_id]
        blocked = set(school.blocked_days)
        for each in (terms.enrolment for terms in self._supports(lesson, day)):
            spans += each.not_during
            spans += self._classes.get((each.scenario_id, school.pk, each.class_name.casefold()), ())
            blocked.update(each.blocked_days)
        windows = SchoolWeek(school, self._facts.institute).windows(spans, visit.minutes)[day.weekday()]
        own = ((60 * visit.start, 60 * visit.end),) if day == visit.day else ()
        return own if day.weekday() in blocked else (*windows, *own)

    def _busy(self, lesson: Lesson, day: date, others: Sequence[Choice]) -> list[Span] | None:
        """Times at which a pupil or the school is busy or away. None for a catch-up on a day that has this support."""
        school_id = lesson[0].school_id
        spans = self._away(Cause.SCHOOL_AWAY, school_id, day, school_id)
        for visit in lesson:
            spans += self._away(Cause.PUPIL_AWAY, visit.pupil_id, day, school_id)
            taken = [(v.support, c.start, c.end) for c in others for v in c.lesson if v.pupil_id == visit.pupil_id]
            for support, start, end in (*self._booked.of_pupil[visit.pupil_id, day], *taken):
                if day != visit.day and support == visit.support:
                    return None
                # A visit that shifts is not in its own way.
                if not (visit.takes_place and (support, start) == (visit.support, visit.start)):
                    spans.append((start, end))
        return spans

    def _away(self, cause: Cause, id_: int | None, day: date, school_id: int) -> list[Span]:
        return [self._facts.span_of(absence, day, school_id) for absence in self._facts.absences_of(cause, id_, day)]

    def _known(self, lesson: Lesson, day: date) -> set[int]:
        """The assistants whom all of these pupils know on that day."""
        return set.intersection(*({id_ for id_, since in self._met[one.pupil_id] if since <= day} for one in lesson))

    @cached_property
    def _met(self) -> dict[int | None, list[tuple[int, date]]]:
        """Each pupil's assistants, with the date from which they are known: that of a slot, or after a visit."""
        found: dict[int | None, list[tuple[int, date]]] = defaultdict(list)
        slots, visits = Slot.objects.filter(pupil__in=self._pupil_ids), Visit.objects.filter(pupil__in=self._pupil_ids)
        for pupil, assistant, day in slots.values_list("pupil", "assistant", "first_day"):
            found[pupil].append((assistant, day))
        held = visits.exclude(status__in=NOT_HELD).values_list("pupil", "assistant").annotate(Min("day"))
        for pupil, assistant, day in held:
            found[pupil].append((assistant, day + date.resolution))
        return found

    @cached_property
    def _skills(self) -> dict[int, dict[int, set[str]]]:
        """The skills by school year and assistant."""
        found = {}
        for year in set(self._facts.years.values()):
            skills = skills_by_terms(Scenario(pk=year))
            found[year] = {id_: skills[terms.pk] for (its, id_), terms in self._facts.staff.items() if its == year}
        return found

    @cached_property
    def _meeting_hours(self) -> dict[int, float | None]:
        return dict(Meeting.objects.values_list("pk", "hours"))

    @cached_property
    def _barred(self) -> dict[int, set[int]]:
        found, bars = defaultdict(set), PupilTerms.barred_assistants.through.objects
        for terms_id, id_ in bars.filter(pupilterms__pupil__in=self._pupil_ids).values_list("pupilterms", "assistant"):
            found[terms_id].add(id_)
        return found

    @cached_property
    def _classes(self) -> dict[tuple[int, int, str], list]:
        rows = SchoolClass.objects.filter(scenario__in=self._skills)
        return {(row.scenario_id, row.school_id, row.name.casefold()): row.not_during for row in rows}

    @cached_property
    def _driving(self) -> Driving:
        assistant_ids = {id_ for _year, id_ in self._facts.staff}
        return Driving(self._facts.institute, assistant_ids, list(self._facts.schools.values()))

    @cached_property
    def _booked(self) -> "_Booked":
        return _Booked(monday_of(self._facts.first), monday_of(self._facts.last) + timedelta(DAYS - 1))


class _Booked:
    """Where everyone is on these dates, read as plain rows."""

    def __init__(self, first: date, last: date) -> None:
        # By assistant and date: each stop with its minutes of teaching.
        self.stops: dict[tuple[int, date], dict[DayStop, int]] = defaultdict(dict)
        # By pupil and date: the number of the support, the start and the end.
        self.of_pupil: dict[tuple[int | None, date], list[tuple[int, int, int]]] = defaultdict(list)
        self.at_school: dict[tuple[int, date], set[int]] = defaultdict(set)
        self.struck: set[tuple[int, date]] = set()
        visits = Visit.objects.filter(day__range=(first, last)).exclude(status__in=NOT_HELD)
        for day, id_, pupil_id, support, school_id, start, end, minutes in visits.values_list(*_BOOKED):
            self.stops[id_, day][DayStop(school_id, start, end)] = minutes
            self.of_pupil[pupil_id, day].append((support, start, end))
            self.at_school[school_id, day].add(id_)
        workdays = Workday.objects.filter(day__range=(first, last))
        for id_, day, is_struck, meetings in workdays.values_list("assistant", "day", "is_struck", "meeting_rows"):
            if is_struck:
                self.struck.add((id_, day))
            for meeting in map(DayMeeting._make, meetings):
                if meeting.is_attended:
                    self.stops[id_, day][meeting.stop] = 0


def _in_order(stops: Iterable[DayStop]) -> tuple[DayStop, ...]:
    return tuple(sorted(stops, key=lambda stop: (stop.start, stop.end)))


def _best_of_each(choices: Iterable[Choice]) -> list[Choice]:
    """Each assistant's best choice, best first."""
    best: dict[int, Choice] = {}
    for choice in sorted(choices, key=_rank):
        best.setdefault(choice.assistant_id, choice)
    return list(best.values())


def _rank(choice: Choice) -> tuple[int, date, int]:
    return choice.penalty_m, choice.day, choice.assistant_id
