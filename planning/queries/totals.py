"""The figures at the top of a plan's page."""

from dataclasses import dataclass
from decimal import Decimal

from django.utils import timezone

from planning.models import Institute, Plan, Rate
from planning.queries.plans import hand_plan_of, published_plan_of
from planning.queries.rosters import Roster
from planning.queries.snapshots import problem_of
from solver.plan import placements


@dataclass(frozen=True)
class Change:
    """Against the plan that the institute has now."""

    plan: Plan
    saved_m: int
    moves: int

    @property
    def distance_m(self) -> int:
        return abs(self.saved_m)

    @property
    def share(self) -> float:
        return self.distance_m / self.plan.total_m


@dataclass(frozen=True)
class Totals:
    pupils: int
    served_pupils: int
    hours: int
    available_hours: int
    m_per_hour: float | None
    eur_a_year: Decimal | None
    # The most by which any plan can be shorter, rounded up so that it stays true.
    bound_gap: float | None
    change: Change | None


def totals_of(plan: Plan, rosters: list[Roster]) -> Totals:
    pupils, hours = len(problem_of(plan.snapshot).pupils), sum(roster.hours for roster in rosters)
    rate, bound_m = Rate.on(timezone.localdate()), plan.lower_bound_m
    return Totals(
        pupils=pupils,
        served_pupils=pupils - len(plan.unserved_rows),
        hours=hours,
        available_hours=sum(roster.available_hours for roster in rosters),
        m_per_hour=plan.total_m / hours if hours else None,
        eur_a_year=rate and rate.eur_per_km * plan.total_m / 1000 * Institute.load().school_weeks,
        bound_gap=None if bound_m is None else -(1000 * (bound_m - plan.total_m) // (plan.total_m or 1)) / 1000,
        change=_change(plan),
    )


def _change(plan: Plan) -> Change | None:
    """Only where both serve the same pupils on the same terms; the comparison page explains other cases."""
    now = published_plan_of(plan.scenario)
    if now is None or now == plan:
        now = hand_plan_of(plan.scenario)
    if now is None or now == plan or not now.total_m or now.snapshot_id != plan.snapshot_id:
        return None
    before, after = placements(now.routes), placements(plan.routes)
    if before.keys() != after.keys():
        return None
    moves = sum(before[pupil].assistant != placement.assistant for pupil, placement in after.items())
    return Change(now, now.total_m - plan.total_m, moves)
