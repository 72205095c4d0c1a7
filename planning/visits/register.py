"""Writing the register: what became of each visit. Only a visit that has begun can be given."""

import secrets
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from planning import audit
from planning.formats.clock import DAY_MINUTES
from planning.models import (
    NOT_HELD,
    Action,
    Assistant,
    Audience,
    Cause,
    Institute,
    PupilTerms,
    Slot,
    Visit,
    VisitKind,
    VisitStatus,
    Workday,
)
from planning.permissions import Actor, require_planner
from planning.scenarios.queries import listed_for
from planning.visits.absences import record
from planning.visits.days import AssistantDay, assistant_day
from planning.visits.facts import Past, has_begun, running_supports
from planning.visits.reconcile import lock_timetable, reconcile


class VisitOutcome(NamedTuple):
    """What the register says of one visit."""

    what: str  # "given", the cause for which it was missed, or empty to take it out of the register
    minutes: int
    stand_in: int | None = None  # the colleague who gave it instead


class AddedVisit(NamedTuple):
    audience: str
    pupil_id: int | None
    school_id: int | None  # a pupil's is known
    start: int
    minutes: int


def outcome_of(visit: Visit) -> VisitOutcome:
    if not visit.is_registered:
        return VisitOutcome("", visit.minutes)
    return VisitOutcome(VisitStatus.GIVEN if visit.takes_place else visit.cause, visit.minutes)


def registers_for(actor: Actor) -> QuerySet[Assistant]:
    """The assistants whose register this user may keep: herself and, for a planner, those of her teams."""
    own = Assistant.objects.filter(pk=actor.assistant_id or 0) if actor else Assistant.objects.none()
    return Assistant.objects.filter(pk__in=listed_for(actor, Assistant).values("pk")) | own


def own_pupils(assistant_id: int, day: date) -> dict[int, PupilTerms]:
    """The pupils whom the timetable gives an assistant on that date, each with one of those supports."""
    slots = Slot.objects.filter(assistant=assistant_id, first_day__lte=day, last_day__gte=day)
    own = set(slots.values_list("scenario", "pupil", "support"))
    supports = running_supports(day).filter(pupil__in=slots.values("pupil")).order_by("-number")
    return {terms.pupil_id: terms for terms in supports if (terms.scenario_id, terms.pupil_id, terms.number) in own}


@transaction.atomic
def confirm_day(actor: Actor, assistant_id: int, day: date, shown: str | None = None) -> None:
    """Register the day's unregistered visits that have begun as given. `shown` is the digest of the page."""
    found = _locked_day(actor, assistant_id, day)
    if not (visits := found.to_confirm):
        return
    if shown not in (None, found.digest):
        raise _changed()
    Visit.objects.filter(pk__in=[visit.pk for visit in visits]).update(status=VisitStatus.GIVEN, trouble="")
    audit.record(actor, Action.CHANGED, visits[0], assistant=assistant_id, day=str(day), confirmed=len(visits))
    reconcile(day, day, assistants=[assistant_id])


@transaction.atomic
def save_outcomes(
    actor: Actor, assistant_id: int, day: date, outcomes: Mapping[int, VisitOutcome], *, confirm_rest: bool = False
) -> None:
    """Register what became of some visits of a day. `outcomes` goes by the visits' ids."""
    visits = {visit.pk: visit for visit in _locked_day(actor, assistant_id, day).own_visits}
    if outcomes.keys() - visits.keys():
        raise _changed()
    for pk, outcome in outcomes.items():
        if outcome != outcome_of(visits[pk]):
            _save(actor, visits[pk], outcome)
    if outcomes:
        _reopen(day, {assistant_id, *(visit.assistant_id for visit in visits.values())})
    if confirm_rest:
        confirm_day(actor, assistant_id, day)


@transaction.atomic
def add_visit(actor: Actor, assistant_id: int, day: date, added: AddedVisit) -> None:
    """Register an extra visit to an own pupil, a teacher or a team. It owes nothing, so it makes up for lost hours."""
    _locked_day(actor, assistant_id, day)
    visit = Visit(day=day, kind=VisitKind.ADDED, end=added.start + added.minutes, **added._asdict())
    visit.assistant_id = visit.own_assistant_id = assistant_id
    visit.period_minutes, visit.event = Institute.load().period_minutes, secrets.token_hex(16)
    if added.audience == Audience.PUPIL:
        if (terms := own_pupils(assistant_id, day).get(added.pupil_id or 0)) is None:
            raise PermissionDenied
        visit.support, visit.need_id, visit.school_id = terms.number, terms.need_id, terms.enrolment.school_id_on(day)
    if visit.school_id is None:
        raise ValidationError({"school": _("Choose the school of the teacher or the team.")})
    if other := _in_the_way(visit):
        message = _("There is already a visit at %(span)s. Choose another time, or change that visit first.")
        raise ValidationError({"start": message % {"span": other.span}})
    _save(actor, visit, VisitOutcome(VisitStatus.GIVEN, added.minutes))
    reconcile(day, day, assistants=[assistant_id])


