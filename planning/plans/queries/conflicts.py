"""What does not fit in the days of a plan by hours. With a clock, these would be broken rules."""

from typing import NamedTuple

from planning.models import Plan
from planning.plans.queries.days import planned_days
from planning.scenarios.queries.snapshots import thaw
from solver.clock import Week


class Misfit(NamedTuple):
    plan: Plan
    late_days: int  # that end after school, or miss an agreed start
    days: int


def misfit_of(plan: Plan) -> Misfit | None:
    """None if the plan has a clock, or all its days fit."""
    days = [] if thaw(plan.snapshot).problem.clock else planned_days(plan, Week.A)
    late = sum(bool(day.overrun_minutes or any(stop.late_minutes for stop in day.stops)) for day in days)
    return Misfit(plan, late, len(days)) if late else None
