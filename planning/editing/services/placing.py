"""Giving a pupil a place, on today's terms, so that it also works for one who is newer than the plan."""

from collections.abc import Mapping

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from planning.models import Plan
from planning.permissions import Actor, require_planner
from planning.plans.queries.drafts import timetable_of
from planning.plans.services.drafts import editing
from planning.plans.services.outdated import Outdated, outdated
from planning.plans.services.plans import set_routes
from planning.scenarios.services.snapshots import store_snapshot
from solver.plan import Placement
from solver.problem import Problem


def terms_digest(plan: Plan, stale: Outdated | None) -> str:
    """Names the terms on which places are worked out."""
    return stale.present.digest if stale and stale.present else plan.snapshot.digest


def place_pupils(actor: Actor, plan: Plan, revision: int, digest: str, placements: Mapping[str, Placement]) -> Plan:
    """Returns the draft. `revision` and `digest` are those of the plan and the terms that the planner saw."""
    require_planner(actor)
    stale = outdated(plan)
    if digest != terms_digest(plan, stale):
        raise ValidationError(_("The scenario has just changed, so nothing was saved. Choose again."), "stale")
    with transaction.atomic():
        snapshot = store_snapshot(stale.present) if stale and stale.present else None
        with editing(actor, plan, revision, snapshot) as draft:
            timetable = timetable_of(draft)
            if not all(_is_possible(timetable.problem, *item) for item in placements.items()):
                raise ValidationError(_("That place is not in this plan. Choose again."), "no_such_place")
            set_routes(draft, timetable.routes(timetable.reseated(placements)))
    return draft


def _is_possible(problem: Problem, pupil: str, placement: Placement) -> bool:
    return (
        pupil in problem.pupil_by_id
        and placement.assistant in problem.assistant_by_id
        and all(day < problem.days for day in placement.days)
    )
