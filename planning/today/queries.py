"""What Today lists, read from the dated rows."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from datetime import date
from itertools import starmap
from typing import NamedTuple, TypeVar

from django.db.models import Q

from planning.models import (
    NOT_HELD,
    REGISTERED,
    Absence,
    Assistant,
    Cause,
    DayStop,
    Enrolment,
    PupilTerms,
    School,
    Slot,
    Visit,
    VisitKind,
    VisitStatus,
    Workday,
)
from planning.permissions import Actor
from planning.scenarios.limits import limit_of
from planning.scenarios.queries import own_team_ids
from planning.visits.facts import Facts, Lesson, lessons_of
from planning.visits.moves import misfit

_Row = TypeVar("_Row")


class SupportChange(NamedTuple):
    terms: PupilTerms
    day: date
    kind: str  # "starts", "stops" or "moves"
    is_unplanned: bool  # the timetable then has no visits for the pupil there


class OwnTeams:
    """Puts what belongs to a planner's own teams first. A pupil belongs to the team of his school."""

    def __init__(self, actor: Actor) -> None:
        teams, self._is_limited = own_team_ids(actor), limit_of(actor) is not None
        self.assistants = set(Assistant.objects.filter(team__in=teams).values_list("pk", flat=True))
        self.schools = set(School.objects.filter(team__in=teams).values_list("pk", flat=True))
        self._pupils = set(Enrolment.objects.filter(school__team__in=teams).values_list("pupil_id", flat=True))

    def first(self, rows: Iterable[_Row], is_own: Callable[[_Row], bool]) -> list[_Row]:
        """The planner's own rows, and then the others, which a limited planner does not get."""
        return sorted(filter(is_own, rows) if self._is_limited else rows, key=is_own, reverse=True)

    def has_absence(self, absence: Absence) -> bool:
        is_own = absence.assistant_id in self.assistants or absence.pupil_id in self._pupils
        return is_own or absence.school_id in self.schools

    def has_lesson(self, lesson: Lesson) -> bool:
        return lesson[0].assistant_id in self.assistants or lesson[0].school_id in self.schools


def uncovered_visits(absences: Collection[Absence], first: date, last: date) -> dict[Absence, list[Lesson]]:
    """The lessons that need cover, by absence and soonest first. A catch-up that is off is not among them."""
    off = Visit.objects.filter(day__range=(first, last), status=VisitStatus.CANCELLED, cause=Cause.ASSISTANT_AWAY)
    facts, hit = Facts(first, last), defaultdict(list)
    for lesson in lessons_of(off.filter(is_decided=False).exclude(kind=VisitKind.CATCH_UP)):
        visit = lesson[0]
        for absence in facts.absences_of(Cause.ASSISTANT_AWAY, visit.assistant_id, visit.day):
            if absence in absences and facts.hits(absence, visit.day, visit):
                hit[absence].append(lesson)
                break
    return hit


def troubled_visits(today: date) -> list[Lesson]:
    """Cover and catch-ups from today on that are off or needless, or that clash with another visit."""
    arranged = Visit.objects.filter(day__gte=today, kind__in=(VisitKind.COVER, VisitKind.CATCH_UP))
    is_troubled = ~Q(trouble="") | (~Q(status__in=NOT_HELD) & misfit())
    return lessons_of(arranged.exclude(status__in=REGISTERED).filter(is_troubled))


def late_days(first: date, last: date) -> dict[int, list[tuple[date, DayStop]]]:
    """The visits and meetings that cannot be reached in time, by assistant."""
    found: dict[int, list[tuple[date, DayStop]]] = defaultdict(list)
    late = Workday.objects.filter(day__range=(first, last), is_late=True, is_struck=False)
    for assistant_id, day, rows in late.order_by("day", "assistant_id").values_list("assistant", "day", "stop_rows"):
        found[assistant_id] += [(day, stop) for stop in starmap(DayStop, rows) if stop.late_minutes]
    return found


def support_changes(today: date, last: date) -> list[SupportChange]:
    """The starts, stops and changes of school up to `last`, and earlier ones that the timetable does not follow."""
    dated = Q(starts_on__lte=last) | Q(enrolment__moves_on__lte=last) | Q(ends_on__range=(today, last))
    supports = PupilTerms.objects.filter(dated, scenario__starts_on__lte=last, scenario__ends_on__gte=today)
    running, slots = supports.filter(waiting_since=None).exclude(ends_on__lt=today), defaultdict(list)
    for slot in Slot.objects.filter(pupil__in=running.values("pupil"), last_day__gte=today):
        slots[slot.scenario_id, slot.support_id].append(slot)
    found = []
    for terms in running.select_related("pupil", "scenario", "enrolment__next_school"):
        for kind, day in (("starts", terms.starts_on), ("moves", terms.enrolment.moves_on), ("stops", terms.ends_on)):
            if day and day <= last:
                then = max(day, today, terms.scenario.starts_on or today)
                own = slots[terms.scenario_id, terms.support_id]
                schools = {slot.school_id for slot in own if slot.holds_on(then)}
                is_unplanned = kind != "stops" and terms.enrolment.school_id_on(then) not in schools
                if day >= today or is_unplanned:
                    found.append(SupportChange(terms, day, kind, is_unplanned))
    return sorted(found, key=lambda change: change.day)
