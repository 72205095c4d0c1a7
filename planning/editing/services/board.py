"""The edits of the board. Each returns the draft that it changed, which is new unless the plan was a draft."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import clock
from planning.formats.supports import pupil_pk_of
from planning.models import Plan
from planning.permissions import Actor
from planning.plans.queries.drafts import pins_of, timetable_of
from planning.plans.services.drafts import editing, set_pins
from planning.plans.services.plans import set_routes
from solver.edits import Held, Spot, can_hold, drop, stop_at


def drop_pupil(actor: Actor, plan: Plan, revision: int, held: Held, target: Spot) -> Plan:
    with editing(actor, plan, revision) as draft:
        timetable = timetable_of(draft)
        if not (can_hold(timetable, held) and (change := drop(timetable, held, target))):
            raise ValidationError(_("The pupil cannot go there. Choose one of the marked places."), "no_such_move")
        set_routes(draft, timetable.routes(change))
    return draft


def take_out(actor: Actor, plan: Plan, revision: int, pupil: str) -> Plan:
    with editing(actor, plan, revision) as draft:
        _require_visits(draft, pupil)
        timetable = timetable_of(draft)
        set_routes(draft, timetable.routes(timetable.taken_out(pupil)))
    return draft


def toggle_pin(actor: Actor, plan: Plan, revision: int, pupil: str) -> Plan:
    with editing(actor, plan, revision) as draft:
        _require_visits(draft, pupil)
        pins = pins_of(draft)
        his = {id_ for id_ in pins if pupil_pk_of(id_) == pupil_pk_of(pupil)}
        set_pins(draft, pins - his if his else pins | {pupil})
    return draft


def toggle_agreed(actor: Actor, plan: Plan, revision: int, held: Held) -> Plan:
    """Mark the visit's start as agreed with the school, or as free again."""
    with editing(actor, plan, revision) as draft:
        stop = held.spot and stop_at(timetable_of(draft), held.spot)
        if not (held.spot and stop and stop.pupil == held.pupil and stop.start_s is not None):
            raise ValidationError(_("That pupil has no visits in this plan."), "not_visited")
        starts = draft.fixed_starts.setdefault(held.pupil, {})
        if not starts.pop(str(held.spot.day), None):
            starts[str(held.spot.day)] = clock(stop.start_s // 60)
    return draft


def _require_visits(plan: Plan, pupil: str) -> None:
    if not any(pupil in route.pupils for route in plan.routes):
        raise ValidationError(_("That pupil has no visits in this plan."), "not_visited")
