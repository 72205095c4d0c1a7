"""Drafts: the edited plans that have not been published, and so may still change."""

from django.db.models import QuerySet

from planning.formats.supports import pupil_pk_of
from planning.models import Edit, Plan, PlanKind, Scenario
from planning.plans.queries.plans import hand_plan_of, listed_plans, published_plan_of
from planning.scenarios.queries.snapshots import problem_of
from solver.timetable import Timetable


def is_draft(plan: Plan) -> bool:
    return plan.kind == PlanKind.EDITED and not plan.is_published


def timetable_of(plan: Plan) -> Timetable:
    return Timetable(problem_of(plan.snapshot), plan.routes)


def edit_to_undo(plan: Plan) -> Edit | None:
    return plan.edits.select_related("user").filter(is_undone=False).last() if is_draft(plan) else None


def edit_to_redo(plan: Plan) -> Edit | None:
    return plan.edits.filter(is_undone=True).first() if is_draft(plan) else None


def pins_of(plan: Plan) -> frozenset[str]:
    """The solver's ids of all the supports of the pinned pupils."""
    pinned = set(plan.pins.values_list("pupil_id", flat=True))
    return frozenset(
        id_ for id_ in (problem_of(plan.snapshot).pupil_by_id if pinned else ()) if pupil_pk_of(id_) in pinned
    )


def later_drafts_of(plan: Plan) -> QuerySet[Plan]:
    """The drafts that were made from this plan, directly or by way of other drafts, newest first."""
    line = {plan.pk}
    for id_, based_on in _drafts(plan.scenario).filter(pk__gt=plan.pk).order_by("pk").values_list("pk", "based_on"):
        if based_on in line:
            line.add(id_)
    return _drafts(plan.scenario).filter(pk__in=line - {plan.pk}).defer("route_rows")


def later_draft_of(plan: Plan) -> Plan | None:
    return later_drafts_of(plan).first()


def starting_plan_of(scenario: Scenario) -> Plan | None:
    """Where a change starts: the last published plan, else the newest that is no draft, which may be abandoned."""
    published = published_plan_of(scenario)
    if published and published.scenario_id == scenario.pk:
        return published
    return (
        listed_plans(scenario).filter(kind=PlanKind.SOLVED).first()
        or hand_plan_of(scenario)
        or _drafts(scenario).first()
    )


def _drafts(scenario: Scenario) -> QuerySet[Plan]:
    return listed_plans(scenario).filter(kind=PlanKind.EDITED, publications=None)
