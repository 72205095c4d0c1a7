"""Entering and removing absences. Each change mails the assistants concerned, and returns their days."""

from collections.abc import Iterable, Sequence
from datetime import date

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from planning import audit
from planning.models import (
    REGISTERED,
    Absence,
    Action,
    Appointment,
    Cause,
    Trouble,
    Visit,
    VisitKind,
    VisitStatus,
)
from planning.permissions import Actor, require_planner
from planning.visits.facts import Facts, Past
from planning.visits.mails import tell_assistants, tell_planners
from planning.visits.queries import is_open, lessons_hit_by
from planning.visits.reconcile import lock_timetable, reconcile
from planning.visits.workdays import ChangedDays

_SAME = ("assistant_id", "pupil_id", "school_id", "class_name", "first_day", "last_day", "from_noon", "until_noon")


@transaction.atomic
def add_absence(actor: Actor, absence: Absence, tell: bool = True) -> ChangedDays:
    """An assistant may enter her own. If the very same one is stored already, `absence` becomes that one.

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
    """An absence of the school for each of these dates."""
    absences = (Absence(school_id=school_id, first_day=day, last_day=day) for day in days)
    return tell_assistants(actor, {day for each in absences for day in add_absence(actor, each, tell=False)})


@transaction.atomic
def come_back(actor: Actor, absence: Absence, day: date, *, at_noon: bool = False) -> ChangedDays:
    """An assistant is back before her absence ends. Visits that have begun, and cover for them, stay as they are."""
    _permit(actor, absence)
    lock_timetable()
    old, new = (Absence.objects.filter(pk=absence.pk).first() for _copy in range(2))
    if not (old and new):
        raise ValidationError(_("Someone has just removed this absence."), "removed")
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
    """Cover and catch-ups go where nothing needs them any more."""
    require_planner(actor)
    absence.full_clean()
    lock_timetable()
    if (old := Absence.objects.filter(pk=absence.pk).first()) is None:
        raise ValidationError(_("Someone has just removed this absence."), "removed")
    absence.save()
    record(actor, Action.CHANGED, absence)
    return tell_assistants(actor, _follow(actor, old) | _follow(actor, absence))


@transaction.atomic
def remove_absence(actor: Actor, absence: Absence) -> ChangedDays:
    """With the cover and catch-ups that only it needs. An assistant may take back her own while nothing rests on it."""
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
    """Call it after setting rows of these assistants on these dates."""
    if not days:
        return set()
    assistants, dates = zip(*days, strict=True)
    return reconcile(min(dates), max(dates), assistants=set(assistants), past=Past.FOLLOWS_ABSENCES)


def record(actor: Actor, action: Action, row: Absence | Appointment | Visit) -> None:
    """With the ids by which a person's own audit trail finds the entry."""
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


def _permit(actor: Actor, absence: Absence) -> None:
    if actor and not actor.may_plan and (actor.assistant_id is None or actor.assistant_id != absence.assistant_id):
        raise PermissionDenied
