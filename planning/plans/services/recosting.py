"""Giving a hand-made plan the positions and road distances that were looked up after it was stored."""

from contextlib import suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from planning.models import Scenario
from planning.plans.queries.plans import hand_plan_of
from planning.plans.services.plans import store_hand_plan
from planning.scenarios.services.scenarios import lock_scenario
from planning.scenarios.services.snapshots import present_of


@transaction.atomic
def recost_hand_plan(scenario: Scenario) -> None:
    """Only if nothing but positions and distances has changed: otherwise the planner must look at it first."""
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
