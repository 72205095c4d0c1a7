"""The one writer of visits and workdays from slots, holidays, absences and people's dates."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from functools import cache
from itertools import count, zip_longest
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from planning.audit import take_turn
from planning.models import (
    NOT_HELD,
    REGISTERED,
    Cause,
    Slot,
    Trouble,
    UnplacedDay,
    Visit,
    VisitKind,
    VisitStatus,
    Workday,
)
from planning.models.week import DAYS
from planning.visits.facts import ABSENCES, Facts, Past, monday_of
from planning.visits.rows import RowWriter, in_batches
from planning.visits.workdays import ChangedDays, write_workdays

_SHOWN = ("assistant_id", "school_id", "start", "end", "is_agreed")
# So that a whole year is never in memory at once.
_PUPILS_AT_ONCE = 200
_Key = tuple[date, int | None, int]  # day, pupil, number of the support


def lock_timetable() -> None:
    """Call it first in a transaction that reads the timetable in order to change it, so that nobody is booked twice."""
    take_turn("timetable")


@transaction.atomic
def reconcile(
    first: date | None = None,
    last: date = date.max,
    *,
    assistants: Collection[int] | None = None,
    pupils: Collection[int] | None = None,
    past: Past = Past.STAYS,
) -> ChangedDays:
    """Bring the dated rows in line with today's data, from `first` (or today) up to and with `last`.

    Call it in the transaction that changed that data. With neither `assistants` nor `pupils` it is for everyone.
    Returns the assistants and dates whose visits or meetings changed.
    """
    lock_timetable()
    first, is_for_all = first or timezone.localdate(), assistants is None and pupils is None
    pupil_ids = None if is_for_all else {*(pupils or ()), *_pupils_of(assistants or (), first, last)}
    facts = Facts(first, last, pupil_ids)
    of_pupils = Q() if pupil_ids is None else Q(pupil__in=pupil_ids)
    slots, changed = list(Slot.objects.filter(of_pupils, first_day__lte=last, last_day__gte=first)), ChangedDays()
    for batch in in_batches(_pupils_of(None, first, last) if pupil_ids is None else pupil_ids, _PUPILS_AT_ONCE):
        theirs = [slot for slot in slots if slot.pupil_id in batch]
        changed |= _VisitWriter(facts, past, theirs, Q(pupil__in=batch)).write()
    _write_unplaced_days(facts, past, slots, of_pupils)
    return changed | write_workdays(facts, past, None if is_for_all else set(assistants or ()), changed)


def _pupils_of(assistants: Collection[int] | None, first: date, last: date) -> set[int]:
    theirs = Q() if assistants is None else Q(assistant__in=assistants)
    slots = Slot.objects.filter(theirs, first_day__lte=last, last_day__gte=first)
    visits = Visit.objects.filter(theirs, day__range=(first, last)).exclude(pupil=None)
    return set(slots.values_list("pupil", flat=True).union(visits.values_list("pupil", flat=True)))


class _VisitWriter:
    """Brings the stored visits of some pupils in line with their slots and the absences."""

    def __init__(self, facts: Facts, past: Past, slots: list[Slot], of_pupils: Q) -> None:
        self._facts, self._past, self._slots = facts, past, {slot.pk: slot for slot in slots}
        self._rows, self._changed = RowWriter(Visit), ChangedDays()
        # Whole weeks, because a calendar event is one of its week's.
        weeks = monday_of(facts.first), monday_of(facts.last) + timedelta(DAYS - 1)
        self._visits = list(Visit.objects.filter(of_pupils, Q(day__range=weeks) | Q(moved_from__range=weeks)))
        begun = Q(day__range=(facts.first, min(facts.last, facts.today)))
        closed = Workday.objects.filter(begun, Q(is_confirmed=True) | Q(is_struck=True))
        self._closed = set(closed.values_list("assistant", "day"))
        registered = Visit.objects.filter(begun, status__in=REGISTERED).values_list("assistant", "day").distinct()
        self._with_entries = set(registered) if past is Past.FOLLOWS_SLOTS else set()
        self._arranged_on, self._handed_over = cache(_arranged_on), set[int]()

    def write(self) -> ChangedDays:
        due, stored, catch_ups = self._due(), defaultdict[_Key, list[Visit]](list), list[Visit]()
        for visit in (visit for visit in self._visits if visit.moved_from is None):
            if self._facts.first <= visit.day <= self._facts.last and visit.kind != VisitKind.ADDED:
                (catch_ups if visit.is_catch_up else stored[visit.day, visit.pupil_id, visit.support]).append(visit)
        self._settle_moved(due, stored)
        new = [
            added
            for key in sorted(due.keys() | stored.keys())
            for old, slot in _pairs(stored.get(key, []), due.get(key, []))
            if (added := self._settle(key[0], old, slot))
        ]
        kept = [visit for visit in self._visits if not self._rows.is_removed(visit)]
        taken = {visit.event for visit in kept}
        for visit in new:
            visit.event = _take_event(visit, taken)
            self._rows.add(visit)
            self._changed.add((visit.assistant_id, visit.day))
        self._part_events(kept, taken)
        self._rows.save()
        self._settle_catch_ups(catch_ups)
        self._rows.save()
        return self._changed

    def _due(self) -> dict[_Key, list[Slot]]:
        """What the slots ask for on each school day."""
        days, due = defaultdict(list), defaultdict[_Key, list[Slot]](list)
        for day, year in self._facts.years.items():
            days[year, day.weekday()].append(day)
        for slot in self._slots.values():
            for day in days[slot.scenario_id, slot.weekday]:
                if slot.falls_on(day) and self._facts.support_on(day, slot.pupil_id, slot.support):
                    due[day, slot.pupil_id, slot.support].append(slot)
        return due

    def _settle(self, day: date, visit: Visit | None, slot: Slot | None) -> Visit | None:
        """Keep, change or remove a stored visit. Returns a new one, if the slot has none yet."""
        if visit and self._is_fixed(visit):
            self._follow_absences(visit)
            return None
        if visit and visit.kind != VisitKind.REGULAR:
            own = {"own_assistant_id": slot.assistant_id, "owed_minutes": slot.minutes} if slot else {"owed_minutes": 0}
            self._rows.change(visit, slot_id=slot and slot.pk, is_shifted=False, **own)
            self._set_status(visit, self._hindrance(visit), self._is_needless(visit, slot))
        elif visit and slot and self._stays_shifted(visit, slot):
            shifted = {"start": visit.start, "end": visit.end, "is_shifted": True}
            self._rows.change(visit, **self._values(day, slot) | shifted)
            self._set_status(visit, self._hindrance(visit))
        elif not (slot and self._may_hold(day, slot, visit)):
            if visit:
                self._changed.add((visit.assistant_id, day))
                self._rows.remove(visit)
        elif visit:
            values = self._values(day, slot)
            if any(getattr(visit, name) != values[name] for name in _SHOWN):
                self._changed |= {(visit.assistant_id, day), (slot.assistant_id, day)}
            if visit.assistant_id != slot.assistant_id:
                self._handed_over.add(visit.pk)
            self._rows.change(visit, **values)
            self._set_status(visit, self._hindrance(visit))
        else:
            visit = Visit(day=day, pupil_id=slot.pupil_id, support=slot.support, **self._values(day, slot))
            if cause := self._hindrance(visit):
                visit.status, visit.cause = VisitStatus.CANCELLED, cause
            return visit
        return None

    def _settle_moved(self, due: dict[_Key, list[Slot]], stored: dict[_Key, list[Visit]]) -> None:
        """Each moved visit takes its slot out of `due`, and follows the absences of its new date."""
        facts, moved = self._facts, [(visit, visit.moved_from) for visit in self._visits if visit.moved_from]
        # Visits whose slot is still on the same day choose first.
        for visit, was_on in sorted(moved, key=lambda each: not due.get((each[1], each[0].pupil_id, each[0].support))):
            if facts.first <= was_on <= facts.last:
                self._take_slot(visit, was_on, due, stored)
            if not facts.first <= visit.day <= facts.last:
                continue
            if self._is_fixed(visit):
                self._follow_absences(visit)
            elif (cause := self._hindrance(visit)) == Cause.STOPPED and visit.slot_id is None:
                self._changed.add((visit.assistant_id, visit.day))
                self._rows.remove(visit)
            else:
                is_cover = visit.kind == VisitKind.COVER
                self._set_status(visit, cause, self._is_needless(visit, None) if is_cover else visit.slot_id is None)

    def _take_slot(
        self, visit: Visit, was_on: date, due: dict[_Key, list[Slot]], stored: dict[_Key, list[Visit]]
    ) -> None:
        """Link a moved visit to the slot of its old date or, after a publication, to the week's new slot."""
        support, week = (visit.pupil_id, visit.support), [monday_of(was_on) + timedelta(at) for at in range(DAYS)]
        found = [
            (day, slot)
            for day in week
            for slot in due.get((day, *support), ())
            if day == was_on or not (stored.get((day, *support)) or self._facts.has_begun(day, slot.start))
        ]
        day, slot = min(found, key=lambda at: (at[0] != was_on, at[1].pk != visit.slot_id), default=(was_on, None))
        if slot:
            due[day, *support].remove(slot)
        self._rows.change(visit, moved_from=day, slot_id=slot and slot.pk)
        if not self._is_fixed(visit):
            self._rows.change(visit, owed_minutes=slot.minutes if slot else 0)
            if visit.kind == VisitKind.MOVED and visit.takes_place:
                self._rows.change(visit, trouble="" if slot else Trouble.NEEDLESS)

    def _is_fixed(self, visit: Visit) -> bool:
        """Whether the visit's assistant and time are history, which this act may not rewrite."""
        if visit.is_registered:
            return True
        if not self._facts.has_begun(visit.day, visit.start):
            return False
        if self._past is not Past.FOLLOWS_SLOTS or (visit.assistant_id, visit.day) in self._closed:
            return True
        if visit.day not in self._facts.years:
            return False
        if visit.is_catch_up or visit.moved_from:
            return visit.cause != Cause.NO_SCHOOL
        return (slot := self._slots.get(visit.slot_id or 0)) is not None and slot.holds_on(visit.day)

    def _stays_shifted(self, visit: Visit, slot: Slot) -> bool:
        """A shift lasts while its slot does, and the assistant has cover or a catch-up or the usual start is past."""
        if not (visit.is_shifted and visit.slot_id == slot.pk):
            return False
        arranged = Visit.objects.filter(day=visit.day, kind__in=(VisitKind.COVER, VisitKind.CATCH_UP))
        return self._facts.has_begun(visit.day, slot.start) or arranged.filter(assistant=visit.assistant_id).exists()

    def _may_hold(self, day: date, slot: Slot, visit: Visit | None) -> bool:
        """Whether the slot's assistant can still get this visit on that day."""
        workday = slot.assistant_id, day
        if self._facts.has_begun(day, slot.start):
            is_open = workday not in self._closed and workday not in self._with_entries
            return self._past is Past.FOLLOWS_SLOTS and is_open and not self._was_elsewhere(day, slot, visit)
        return workday not in self._closed or (visit is not None and visit.slot_id == slot.pk)

    def _was_elsewhere(self, day: date, then: Slot | Visit, visit: Visit | None) -> bool:
        """Whether the assistant or pupil had cover or a catch-up at that time, other than `visit` and its group."""
        return any(
            other.start < then.end
            and then.start < other.end
            and (other.assistant_id == then.assistant_id or other.pupil_id == then.pupil_id)
            and not (visit and _lesson_key(other) == _lesson_key(visit))
            for other in self._arranged_on(day)
        )

    def _values(self, day: date, slot: Slot) -> dict[str, Any]:
        terms = self._facts.support_on(day, slot.pupil_id, slot.support)
        return {
            "slot_id": slot.pk,
            "assistant_id": slot.assistant_id,
            "own_assistant_id": slot.assistant_id,
            "need_id": terms and terms.need_id,
            "school_id": slot.school_id,
            "start": slot.start,
            "end": slot.end,
            "minutes": slot.minutes,
            "owed_minutes": slot.minutes,
            "period_minutes": self._facts.institute.period_minutes,
            "is_agreed": slot.is_agreed,
            "is_shifted": False,
        }

    def _part_events(self, kept: list[Visit], taken: set[str]) -> None:
        """Give a visit another event if its assistant has that one already, as can happen with upgraded data."""

        def is_newcomer(visit: Visit) -> tuple[bool, bool]:
            is_written = self._facts.first <= visit.day <= self._facts.last
            return is_written, visit.is_stand_in or visit.pk in self._handed_over

        seen = set()
        for visit in sorted(kept, key=is_newcomer):
            if (visit.assistant_id, visit.event) in seen:
                self._rows.change(visit, event=_take_event(visit, taken))
                self._changed.add((visit.assistant_id, visit.day))
            seen.add((visit.assistant_id, visit.event))

    def _settle_catch_ups(self, catch_ups: list[Visit]) -> None:
        """Settle these catch-ups, and flag later ones whose missed visit now takes place after all."""
        # No join: on a table that has just been filled, PostgreSQL would compare every visit with every other.
        later = Visit.objects.filter(day__gt=self._facts.last, makes_up_for__isnull=False)
        later = later.exclude(status__in=(*REGISTERED, VisitStatus.CANCELLED))
        known = {visit.pk for visit in self._visits if self._facts.first <= visit.day <= self._facts.last}
        later_ones = [visit for visit in later if visit.makes_up_for_id in known]
        missed = Visit.objects.in_bulk({visit.makes_up_for_id for visit in (*catch_ups, *later_ones)} - {None})
        needless = {pk for pk, visit in missed.items() if visit.takes_place}
        for visit in catch_ups:
            if visit.makes_up_for_id not in missed:
                visit.makes_up_for_id = None
            was_on = visit.takes_place
            if self._is_fixed(visit):
                self._follow_absences(visit)
            else:
                self._set_status(visit, self._hindrance(visit), visit.makes_up_for_id in needless)
            # A visit whose catch-up falls through is open again.
            made_up = missed.get(visit.makes_up_for_id or 0)
            if made_up and made_up.status == VisitStatus.CANCELLED and visit.takes_place != was_on:
                self._rows.change(made_up, is_decided=visit.takes_place)
        for visit in later_ones:
            self._rows.change(visit, trouble=Trouble.NEEDLESS if visit.makes_up_for_id in needless else "")

    def _follow_absences(self, visit: Visit) -> None:
        """A late absence cancels a visit that has begun, unless the register says what became of it."""
        if self._past is not Past.FOLLOWS_ABSENCES or visit.is_registered or visit.cause not in ("", *ABSENCES):
            return
        if (visit.assistant_id, visit.day) not in self._closed:
            slot, cause = self._slots.get(visit.slot_id or 0), self._absence(visit)
            is_needless = visit.kind == VisitKind.COVER and self._is_needless(visit, slot)
            if cause or visit.takes_place or not self._was_elsewhere(visit.day, visit, visit):
                self._set_status(visit, cause, is_needless)

    def _set_status(self, visit: Visit, cause: str, is_needless: bool = False) -> None:
        status = VisitStatus.CANCELLED if cause else VisitStatus.COVERED if visit.is_stand_in else VisitStatus.PLANNED
        is_decided = visit.is_decided and bool(cause)
        trouble = Trouble.NEEDLESS if is_needless else ""
        # Cover whose stand-in is away simply needs cover again.
        wants_cover = visit.kind == VisitKind.COVER and cause == Cause.ASSISTANT_AWAY
        wants_cover |= visit.kind == VisitKind.MOVED and cause in ABSENCES
        is_released = is_needless and visit.slot_id is not None
        if cause and visit.kind != VisitKind.REGULAR and not (is_decided or wants_cover or is_released):
            trouble = Trouble.OFF
        if status != visit.status:
            self._changed.add((visit.assistant_id, visit.day))
        self._rows.change(visit, status=status, cause=cause, is_decided=is_decided, trouble=trouble)

    def _is_needless(self, cover: Visit, slot: Slot | None) -> bool:
        if (slot := cover.usual if cover.moved_from else slot) is None:
            return True
        has_left = not self._facts.is_on_staff(cover.day, slot.assistant_id)
        return not (has_left or self._facts.is_away(Cause.ASSISTANT_AWAY, slot.assistant_id, cover.day, slot))

    def _hindrance(self, visit: Visit) -> str:
        """Why a visit cannot take place, if so. The pupil's side comes first, because then no cover is needed."""
        if visit.day not in self._facts.years:
            return Cause.NO_SCHOOL
        if (terms := self._facts.support_on(visit.day, visit.pupil_id, visit.support)) is None:
            return Cause.STOPPED
        if terms.enrolment.school_id_on(visit.day) != visit.school_id:
            return Cause.OTHER_SCHOOL
        is_on_staff = self._facts.is_on_staff(visit.day, visit.assistant_id)
        return self._absence(visit) or ("" if is_on_staff else Cause.ASSISTANT_LEFT)

    def _absence(self, visit: Visit) -> str:
        for cause, id_ in zip(ABSENCES, (visit.school_id, visit.pupil_id, visit.assistant_id), strict=True):
            if self._facts.is_away(cause, id_, visit.day, visit):
                return cause
        return ""


