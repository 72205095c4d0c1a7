"""Giving a hand-made plan the road distances that were fetched after it was stored."""

from planning.models import Scenario
from planning.queries.plans import hand_plan_of
from planning.services.plans import store_hand_plan
from planning.services.snapshots import present_of


def recost_hand_plan(scenario: Scenario) -> None:
    """Only if nothing but the distances has changed: otherwise the planner must look at it first."""
    plan = hand_plan_of(scenario)
    if plan is None or plan.is_published or not plan.snapshot.sources.get("incomplete"):
        return
    if present_of(scenario).terms == plan.snapshot.terms:
        store_hand_plan(None, scenario, plan.routes, plan.has_guessed_days)
