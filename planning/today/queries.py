"""What Today lists, read from the dated rows.

What waits for a planner's approval. A topic that has such things adds its function to `WAITING`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import starmap
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q

from planning.claims.queries import homes_to_give, missing_rates, waiting_claims
from planning.contacts.enquiries import waiting_answers
from planning.maps.roads import missing_map
from planning.models import (
    NOT_HELD,
    REGISTERED,
    Absence,
    Cause,
    DayStop,
    PupilTerms,
    Slot,
    User,
    Visit,
    VisitKind,
    VisitStatus,
    Workday,
)
from planning.visits.days import Lesson, lessons_of
from planning.visits.facts import Facts
from planning.visits.queries import AbsenceLine

_MOST_VISITS = 4


class Uncovered(NamedTuple):
    absence: AbsenceLine
    lessons: list[Lesson]  # the first few
    more: int


class LateDays(NamedTuple):
    assistant_id: int
    stops: list[tuple[date, DayStop]]

    @property
    def days(self) -> set[date]:
        return {day for day, _stop in self.stops}


class SupportChange(NamedTuple):
    terms: PupilTerms
    day: date
    kind: str  # "starts", "stops" or "moves"
    is_unplanned: bool  # the timetable then has no visits for him there


def uncovered_visits(away: Sequence[Absence], lines: Sequence[AbsenceLine], first: date, last: date) -> list[Uncovered]:
    """By absence, the soonest first. A catch-up that is off is among the `troubled_visits`."""
    off = Visit.objects.filter(day__range=(first, last), status=VisitStatus.CANCELLED, cause=Cause.ASSISTANT_AWAY)
    facts, absences, hit = Facts(first, last), defaultdict(list), defaultdict(list)
    for absence, line in zip(away, lines, strict=True):
        absences[absence.assistant_id].append((absence, line))
    for lesson in lessons_of(off.filter(is_decided=False).exclude(kind=VisitKind.CATCH_UP)):
        visit = lesson[0]
        for absence, line in absences[visit.assistant_id]:
            start, end = facts.span_of(absence, visit.day, visit.school_id)
            if absence.first_day <= visit.day <= absence.last_day and start < visit.end and visit.start < end:
                hit[line].append(lesson)
                break
    return [Uncovered(line, lessons[:_MOST_VISITS], len(lessons[_MOST_VISITS:])) for line, lessons in hit.items()]


def troubled_visits(today: date) -> list[Lesson]:
    """Cover and catch-ups from today on that are off or needless, or that clash with another visit."""
    same_day = {"assistant": OuterRef("assistant"), "day": OuterRef("day")}
    then = Visit.objects.filter(day=OuterRef("day"), start__lt=OuterRef("end"), end__gt=OuterRef("start"))
    then = then.exclude(status__in=NOT_HELD)
    its_group = Q(**{name: OuterRef(name) for name in ("kind", "own_assistant", "school", "start")})
    hers, his = then.filter(~its_group, assistant=OuterRef("assistant")), then.filter(pupil=OuterRef("pupil"))
    overlaps = Exists(hers) | Exists(his.exclude(pk=OuterRef("pk")))
    misfits = ~Q(status__in=NOT_HELD) & (overlaps | Exists(Workday.objects.filter(**same_day, is_late=True)))
    arranged = Visit.objects.filter(day__gte=today, kind__in=(VisitKind.COVER, VisitKind.CATCH_UP))
    return lessons_of(arranged.exclude(status__in=REGISTERED).filter(~Q(trouble="") | misfits))


def late_days(first: date, last: date) -> list[LateDays]:
    """The visits and meetings that cannot be reached in time, by assistant."""
    found: dict[int, list[tuple[date, DayStop]]] = defaultdict(list)
    late = Workday.objects.filter(day__range=(first, last), is_late=True, is_struck=False)
    for assistant_id, day, rows in late.order_by("day", "assistant_id").values_list("assistant", "day", "stop_rows"):
        found[assistant_id] += [(day, stop) for stop in starmap(DayStop, rows) if stop.late_minutes]
    return list(starmap(LateDays, found.items()))


def planned_catch_ups(first: date, last: date) -> list[Lesson]:
    return lessons_of(
        Visit.objects.filter(day__range=(first, last), kind=VisitKind.CATCH_UP, status=VisitStatus.PLANNED)
    )


def support_changes(today: date, last: date) -> list[SupportChange]:
    """Those up to `last`, and earlier ones for as long as the timetable does not follow them."""
    dated = Q(starts_on__lte=last) | Q(enrolment__moves_on__lte=last) | Q(ends_on__range=(today, last))
    supports = PupilTerms.objects.filter(dated, scenario__starts_on__lte=last, scenario__ends_on__gte=today)
    running, slots = supports.filter(waiting_since=None).exclude(ends_on__lt=today), defaultdict(list)
    for slot in Slot.objects.filter(pupil__in=running.values("pupil"), last_day__gte=today):
        slots[slot.scenario_id, slot.support_id].append(slot)
    found = []
    for terms in running.select_related("pupil", "scenario", "enrolment__next_school"):
        for kind, day in (("starts", terms.starts_on), ("moves", terms.enrolment.moves_on), ("stops", terms.ends_on)):
            if day and day <= last:
                then, his = (
                    max(day, today, terms.scenario.starts_on or today),
                    slots[terms.scenario_id, terms.support_id],
                )
                is_placed = any(
                    slot.holds_on(then) and slot.school_id == terms.enrolment.school_id_on(then) for slot in his
                )
                is_unplanned = kind != "stops" and not is_placed
                if day >= today or is_unplanned:
                    found.append(SupportChange(terms, day, kind, is_unplanned))
    return sorted(found, key=lambda change: change.day)


# Each gives a sentence and a link for every thing that this user can approve, in a fixed number of queries.
WAITING: list[Callable[[User], Iterable[tuple[str, str]]]] = [
    waiting_answers,
    waiting_claims,
    missing_map,
    missing_rates,
    homes_to_give,
]


def waiting_for(user: User) -> list[tuple[str, str]]:
    return [line for lines_for in WAITING for line in lines_for(user)]
