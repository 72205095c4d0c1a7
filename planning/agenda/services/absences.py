"""Entering, changing and removing absences. Each mails the assistants whose visits it changes, and returns them."""

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.agenda.queries.absences import away_of, slots_hit_by
from planning.agenda.queries.agenda import Agenda
from planning.agenda.services.mails import Concerned, tell_assistants, tell_planners
from planning.audit import services as audit
from planning.models import Absence, Action, CatchUp, Cover, Publication
from planning.permissions import Actor, require_planner

_SAME = ("assistant_id", "pupil_id", "school_id", "first_day", "last_day", "from_noon", "until_noon")


def lock_agenda() -> None:
    """Call it first in a transaction that changes dated facts, so that two planners never book one gap."""
    list(Publication.objects.select_for_update().order_by("version").values_list("pk")[:1])


@transaction.atomic
def add_absence(actor: Actor, absence: Absence, tell: bool = True) -> Concerned:
    """An assistant may enter her own. If the very same one is stored already, `absence` becomes that one.

    Without `tell`, the caller mails the assistants, once for several changes.
    """
    _permit(actor, absence)
    absence.full_clean()
    lock_agenda()
    if same := Absence.objects.filter(**{field: getattr(absence, field) for field in _SAME}).first():
        absence.pk = same.pk
        return set()
    absence.save()
    record(actor, Action.ADDED, absence)
    if actor and absence.assistant_id and actor.assistant_id == absence.assistant_id:
        tell_planners(absence)
    return tell_assistants(actor, _hit(absence)) if tell else _hit(absence)


@transaction.atomic
def change_absence(actor: Actor, absence: Absence) -> Concerned:
    """Cover and catch-ups go for the visits that it no longer hits."""
    require_planner(actor)
    absence.full_clean()
    lock_agenda()
    if (old := Absence.objects.filter(pk=absence.pk).first()) is None:
        raise ValidationError(_("Someone has just removed this absence."), "removed")
    before, agenda = _hit(old), Agenda(old.first_day, old.last_day)
    absence.save()

    def is_hit(cover: Cover) -> bool:
        visit = agenda.planned_on(cover.day).visits.get(cover.key) or agenda.decisions[cover.day][cover.key].visit
        return bool(agenda.absences.during([away_of(absence)], cover.day, *visit.where_and_when))

    freed = drop_covers(absence.covers.filter(pk__in=[cover.pk for cover in absence.covers.all() if not is_hit(cover)]))
    record(actor, Action.CHANGED, absence)
    return tell_assistants(actor, (before ^ _hit(absence)) | freed)


@transaction.atomic
def remove_absence(actor: Actor, absence: Absence) -> Concerned:
    """With its cover and catch-ups. An assistant may take back her own while nothing rests on it."""
    _permit(actor, absence)
    lock_agenda()
    if actor and not actor.may_plan and (absence.first_day < timezone.localdate() or absence.covers.exists()):
        raise ValidationError(_("This absence has begun, or cover is arranged for it. Ask the planner."), "in_use")
    concerned = _hit(absence) | drop_covers(absence.covers.all())
    record(actor, Action.REMOVED, absence)
    absence.delete()
    return tell_assistants(actor, concerned)


def drop_covers(covers: QuerySet[Cover]) -> Concerned:
    freed = {
        *covers.exclude(assistant=None).values_list("assistant_id", "day"),
        *CatchUp.objects.filter(cover__in=covers).values_list("assistant_id", "day"),
    }
    covers.delete()
    return freed


def record(actor: Actor, action: Action, row: Absence | Cover | CatchUp) -> None:
    """With the ids by which a person's own audit trail finds the entry."""
    audit.record(actor, action, row, assistant=row.assistant_id, pupil=row.pupil_id)


def _hit(absence: Absence) -> Concerned:
    visits = (slot[0] for slot in slots_hit_by(absence))
    return {(absence.assistant_id or visit.assistant_id, visit.day) for visit in visits}


def _permit(actor: Actor, absence: Absence) -> None:
    if actor and not actor.may_plan and (actor.assistant_id is None or actor.assistant_id != absence.assistant_id):
        raise PermissionDenied
