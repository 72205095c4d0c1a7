"""Storing the hand-made plan that a file gives."""

from collections import defaultdict
from typing import Any

from planning.formats.clock import minutes_of
from planning.formats.sheets.records.assumptions import with_first_days
from planning.formats.sheets.records.contents import Contents, HandPlan
from planning.formats.supports import support_id
from planning.imports.services.contents import ids_by
from planning.imports.services.guessed_days import search_options
from planning.models import Assistant, PlanKind, Pupil, Scenario
from planning.permissions import Actor
from planning.plans.services.plans import store_hand_plan, store_plan
from planning.scenarios.queries.snapshots import thaw
from solver.clock import Week
from solver.plan import Route, Stop


def write_hand_plan(actor: Actor, scenario: Scenario, given: HandPlan, contents: Contents) -> dict[str, Any] | None:
    """Returns the options of the search for days, if it needs one."""
    assistants, pupils = ids_by(Assistant), ids_by(Pupil)
    ids = {key: support_id(pupils[one.code], one.number) for key, one in contents.pupils.items()}
    visits = with_first_days(given.visits, contents, {code: one.hours for code, one in contents.assistants.items()})
    lengths_left = {key: dict(enumerate(one.split)) for key, one in contents.pupils.items()}
    routes = []
    for visit in visits:
        left = lengths_left[visit.pupil]
        length = next((index for index, hours in left.items() if visit.hours in (None, hours)), 0)
        left.pop(length, None)
        start_s = minutes_of(visit.start) * 60 if visit.start else None
        stop = Stop(ids[visit.pupil], start_s, Week[visit.week or "BOTH"], length)
        routes.append(Route.of(str(assistants[visit.assistant]), visit.day or 0, [stop]))
    plan = store_hand_plan(actor, scenario, routes, given.has_guessed_days)
    id_of = thaw(plan.snapshot).id_of
    agreed: dict[str, dict[str, str]] = defaultdict(dict)
    for visit in (visit for visit in visits if visit.is_agreed):
        agreed[id_of(ids[visit.pupil])][str(visit.day)] = f"{visit.start:%H:%M}"
    if agreed != plan.fixed_starts or (given.unplaced and plan.is_published):
        if plan.is_published:
            plan = store_plan(scenario, plan.snapshot, routes, PlanKind.HAND, has_guessed_days=given.has_guessed_days)
        plan.fixed_starts = agreed
        plan.revision += 1
        plan.save(update_fields=["fixed_starts", "revision"])
    without_days = {id_of(ids[visit.pupil]) for visit in given.visits if visit.day is None}
    return search_options(plan, {id_of(ids[key]) for key in given.unplaced}, without_days) if given.unplaced else None