def set_struck(workday: Workday, is_struck: bool) -> None:
    """Strike a day, so its visits are missed, or restore it, so they are to be confirmed. Call it under the lock."""
    Workday.objects.filter(pk=workday.pk).update(is_struck=is_struck)
    visits = Visit.objects.filter(assistant=workday.assistant_id, day=workday.day)
    if is_struck:
        visits.exclude(status__in=NOT_HELD).update(status=VisitStatus.MISSED, cause=Cause.NOT_DRIVEN, trouble="")
    else:
        visits = visits.filter(cause=Cause.NOT_DRIVEN)
        visits.filter(kind=VisitKind.ADDED).update(status=VisitStatus.EXTRA, cause="")
        visits.update(status=VisitStatus.PLANNED, cause="")
    _reopen(workday.day, {workday.assistant_id})


def _reopen(day: date, assistant_ids: set[int]) -> None:
    """Reconcile, so that a visit that has left the register follows the absences again."""
    Workday.objects.filter(assistant__in=assistant_ids, day=day).update(is_confirmed=False)
    reconcile(day, day, assistants=assistant_ids, past=Past.FOLLOWS_ABSENCES)


def _in_the_way(new: Visit) -> Visit | None:
    """Another visit that the assistant has at that time, if any. Another pupil may join a visit."""
    then = Visit.objects.filter(assistant=new.assistant_id, day=new.day, start__lt=new.end, end__gt=new.start)
    for other in then.exclude(status__in=NOT_HELD):
        is_together = (new.school_id, new.start) == (other.school_id, other.start)
        if not (is_together and None not in (new.pupil_id, other.pupil_id) and new.pupil_id != other.pupil_id):
            return other
    return None


def _locked_day(actor: Actor, assistant_id: int, day: date) -> AssistantDay:
    if not registers_for(actor).filter(pk=assistant_id).exists():
        raise PermissionDenied
    lock_timetable()
    found = assistant_day(assistant_id, day)
    if not found.is_open_to_register:
        raise ValidationError(_("Only a weekday with a plan can be registered, and not before it has come."), "closed")
    if found.workday.is_struck:
        raise ValidationError(_("This day is struck. Restore it under My km first."), "struck")
    return found


def _changed() -> ValidationError:
    return ValidationError(_("This day has changed, so nothing was saved. Check it and confirm again."), "changed")


def _save(actor: Actor, visit: Visit, outcome: VisitOutcome) -> None:
    """A missed visit keeps its length, and one that leaves the register gets back the length that it was owed."""
    action, minutes = Action.CHANGED if visit.pk else Action.ADDED, visit.minutes
    if not outcome.what and visit.kind == VisitKind.ADDED:
        record(actor, Action.REMOVED, visit)
        visit.delete()
        return
    if not outcome.what:
        visit.status, visit.cause, minutes = VisitStatus.PLANNED, "", visit.owed_minutes or minutes
    elif outcome.what != VisitStatus.GIVEN:
        visit.status, visit.cause = VisitStatus.MISSED, Cause(outcome.what)
    elif has_begun(visit):
        visit.status = VisitStatus.EXTRA if visit.kind == VisitKind.ADDED else VisitStatus.GIVEN
        visit.cause, minutes = "", outcome.minutes
    else:
        raise ValidationError(
            _("The visit at %(span)s has not begun, so it cannot be given yet.") % {"span": visit.span}, "early"
        )
    visit.end, visit.minutes = visit.end + minutes - visit.minutes, minutes
    if visit.end >= DAY_MINUTES:
        raise ValidationError(_("That visit would end after midnight. Check its minutes."), "too_long")
    if outcome.stand_in:
        _credit(actor, visit, outcome.stand_in)
    visit.is_decided, visit.trouble = False, ""
    visit.save()
    record(actor, action, visit)


def _credit(actor: Actor, visit: Visit, stand_in: int) -> None:
    """Note that a colleague gave the visit, which only a planner may say."""
    require_planner(actor)
    _locked_day(actor, stand_in, visit.day)
    visit.assistant_id, visit.kind = stand_in, visit.kind if visit.is_catch_up else VisitKind.COVER
    if other := _in_the_way(visit):
        message = _("That colleague has another visit at %(span)s. Change that visit first.")
        raise ValidationError(message % {"span": other.span}, "busy")
