"""Plans, and which of them count."""

from datetime import date

from django.db.models import QuerySet
from django.utils import timezone

from planning.models import Plan, PlanKind, Publication, Run, Scenario, User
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
    return listed_plans(scenario).exclude(kind__in=[PlanKind.HAND, PlanKind.TIMETABLE]).first() or hand_plan_of(
        scenario
    )


def day_asked_of(run: Run | None) -> date | None:
    """The date from which its plans are to hold, if one was chosen and it is still to come."""
    day = date.fromisoformat(run.options["day"]) if run and run.options.get("day") else date.min
    return day if day > timezone.localdate() else None


def plans_with_roster_for(user: User, assistant_id: int) -> QuerySet[Plan]:
    """The plans in which this user may see that assistant's roster: her own, once published."""
    if user.assistant_id == assistant_id and not user.may_plan:
        return plans_for(None).filter(pk__in=Publication.objects.values("plan_id"))
    return plans_for(user)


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