def _arranged_on(day: date) -> list[Visit]:
    return list(Visit.objects.filter(day=day).exclude(kind=VisitKind.REGULAR).exclude(status__in=NOT_HELD))


def _lesson_key(visit: Visit) -> tuple[object, ...]:
    return visit.assistant_id, visit.own_assistant_id, visit.school_id, visit.start, visit.kind


def _take_event(visit: Visit, taken: set[str]) -> str:
    """The first free calendar event of the support's week, such as that of a visit that this one replaces."""
    week = f"{visit.support_id}/{monday_of(visit.day)}"
    taken.add(event := next(each for number in count(1) if (each := f"{week}/{number}") not in taken))
    return event


def _pairs(visits: list[Visit], slots: list[Slot]) -> Iterator[tuple[Visit | None, Slot | None]]:
    """Match one support's visits of a day with its slots: each with its own, and the rest in order of time."""
    free, others = {slot.pk: slot for slot in slots}, []
    for visit in sorted(visits, key=lambda visit: visit.start):
        if visit.slot_id in free:
            yield visit, free.pop(visit.slot_id)
        else:
            others.append(visit)
    yield from zip_longest(others, sorted(free.values(), key=lambda slot: slot.start))


def _write_unplaced_days(facts: Facts, past: Past, slots: list[Slot], of_pupils: Q) -> None:
    first = facts.first if past is Past.FOLLOWS_SLOTS else max(facts.first, facts.today)
    placed, rows = defaultdict(list), RowWriter(UnplacedDay)
    for slot in slots:
        placed[slot.scenario_id, slot.pupil_id, slot.support].append(slot)
    stored = {
        (row.day, row.pupil_id, row.support): row
        for row in UnplacedDay.objects.filter(of_pupils, day__range=(first, facts.last))
    }
    for key, terms in facts.supports.items():
        if any(slot.first_day <= first and slot.last_day == date.max for slot in placed[key]):
            continue
        for day, year in facts.years.items():
            is_due = day >= first and year == terms.scenario_id and terms.runs_on(day)
            if is_due and not any(slot.holds_on(day) for slot in placed[key]):
                values = {"school_id": terms.enrolment.school_id_on(day), "owed_hours": terms.week_hours / DAYS}
                if (row := stored.pop((day, terms.pupil_id, terms.number), None)) is None:
                    rows.add(UnplacedDay(day=day, pupil_id=terms.pupil_id, support=terms.number, **values))
                elif day >= facts.today:
                    rows.change(row, **values)
    for (day, pupil_id, number), row in stored.items():
        year = facts.years.get(day, 0)
        if day >= facts.today or not year or any(slot.holds_on(day) for slot in placed[year, pupil_id, number]):
            rows.remove(row)
    rows.save()
