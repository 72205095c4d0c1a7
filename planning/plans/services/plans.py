"""Storing plans. Every plan passes the checker here, and none is refused for breaking rules."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from planning.audit import services as audit
from planning.models import Action, Plan, PlanKind, Publication, Scenario, Snapshot, routes_to_json
from planning.permissions import Actor, require_planner
from planning.plans.queries.plans import listed_plans
from planning.scenarios.queries.snapshots import problem_of
from planning.scenarios.services.scenarios import lock_scenario
from planning.scenarios.services.snapshots import drop_unused_snapshots, freeze
from solver import plan as solver_plan
from solver.check import check, legs_m
from solver.diagnose import explain
from solver.plan import Route
from solver.problem import Problem


def fit_routes(problem: Problem, routes: Iterable[Route]) -> tuple[Route, ...]:
    """One route for each assistant's day, in the problem's order, less whoever does not take part."""
    visits: dict[tuple[str, int], list[str]] = defaultdict(list)
    for route in routes:
        visits[route.assistant, route.day] += [pupil for pupil in route.pupils if pupil in problem.pupil_by_id]
    return tuple(
        Route(assistant.id, day, tuple(pupils))
        for assistant in problem.assistants
        for day in range(problem.days)
        if (pupils := visits.get((assistant.id, day)))
    )


def set_routes(plan: Plan, routes: Iterable[Route]) -> None:
    """Give the plan these routes, costed and judged on its snapshot. The caller saves it."""
    problem = problem_of(plan.snapshot)
    fitted = fit_routes(problem, routes)
    unserved = explain(problem, fitted)
    total_m = sum(sum(legs_m(problem, route)) for route in fitted)
    verdict = check(problem, solver_plan.Plan(fitted, unserved, total_m))
    plan.route_rows = routes_to_json(fitted)
    plan.unserved_rows = [{"pupil": entry.pupil, "reason": entry.reason.value} for entry in unserved]
    plan.fault_rows = [asdict(fault) | {"rule": fault.rule.value} for fault in verdict.faults]
    plan.total_m = verdict.total_m
    plan.lower_bound_m = None


def store_plan(scenario: Scenario, snapshot: Snapshot, routes: Iterable[Route], kind: PlanKind, **fields: Any) -> Plan:
    """For services, which have permitted and will audit the change."""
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
    plan = listed_plans(scenario).filter(kind=PlanKind.HAND).first()
    if plan and (plan.snapshot_id, plan.has_guessed_days) == (snapshot.pk, has_guessed_days):
        routes = fit_routes(problem_of(snapshot), routes)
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
        raise ValidationError(_("A published plan is kept: km statements rest on it."), "published")
    audit.record(actor, Action.REMOVED, plan)
    plan.delete()
    drop_unused_snapshots()
