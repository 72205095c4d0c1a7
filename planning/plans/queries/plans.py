"""Plans, and which of them count."""

from django.db.models import QuerySet

from planning.models import Plan, PlanKind, Publication, Scenario
from planning.permissions import Actor
from planning.scenarios.queries.snapshots import thaw
from solver.plan import Route


def plans_for(actor: Actor) -> QuerySet[Plan]:
    """Whole plans, for planners and admins. An assistant reaches only her roster, through a publication."""
    plans = Plan.objects.select_related("scenario", "snapshot").defer("snapshot__terms")
    return plans if actor is None or actor.may_plan else plans.none()


def listed_plans(scenario: Scenario) -> QuerySet[Plan]:
    return plans_for(None).filter(scenario=scenario, is_listed=True)


def hand_plan_of(scenario: Scenario) -> Plan | None:
    return listed_plans(scenario).filter(kind=PlanKind.HAND).first()


def newest_plan_of(scenario: Scenario) -> Plan | None:
    """The newest solved or edited plan, else the hand-made one."""
    return listed_plans(scenario).exclude(kind=PlanKind.HAND).first() or hand_plan_of(scenario)


def published_plan_of(scenario: Scenario) -> Plan | None:
    """The scenario's last published plan, else the one that it inherited as a copy."""
    own = plans_for(None).filter(scenario=scenario, publications__isnull=False).order_by("-publications__version")
    return own.first() or plans_for(None).filter(pk=scenario.inherited_plan_id or 0).first()


def current_plan_of(scenario: Scenario) -> Plan | None:
    """The plan from which moves are counted."""
    return published_plan_of(scenario) or hand_plan_of(scenario)


def counterpart_of(plan: Plan) -> Plan | None:
    """What a plan's figures are set against: a study's starting point, else the published or the hand-made plan."""
    asked = plan.run.options.get("baseline") if plan.run and not plan.is_listed else None
    if asked and (start := plans_for(None).filter(pk=asked["plan"] or 0).first()):
        return start
    others = (find(plan.scenario) for find in (published_plan_of, hand_plan_of))
    return next((other for other in others if other and other != plan), None)


def routes_by_support(plan: Plan) -> tuple[Route, ...]:
    """With a visit to each of a group's pupils, for other terms, in which the groups may differ."""
    groups = thaw(plan.snapshot).groups
    if not groups:
        return plan.routes
    ids = {id_: [member.id for member in members] for id_, members in groups.items()}
    return tuple(
        Route.of(
            *route[:2], (stop._replace(pupil=id_) for stop in route.stops for id_ in ids.get(stop.pupil, [stop.pupil]))
        )
        for route in plan.routes
    )


def publications() -> QuerySet[Publication]:
    return Publication.objects.select_related("plan__snapshot", "plan__scenario").defer("plan__snapshot__terms")
