"""Entering and removing absences, and the visits that they hit.

Each change reconciles, mails the assistants whose days changed, and returns those days.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from planning import audit
from planning.models import (
    REGISTERED,
    Absence,
    Action,
    Appointment,
    Assistant,
    Cause,
    Pupil,
    School,
    Trouble,
    Visit,
    VisitKind,
    VisitStatus,
)
from planning.permissions import Actor, require_planner
from planning.scenarios.limits import limit_of, within
from planning.scenarios.names import Names
from planning.visits.days import visits_for
from planning.visits.facts import ABSENCES, Facts, Lesson, Past, lessons_of, pupils_of_class
from planning.visits.mails import tell_assistants, tell_planners
from planning.visits.reconcile import lock_timetable, reconcile
from planning.visits.workdays import ChangedDays

_SAME = ("assistant_id", "pupil_id", "school_id", "class_name", "first_day", "last_day", "from_noon", "until_noon")


class AbsenceLine(NamedTuple):
    id: int
    who: Assistant | Pupil | School
    kind: str
    period: str


def absences_for(actor: Actor) -> QuerySet[Absence]:
    if actor is None or actor.may_plan:
        return within(limit_of(actor), Absence.objects.all())
    return Absence.objects.filter(assistant=actor.assistant_id or 0)


def absence_lines(absences: list[Absence]) -> list[AbsenceLine]:
    """Who is away and when, in words."""
    kinds = "assistant_id", "pupil_id", "school_id"
    assistants, pupils, schools = ([getattr(absence, kind) or 0 for absence in absences] for kind in kinds)
    names, lines = Names(assistants, pupils, schools), []
    for absence in absences:
        who: Assistant | Pupil | School
        if absence.school_id:
            who = names.school(absence.school_id)
        else:
            who = names.pupil(absence.pupil_id) if absence.pupil_id else names.assistant(absence.assistant_id or 0)
        kind = str(who._meta.verbose_name)
        if absence.class_name:
            who, kind = School(pk=who.pk, name=f"{who}, {absence.class_name}"), _("class")
        lines.append(AbsenceLine(absence.pk, who, kind, absence.period))
    return lines


def lessons_hit_by(absence: Absence) -> list[Lesson]:
    """The lessons that an absence cancels, and those that a colleague took over because of it."""
    hit = _whose(absence) & Q(status=VisitStatus.CANCELLED)
    if id_ := absence.assistant_id:
        # A visit that the pupil cannot have anyway is not for an assistant's absence to arrange.
        hit = (hit & Q(cause=Cause.ASSISTANT_AWAY)) | Q(own_assistant=id_, kind=VisitKind.COVER)
    facts, found = Facts(absence.first_day, absence.last_day), {}
    for visit in Visit.objects.filter(hit, day__range=(facts.first, facts.last)).select_related("slot"):
        usual = (visit.usual or visit) if visit.is_stand_in and visit.own_assistant_id == id_ else visit
        if facts.hits(absence, visit.day, usual):
            found[visit.pk] = visit
    # A catch-up is not arranged beside the visit that it makes up for.
    return lessons_of(visit for visit in found.values() if visit.makes_up_for_id not in found)


def confirmed_during(actor: Actor, absence: Absence) -> set[tuple[date, int]]:
    """The dates and assistants of visits that the register has as given, although the absence falls on them."""
    facts = Facts(absence.first_day, absence.last_day)
    visits = visits_for(actor).filter(_whose(absence), day__range=(facts.first, facts.last), status__in=REGISTERED)
    return {(one.day, one.assistant_id) for one in visits if one.takes_place and facts.hits(absence, one.day, one)}


def _whose(absence: Absence) -> Q:
    """The visits of whoever is away."""
    if absence.assistant_id:
        return Q(assistant=absence.assistant_id)
    if absence.class_name:
        return Q(pupil__in=pupils_of_class(absence))
    return Q(pupil=absence.pupil_id) if absence.pupil_id else Q(school=absence.school_id)


def token_of(lesson: Lesson) -> str:
    """How a form names the lesson."""
    return f"{lesson[0].day} {lesson[0].pk}"


def is_open(lesson: Lesson) -> bool:
    """Whether an absence cancels the lesson, and no planner has said what becomes of it."""
    return lesson[0].status == VisitStatus.CANCELLED and not lesson[0].is_decided and lesson[0].cause in ABSENCES


@transaction.atomic
def add_absence(actor: Actor, absence: Absence, tell: bool = True) -> ChangedDays:
    """Store an absence; an assistant may enter her own. A repeated one takes the id of the first.

    Without `tell`, the caller mails the assistants, once for several changes.
    """
    _permit(actor, absence)
    absence.full_clean()
    lock_timetable()
    if same := Absence.objects.filter(**{field: getattr(absence, field) for field in _SAME}).first():
        absence.pk = same.pk
        return set()
    absence.save()
    record(actor, Action.ADDED, absence)
    if actor and absence.assistant_id and actor.assistant_id == absence.assistant_id:
        tell_planners(absence)
    changed = _follow(actor, absence)
    return tell_assistants(actor, changed) if tell else changed


@transaction.atomic
def add_free_days(actor: Actor, school_id: int, days: Iterable[date]) -> ChangedDays:
    """Store an absence of the school for each of these dates."""
    absences = (Absence(school_id=school_id, first_day=day, last_day=day) for day in days)
    return tell_assistants(actor, {day for each in absences for day in add_absence(actor, each, tell=False)})


@transaction.atomic
def come_back(actor: Actor, absence: Absence, day: date, *, at_noon: bool = False) -> ChangedDays:
    """An assistant is back before her absence ends. Visits that have begun, and cover for them, stay as they are."""
    _permit(actor, absence)
    lock_timetable()
    old, new = _stored(absence), _stored(absence)
    # Half days, in order: a date, and whether it is the afternoon.
    if not (old.first_day, old.from_noon) < (day, at_noon) <= (old.last_day, not old.until_noon):
        raise ValidationError(_("Choose a moment after the start of your absence and before its end."), "outside")
    new.last_day, new.until_noon = day if at_noon else day - date.resolution, at_noon
    facts, regained = Facts(day, day), {lesson[0] for lesson in lessons_hit_by(old)}
    regained -= {lesson[0] for lesson in lessons_hit_by(new)}
    if day < facts.today or any(facts.has_begun(v.day, min(v.start, (v.usual or v).start)) for v in regained):
        raise ValidationError(_("That moment has passed. Choose a later one, or ask the planner."), "begun")
    new.save()
    record(actor, Action.CHANGED, new)
    tell_planners(new, is_back=True)
    return tell_assistants(actor, _follow(actor, old))


@transaction.atomic
def change_absence(actor: Actor, absence: Absence) -> ChangedDays:
    """Store an absence's new dates, and remove the cover and catch-ups that nothing needs any more."""
    require_planner(actor)
    absence.full_clean()
    lock_timetable()
    old = _stored(absence)
    absence.save()
    record(actor, Action.CHANGED, absence)
    return tell_assistants(actor, _follow(actor, old) | _follow(actor, absence))


