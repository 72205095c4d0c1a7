"""One-off appointments, and the places for them that are no school."""

from collections.abc import Sequence
from itertools import count

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from planning.audit import save_row
from planning.formats.clock import minutes_of
from planning.models import Action, Appointment, PositionSource, School, Workday
from planning.models.week import DAYS
from planning.permissions import Actor, require_planner
from planning.places.positions import locate
from planning.scenarios.limits import limit_of, require_own
from planning.visits.absences import record
from planning.visits.facts import now_on_clock
from planning.visits.following import follow_place
from planning.visits.mails import tell_assistants
from planning.visits.reconcile import lock_timetable, reconcile
from planning.visits.register import registers_for
from planning.visits.workdays import ChangedDays, terms_on


@transaction.atomic
def save_appointment(actor: Actor, appointment: Appointment, new_place: School | None = None) -> ChangedDays:
    """By the assistant or her planner. It may lie in the past, on a day that is not confirmed."""
    days = _open_days(actor, appointment)
    if appointment.day.weekday() >= DAYS or terms_on(appointment.assistant_id, appointment.day) is None:
        raise ValidationError({"day": _("Choose a weekday in a school year in which the assistant works.")})
    if new_place:
        new_place.team_id = appointment.assistant.team_id
        appointment.school = _store_office(actor, new_place)
    action = Action.CHANGED if appointment.pk else Action.ADDED
    appointment.full_clean()
    appointment.save(force_update=appointment.pk is not None)
    record(actor, action, appointment)
    return _follow(actor, days)


@transaction.atomic
def remove_appointment(actor: Actor, appointment: Appointment) -> ChangedDays:
    days = _open_days(actor, appointment)
    record(actor, Action.REMOVED, appointment)
    appointment.delete()
    return _follow(actor, days)


@transaction.atomic
def save_office(actor: Actor, office: School, changed: Sequence[str] = ()) -> None:
    require_planner(actor)
    lock_timetable()
    if office.pk:
        require_own(actor, School, office.pk)
    elif limit := limit_of(actor):
        office.team_id = min(limit.teams, default=None)
    follow_place(actor, _store_office(actor, office, changed))


def _store_office(actor: Actor, office: School, changed: Sequence[str] = ()) -> School:
    others = School.objects.exclude(pk=office.pk)
    if office.name.casefold() in {name.casefold() for name in others.values_list("name", flat=True)}:
        raise ValidationError({"name": _("There is already a place with this name.")})
    if not office.code:
        codes = {code.upper() for code in others.values_list("code", flat=True)}
        office.code = next(code for number in count(1) if (code := f"X{number:02}") not in codes)
    office.is_office = True
    locate(office, School.objects.filter(pk=office.pk).first(), PositionSource.HAND)
    if office.point is None:
        raise ValidationError({"postcode": _("Give a Belgian postcode, so that the km can be worked out.")})
    save_row(actor, office, changed)
    return office


def _open_days(actor: Actor, appointment: Appointment) -> ChangedDays:
    """Its day as stored and as it will be. Takes the lock, and refuses if one of them is closed."""
    if not registers_for(actor).filter(pk=appointment.assistant_id).exists():
        raise PermissionDenied
    lock_timetable()
    versions = [appointment, *Appointment.objects.filter(pk=appointment.pk)]
    for each in versions:
        workday = Workday.objects.filter(assistant=each.assistant_id, day=each.day).first() or Workday()
        if workday.is_struck:
            raise ValidationError(_("This day is struck. Restore it under My km first."), "struck")
        if workday.is_confirmed and (each.day, minutes_of(each.start)) <= now_on_clock():
            raise ValidationError(_("That day is confirmed. Add extra km as a trip, under My km."), "confirmed")
    return {(each.assistant_id, each.day) for each in versions}


def _follow(actor: Actor, days: ChangedDays) -> ChangedDays:
    for assistant_id, day in days:
        reconcile(day, day, assistants=[assistant_id])
    return tell_assistants(actor, days)
