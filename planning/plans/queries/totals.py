"""The figures at the top of a plan's page."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from django.utils import timezone

from planning.models import Institute, Plan, Rate, Run, RunKind, RunStatus
from planning.plans.queries.plans import hand_plan_of, published_plan_of
from planning.plans.queries.rosters import Roster
from planning.scenarios.queries.snapshots import problem_of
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
    change: Change | None


class Bound(NamedTuple):
    # The share by which any plan can be shorter at most, rounded up so that it stays true.
    gap: float | None
    is_coming: bool


def bound_of(plan: Plan) -> Bound:
    if plan.lower_bound_m is None:
        proofs = Run.objects.filter(kind=RunKind.BOUND, options__plan=plan.pk)
        return Bound(None, proofs.filter(status__in=[RunStatus.QUEUED, RunStatus.RUNNING]).exists())
    return Bound(ceil(Fraction(1000 * (plan.total_m - plan.lower_bound_m), plan.total_m or 1)) / 1000, False)


def totals_of(plan: Plan, rosters: list[Roster]) -> Totals:
    pupils, hours = len(problem_of(plan.snapshot).pupils), sum(roster.hours for roster in rosters)
    rate = Rate.on(timezone.localdate())
    return Totals(
        pupils=pupils,
        served_pupils=pupils - len(plan.unserved_rows),
        hours=hours,
        available_hours=sum(roster.available_hours for roster in rosters),
        m_per_hour=plan.total_m / hours if hours else None,
        eur_a_year=rate.eur_per_km * plan.total_m / 1000 * Institute.load().school_weeks if rate else None,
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
