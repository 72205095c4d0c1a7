"""Writing the register."""

import secrets
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.days import WorkDay, work_day
from planning.agenda.queries.visits import DatedVisit
from planning.agenda.services.absences import lock_agenda
from planning.audit import services as audit
from planning.formats.clock import DAY_MINUTES
from planning.models import Action, Audience, Cause, RegisteredVisit, VisitStatus
from planning.permissions import Actor
from planning.register.queries.days import digest_of, is_open_to_register, own_pupils, registers_for

_ADDED_KEY = "added/"


class VisitOutcome(NamedTuple):
    """What she says of one visit."""

    what: str  # "given", the cause for which it was missed, or empty to take it out of the register
    minutes: int


class AddedVisit(NamedTuple):
    audience: str
    pupil_id: int | None
    school_id: int | None  # a pupil's is known
    start: int
    minutes: int


def outcome_of(visit: DatedVisit) -> VisitOutcome:
    if not visit.is_registered:
        return VisitOutcome("", visit.minutes)
    return VisitOutcome(VisitStatus.GIVEN if visit.takes_place else visit.cause, visit.minutes)


def entry_for(visit: DatedVisit, outcome: VisitOutcome | None = None) -> RegisteredVisit:
    """The unsaved row; without an outcome, as planned. A missed visit keeps its length."""
    what, minutes = outcome or VisitOutcome(VisitStatus.GIVEN, visit.minutes)
    status, cause = VisitStatus.MISSED, what
    if what == VisitStatus.GIVEN:
        status, cause = VisitStatus.EXTRA if visit.key.startswith(_ADDED_KEY) else VisitStatus.GIVEN, ""
        visit = visit._replace(minutes=minutes, end=visit.end + minutes - visit.minutes)
    kept = {name: getattr(visit, name) for name in ("key", "assistant_id", "audience", "owed_minutes")}
    return RegisteredVisit(status=status, cause=cause, **kept, **visit.columns)


@transaction.atomic
def confirm_day(actor: Actor, assistant_id: int, day: date, shown: str | None = None) -> None:
    """What is not in the register yet was given as planned. `shown` is the digest of the day that she saw."""
    found = _locked_day(actor, assistant_id, day)[1]
    if not found.unconfirmed:
        return
    if shown not in (None, digest_of(found)):
        raise ValidationError(_("This day has changed, so nothing was saved. Check it and confirm again."), "changed")
    rows = RegisteredVisit.objects.bulk_create(map(entry_for, found.unconfirmed))
    audit.record(actor, Action.ADDED, rows[0], assistant=assistant_id, day=str(day), confirmed=len(rows))


@transaction.atomic
def save_outcomes(
    actor: Actor, assistant_id: int, day: date, outcomes: Mapping[str, VisitOutcome], *, confirm_rest: bool = False
) -> None:
    """By the visits' keys."""
    visits = {visit.key: visit for visit in _locked_day(actor, assistant_id, day)[1].own_visits}
    if outcomes.keys() - visits.keys():
        raise ValidationError(_("This day has changed, so nothing was saved. Check it and confirm again."), "changed")
    for key, outcome in outcomes.items():
        if outcome != outcome_of(visits[key]):
            _save(actor, visits[key], outcome)
    if confirm_rest:
        confirm_day(actor, assistant_id, day)


@transaction.atomic
def add_visit(actor: Actor, assistant_id: int, day: date, added: AddedVisit) -> None:
    """For one of her own pupils, a teacher or a team. It owes nothing, so it makes up for missed hours."""
    agenda, found = _locked_day(actor, assistant_id, day)
    support, school_id = 0, added.school_id
    if added.audience == Audience.PUPIL:
        if (usual := own_pupils(agenda, assistant_id, day).get(added.pupil_id or 0)) is None:
            raise PermissionDenied
        support, school_id = usual.support, usual.school_id
    if school_id is None:
        raise ValidationError({"school": _("Choose the school of the teacher or the team.")})
    visit = DatedVisit(
        *(day, _ADDED_KEY + secrets.token_hex(8), assistant_id, added.pupil_id, support, None, school_id),
        *(added.start, added.start + added.minutes, added.minutes, 0),
        audience=added.audience,
    )
    for other in found.own_visits:
        if _collide(visit, other, found):
            message = _("There is already a visit at %(span)s. Choose another time, or change that visit first.")
            raise ValidationError({"start": message % {"span": other.span}})
    _save(actor, visit, VisitOutcome(VisitStatus.GIVEN, added.minutes))


def _collide(new: DatedVisit, other: DatedVisit, day: WorkDay) -> bool:
    """Suggested times bind nobody, and another pupil may join a visit."""
    is_timed = day.has_clock or other.is_agreed or other.status == VisitStatus.EXTRA
    if not (is_timed and other.takes_place and new.start < other.end and other.start < new.end):
        return False
    is_together = (new.school_id, new.start) == (other.school_id, other.start)
    return not (is_together and None not in (new.pupil_id, other.pupil_id) and new.pupil_id != other.pupil_id)


def _locked_day(actor: Actor, assistant_id: int, day: date) -> tuple[Agenda, WorkDay]:
    if not registers_for(actor).filter(pk=assistant_id).exists():
        raise PermissionDenied
    lock_agenda()
    agenda = Agenda(day, day, assistant_id=assistant_id)
    found = work_day(agenda, assistant_id, day)
    if not is_open_to_register(found):
        raise ValidationError(_("Only a weekday with a plan can be registered, and not before it has come."), "closed")
    return agenda, found


def _save(actor: Actor, visit: DatedVisit, outcome: VisitOutcome) -> None:
    old = RegisteredVisit.objects.filter(day=visit.day, key=visit.key).first()
    whom, day = {"assistant": visit.assistant_id, "pupil": visit.pupil_id}, str(visit.day)
    if not outcome.what:
        if old:
            audit.record(actor, Action.REMOVED, old, day=day, **whom)
            old.delete()
        return
    if outcome.what not in (VisitStatus.GIVEN, *Cause.values):
        raise ValueError(outcome.what)
    if visit.end + outcome.minutes - visit.minutes >= DAY_MINUTES:
        raise ValidationError(_("That visit would end after midnight. Check its minutes."), "too_long")
    row = entry_for(visit, outcome)
    row.pk = old.pk if old else None
    row.save()
    audit.record(actor, Action.CHANGED if old else Action.ADDED, row, day=day, **whom)
