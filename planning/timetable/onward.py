"""Moving a visit from now on, which is a publication for the supports of that visit alone."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.models import Action, Publication, Visit
from planning.permissions import Actor, require_planner
from planning.timetable.layout import LiveSlots, Weeks
from planning.timetable.publishing import Proposal, publish
from planning.visits.absences import record
from planning.visits.cover import Booking
from planning.visits.facts import monday_of
from planning.visits.moves import (
    BREAKS_A_RULE,
    MoveFinder,
    decline_request,
    movable_group,
    move_once,
    moved_group,
    require_same_week,
)
from planning.visits.slots import WeeklyVisit


@transaction.atomic
def move_onward(actor: Actor, visit: Visit, to: Booking, *, anyway: bool = False) -> Publication:
    """Move the visit in its own week and all later ones. Another assistant gets all of the support's visits."""
    require_planner(actor)
    group = movable_group(actor, visit, to)
    require_same_week(visit := group[0], to)
    MoveFinder(group, to.day).require_possible(to)
    if not (visit.moved_from or visit.is_stand_in):
        return _publish(actor, group, to, min(visit.day, to.day), anyway)
    # A visit that a person has set does not follow its slot, so it moves by itself.
    if to[:3] != (visit.assistant_id, visit.day, visit.start):
        move_once(actor, visit, to, anyway=anyway)
    Visit.objects.filter(pk__in=[each.pk for each in group]).update(is_asked_onward=False)
    return _publish(actor, group, to, _monday_after(to.day), anyway)


@transaction.atomic
def answer_request(actor: Actor, visit: Visit, *, is_accepted: bool, anyway: bool = False) -> None:
    """Answer an assistant's request to keep a moved visit's day and time. That visit stays moved either way."""
    if not (group := [each for each in moved_group(actor, visit) if each.is_asked_onward]):
        raise ValidationError(_("This answer has changed or was dealt with. Look at it again."), "stale")
    if not is_accepted:
        decline_request(actor, group)
    for each in group:
        each.is_asked_onward = False
        each.save()
        record(actor, Action.CHANGED, each)
    if is_accepted:
        to = Booking(visit.own_assistant_id, visit.day, visit.moved_start)
        _publish(actor, group, to, _monday_after(max(visit.day, timezone.localdate())), anyway)


def _publish(actor: Actor, group: Sequence[Visit], to: Booking, first: date, anyway: bool) -> Publication:
    if not (slots := [visit.slot for visit in group if visit.slot]):
        raise _overtaken()
    year, weeks = slots[0].scenario, Weeks()
    if first > (year.ends_on or date.max):
        raise ValidationError(_("The school year ends before then."), "year_over")
    live = LiveSlots(year, first)
    for slot in slots:
        old, week = WeeklyVisit.of(slot), live.of(slot.support_id, max(first, slot.first_day))
        if not any(one[:2] == old[:2] for one in week):
            raise _overtaken()
        weeks[slot.support_id] = tuple(sorted(_moved(one, old, to) for one in week))
    proposal = Proposal(year, first, weeks)
    proposal.require_possible(actor)
    if proposal.concerns and not anyway:
        lines = [str(line) for concern, own in proposal.concerns.items() for line in (concern.label, *own)]
        raise ValidationError([ValidationError(line, BREAKS_A_RULE) for line in lines])
    return publish(actor, proposal, proposal.concerns)


def _moved(one: WeeklyVisit, old: WeeklyVisit, to: Booking) -> WeeklyVisit:
    """One of the support's weekly visits, once `old` has moved."""
    if to.assistant_id != old.assistant_id:
        one = one._replace(assistant_id=to.assistant_id)
    if one[:2] != old[:2] or one[:2] == (to.day.weekday(), to.start):
        return one
    return one._replace(weekday=to.day.weekday(), start=to.start, end=to.start + one.minutes, is_agreed=False)


def _monday_after(day: date) -> date:
    return monday_of(day) + timedelta(weeks=1)


def _overtaken() -> ValidationError:
    return ValidationError(_("The timetable changes this visit already. Move it on the board."), "overtaken")
