"""The figures on a plan's own page.

Whether a plan shares the load.
"""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from planning.models import Assistant, Plan, Run, RunKind, RunStatus
from planning.plans.comparisons import CostedPlan
from planning.plans.savings import DrivingCost, Tariff
from planning.scenarios.names import Names
from planning.scenarios.snapshots import thaw
from solver.studies.figures import Figures, Workload

# A wider gap says more about the proof than about the plan.
_WIDEST_TELLING_GAP = 0.1


class Totals(NamedTuple):
    figures: Figures
    cost: DrivingCost
    pupils: int
    served_pupils: int  # who get all their supports
    available_hours: float


class AssistantTotals(NamedTuple):
    assistant: Assistant
    week: Workload
    available_hours: float


class Bound(NamedTuple):
    # The share by which any plan can be shorter at most, rounded up so that it stays true. None if it says nothing.
    gap: float | None
    is_coming: bool


class Step(NamedTuple):
    """A plan in which a few more pupils may change assistant, against the one that it was made beside."""

    plan: Plan
    max_moves: int
    saved_m: int
    year_eur: Decimal | None
    more_served: int


def steps_of(plan: Plan) -> list[Step]:
    if not (plan.run and plan.run.result.get("plan") == plan.pk and plan.run.result.get("steps")):
        return []
    others, frozen, tariff, steps = plan.run.plans.in_bulk(), thaw(plan.snapshot), Tariff.today(), []
    for row in plan.run.result["steps"]:
        if other := others.get(row["plan"]):
            before, after = (len(frozen.pupil_pks(entry.pupil for entry in one.unserved)) for one in (plan, other))
            saved_m = plan.total_m - other.total_m
            steps.append(Step(other, row["max_moves"], saved_m, tariff.year_eur(saved_m), before - after))
    return steps


def bound_of(plan: Plan) -> Bound:
    if plan.lower_bound_m is None:
        proofs = Run.objects.filter(kind=RunKind.BOUND, options__plan=plan.pk)
        return Bound(None, proofs.filter(status__in=[RunStatus.QUEUED, RunStatus.RUNNING]).exists())
    gap = ceil(Fraction(1000 * (plan.total_m - plan.lower_bound_m), plan.total_m or 1)) / 1000
    return Bound(gap if gap <= _WIDEST_TELLING_GAP else None, False)


def totals_of(plan: Plan, costed: CostedPlan) -> Totals:
    problem = costed.problem
    pupils = len(costed.frozen.pupil_pks())
    return Totals(
        costed.figures,
        Tariff.today().cost(costed.figures.total_m),
        pupils,
        pupils - len(costed.frozen.pupil_pks(entry.pupil for entry in plan.unserved)),
        problem.periods(sum(map(problem.teaching_hours, problem.assistants))),
    )


def totals_by_assistant(costed: CostedPlan, names: Names) -> list[AssistantTotals]:
    return [
        AssistantTotals(
            names.assistant(assistant.id),
            costed.workloads[assistant.id],
            costed.problem.periods(costed.problem.teaching_hours(assistant)),
        )
        for assistant in costed.problem.assistants
    ]


# From this difference in the share of their hours that two assistants teach, the plan's page says so.
_TELLING_GAP = 0.5


class UnevenLoad(NamedTuple):
    fullest: AssistantTotals
    emptiest: AssistantTotals


def uneven_load(weeks: Iterable[AssistantTotals]) -> UnevenLoad | None:
    def share(one: AssistantTotals) -> float:
        return one.week.hours / one.available_hours

    ranked = sorted((one for one in weeks if one.available_hours), key=share)
    return (
        UnevenLoad(ranked[-1], ranked[0]) if ranked and share(ranked[-1]) - share(ranked[0]) >= _TELLING_GAP else None
    )
