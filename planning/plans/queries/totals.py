"""The figures on a plan's own page."""

from fractions import Fraction
from math import ceil
from typing import NamedTuple

from planning.models import Assistant, Plan, Run, RunKind, RunStatus
from planning.plans.queries.comparisons import CostedPlan
from planning.plans.queries.savings import DrivingCost, Tariff
from planning.scenarios.queries.names import Names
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
        problem.periods(sum(sum(assistant.hours) for assistant in problem.assistants)),
    )


def totals_by_assistant(costed: CostedPlan, names: Names) -> list[AssistantTotals]:
    return [
        AssistantTotals(
            names.assistant(assistant.id), costed.workloads[assistant.id], costed.problem.periods(sum(assistant.hours))
        )
        for assistant in costed.problem.assistants
    ]
