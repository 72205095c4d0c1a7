"""Storing, naming and removing plans. The checker judges every plan, but none is refused for breaking rules."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from planning import audit
from planning.formats.clock import parse_clock
from planning.models import Action, Plan, PlanKind, Publication, Scenario, Snapshot, routes_to_json
from planning.models.week import DAYS
from planning.permissions import Actor, require_planner
from planning.plans.queries import hand_plan_of
from planning.scenarios.snapshots import drop_unused_snapshots, freeze, present_of, problem_of, thaw
from planning.scenarios.years import lock_scenario
from solver.check import Fault, check
from solver.diagnose import explain
from solver.itinerary import total_m
from solver.plan import Route, SolverPlan, Stop
from solver.starts import fit_routes


def fitted_routes(
    snapshot: Snapshot, routes: Iterable[Route], agreed: Mapping[str, Mapping[str, str]]
) -> tuple[Route, ...]:
    """Complete routes for a plan on these terms. They may name any of a group's pupils, and lack starts."""
    frozen, routes = thaw(snapshot), list(routes)
    named = {pupil for route in routes for pupil in route.pupils}
    in_place_of = {
        next((member.id for member in members if member.id in named), id_): id_
        for id_, members in frozen.groups.items()
    }

    def fitted(stop: Stop, day: int) -> Stop:
        if stop.start_s is None and (start := agreed.get(stop.pupil, {}).get(str(day))):
            stop = stop._replace(start_s=parse_clock(start) * 60)
        return stop._replace(pupil=in_place_of[stop.pupil]) if stop.pupil in in_place_of else stop

    days = (Route.of(route.assistant, route.day, (fitted(stop, route.day) for stop in route.stops)) for route in routes)
    return fit_routes(frozen.problem, days)


def set_routes(plan: Plan, routes: Iterable[Route]) -> None:
    """Give the plan these routes, costed and judged on its snapshot. The caller saves it."""
    problem = problem_of(plan.snapshot)
    fitted = fitted_routes(plan.snapshot, routes, plan.fixed_starts)
    unserved = explain(problem, fitted)
    verdict = check(problem, SolverPlan(fitted, unserved, total_m(problem, fitted)))
    plan.route_rows = routes_to_json(fitted)
    plan.unserved_rows = [{"pupil": entry.pupil, "reason": entry.reason.value} for entry in unserved]
    plan.fault_rows = [_fault_row(fault) for fault in verdict.faults]
    plan.total_m = verdict.total_m
    plan.lower_bound_m = None


def _fault_row(fault: Fault) -> dict[str, Any]:
    return {name: value for name, value in asdict(fault).items() if value is not None} | {"rule": fault.rule.value}


def store_plan(scenario: Scenario, snapshot: Snapshot, routes: Iterable[Route], kind: PlanKind, **fields: Any) -> Plan:
    """The calling service must permit and audit the change."""
    plan = Plan(scenario=scenario, snapshot=snapshot, kind=kind, **fields)
    set_routes(plan, routes)
    plan.save()
    return plan


@transaction.atomic
def store_hand_plan(actor: Actor, scenario: Scenario, routes: Iterable[Route], has_guessed_days: bool = False) -> Plan:
    """Make these routes the scenario's hand-made plan, on its present terms. A published one stays as it is."""
    require_planner(actor)
    lock_scenario(scenario.pk)
    snapshot = freeze(scenario)
    plan = hand_plan_of(scenario)
    if plan and (plan.snapshot_id, plan.has_guessed_days) == (snapshot.pk, has_guessed_days):
        routes = fitted_routes(snapshot, routes, plan.fixed_starts)
        if routes == plan.routes:
            return plan
    if plan is None or plan.is_published:
        plan = store_plan(scenario, snapshot, routes, PlanKind.HAND, has_guessed_days=has_guessed_days)
        audit.record(actor, Action.ADDED, plan)
        return plan
    plan.snapshot, plan.has_guessed_days = snapshot, has_guessed_days
    plan.revision += 1
    set_routes(plan, routes)
    plan.save()
    audit.record(actor, Action.CHANGED, plan)
    return plan


@transaction.atomic
def rename_plan(actor: Actor, plan: Plan, name: str) -> None:
    """Naming one of a study's plans also puts it in the scenario's list."""
    require_planner(actor)
    plan.name, plan.is_listed = name, True
    plan.save(update_fields=["name", "is_listed"])
    audit.record(actor, Action.CHANGED, plan, fields=["name"])


@transaction.atomic
def remove_plan(actor: Actor, plan: Plan) -> None:
    require_planner(actor)
    lock_scenario(plan.scenario_id)
    if Publication.objects.filter(plan=plan).exists():
        raise ValidationError(_("A published plan is kept: the history of the timetable names it."), "published")
    audit.record(actor, Action.REMOVED, plan)
    if plan.run and plan.run.result.get("plan") == plan.pk:
        # The plans with a few more changes are reached only from this one.
        plan.run.plans.filter(is_listed=False, publications=None).exclude(pk=plan.pk).delete()
    plan.delete()
    drop_unused_snapshots()


EnteredWeek = tuple[tuple[str, ...], ...]  # for each day, the pupils in order


def entered_week(plan: Plan | None, assistant_id: int) -> EnteredWeek:
    days = {route.day: route.pupils for route in (plan.routes if plan else ()) if route.assistant == str(assistant_id)}
    return tuple(days.get(day, ()) for day in range(DAYS))


@transaction.atomic
def enter_week(
    actor: Actor,
    scenario: Scenario,
    assistant_id: int,
    week: EnteredWeek,
    seen: EnteredWeek,
    starts: dict[tuple[int, str], int] | None = None,
) -> Plan:
    """Save one assistant's week of the hand-made plan, unless it is no longer the week `seen` on the form."""
    lock_scenario(scenario.pk)
    plan, id_ = hand_plan_of(scenario), str(assistant_id)
    if entered_week(plan, assistant_id) not in (seen, week):
        message = _("Someone changed this week while you had it open. Nothing was saved; save again to overrule it.")
        raise ValidationError(message, "stale")
    others = [route for route in plan.routes if route.assistant != id_] if plan else []
    # A day that was left as it was keeps its times.
    stored = {route[:3]: route for route in plan.routes} if plan else {}
    own = [stored.get((id_, day, pupils)) or Route(id_, day, pupils) for day, pupils in enumerate(week)]
    for (day, pupil), minutes in (starts or {}).items():
        stops = (stop._replace(start_s=minutes * 60) if stop.pupil == pupil else stop for stop in own[day].stops)
        own[day] = Route.of(id_, day, stops)
    return store_hand_plan(actor, scenario, [*others, *own], has_guessed_days=bool(plan and plan.has_guessed_days))


@transaction.atomic
def recost_hand_plan(scenario: Scenario) -> None:
    """Give the hand-made plan newer positions and distances. If more has changed, a planner must look first."""
    lock_scenario(scenario.pk)
    plan = hand_plan_of(scenario)
    if plan is None or plan.is_published or plan.snapshot.sources.keys().isdisjoint({"incomplete", "approximate"}):
        return
    # A place without a position leaves the plan as it is.
    with suppress(ValidationError):
        if _without_positions(present_of(scenario).terms) == _without_positions(plan.snapshot.terms):
            store_hand_plan(None, scenario, plan.routes, plan.has_guessed_days)


def _without_positions(terms: dict[str, Any]) -> dict[str, Any]:
    return terms | {"places": [place[:2] for place in terms["places"]]}