@transaction.atomic
def remove_absence(actor: Actor, absence: Absence) -> ChangedDays:
    """Remove an absence with its cover and catch-ups. An assistant may remove her own while nothing rests on it."""
    _permit(actor, absence)
    lock_timetable()
    has_passed = absence.first_day < timezone.localdate()
    if actor and not actor.may_plan and (has_passed or not all(map(is_open, lessons_hit_by(absence)))):
        raise ValidationError(_("This absence has begun, or cover is arranged for it. Ask the planner."), "in_use")
    record(actor, Action.REMOVED, absence)
    absence.delete()
    return tell_assistants(actor, _follow(actor, absence))


def release(actor: Actor, visits: Sequence[Visit]) -> ChangedDays:
    """Remove these catch-ups, and give these covered visits back to their own assistants. It needs the lock."""
    days = {(visit.assistant_id, visit.day) for visit in visits}
    for visit in visits:
        if visit.is_catch_up or (usual := visit.usual) is None:
            record(actor, Action.REMOVED, visit)
            visit.delete()
            continue
        record(actor, Action.CHANGED, visit)
        for name in ("start", "end", "is_agreed"):
            setattr(visit, name, getattr(usual, name))
        visit.kind = VisitKind.MOVED if visit.moved_from else VisitKind.REGULAR
        visit.assistant_id, visit.is_decided = visit.own_assistant_id, False
        visit.status, visit.cause, visit.trouble = VisitStatus.CANCELLED, Cause.ASSISTANT_AWAY, ""
        visit.save()
    return days | reconcile_days(days | {(visit.own_assistant_id, visit.day) for visit in visits})


def reconcile_days(days: ChangedDays) -> ChangedDays:
    """Reconcile these assistants and dates, after their visits were changed by hand."""
    if not days:
        return set()
    assistants, dates = zip(*days, strict=True)
    return reconcile(min(dates), max(dates), assistants=set(assistants), past=Past.FOLLOWS_ABSENCES)


def record(actor: Actor, action: Action, row: Absence | Appointment | Visit) -> None:
    """Audit a change, with the ids by which a person's own audit trail finds the entry."""
    day = {} if isinstance(row, Absence) else {"day": str(row.day)}
    audit.record(actor, action, row, assistant=row.assistant_id, pupil=row.pupil_id, **day)


def _follow(actor: Actor, absence: Absence) -> ChangedDays:
    """Reconcile the dates of an absence that came or went, and release what that makes needless."""
    dates, id_ = (absence.first_day, absence.last_day), absence.assistant_id
    if id_:
        whose = Q(assistant=id_) | Q(own_assistant=id_)
    else:
        whose = Q(pupil=absence.pupil_id) if absence.pupil_id else Q(school=absence.school_id)
    visits = Visit.objects.filter(whose, day__range=dates).exclude(pupil=None)
    pupils = set(visits.values_list("pupil", flat=True))
    changed = reconcile(*dates, assistants=[id_] if id_ else [], pupils=pupils, past=Past.FOLLOWS_ABSENCES)
    # Cover goes first: a visit that its own assistant gives after all needs no catch-up either.
    for rows in (visits.filter(kind=VisitKind.COVER), Visit.objects.filter(makes_up_for__in=visits)):
        changed |= release(actor, list(rows.filter(trouble=Trouble.NEEDLESS).exclude(status__in=REGISTERED)))
    return changed


def _stored(absence: Absence) -> Absence:
    if (stored := Absence.objects.filter(pk=absence.pk).first()) is None:
        raise ValidationError(_("Someone has just removed this absence."), "removed")
    return stored


def _permit(actor: Actor, absence: Absence) -> None:
    if actor and not actor.may_plan and (actor.assistant_id is None or actor.assistant_id != absence.assistant_id):
        raise PermissionDenied
