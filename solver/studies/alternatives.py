"""Plans that are nearly as short as the best, but differ clearly in who teaches whom."""

import math
from dataclasses import replace

from solver.options import Prices
from solver.plan import Route
from solver.problem import Problem
from solver.studies import Answers, FindingKind, StudyPlan, Trials
from solver.studies.figures import changed_assistant

MOST_PLANS = 5

_CLEAR_SHARE = 0.15  # of the pupils who are free to move
_BEST_SHARE = 0.2
_TRIES = 8
_PRICE_CUT = 0.7


def alternatives(problem: Problem, now: tuple[Route, ...], trials: Trials, margin: float) -> Answers:
    """The plans, shortest first. Each search pays for every pupil with the same assistant as in an earlier plan."""
    plans = [StudyPlan(FindingKind.ALTERNATIVE, problem, trials.solve(problem, _BEST_SHARE, now))]
    yield _described(plans)
    clear = clear_difference(problem)
    # At this price, moving four times as many pupils as needed just pays for the margin.
    price_m = max(margin * plans[0].plan.total_m / (4 * clear), 1)
    # Shunning a find that was too alike pushes the next search away from just the plan that it stayed near.
    too_alike: list[StudyPlan] = []
    for _ in range(_TRIES):
        prices = Prices(resemblance_m=round(price_m), unlike=tuple(known.plan.routes for known in plans + too_alike))
        plan = trials.solve(problem, (1 - _BEST_SHARE) / _TRIES, plans[0].plan.routes, prices)
        found = StudyPlan(FindingKind.ALTERNATIVE, problem, plan)
        count, plans = len(plans), _portfolio([*plans, found], margin, clear)
        if found in plans:
            yield _described(plans)
        if not _is_within(found, plans[0], margin):
            price_m *= _PRICE_CUT
        elif len(plans) <= count:
            too_alike.append(found)
        if len(plans) == MOST_PLANS:
            return


def clear_difference(problem: Problem) -> int:
    """The least number of children whose assistant differs between any two alternatives."""
    free = problem.count_children(pupil.id for pupil in problem.pupils if pupil.pinned_ta is None)
    if problem.max_moves is not None:
        newcomers = problem.count_children(pupil.id for pupil in problem.pupils if pupil.current_ta is None)
        free = min(free, 3 * problem.max_moves + newcomers)
    return max(math.ceil(_CLEAR_SHARE * free), 1)


def _is_within(finding: StudyPlan, best: StudyPlan, margin: float) -> bool:
    return finding.serves_as_well_as(best) and finding.plan.total_m <= best.plan.total_m * (1 + margin)


def _differs(first: StudyPlan, second: StudyPlan) -> int:
    return first.problem.count_children(changed_assistant(first.plan.routes, second.plan.routes))


def _portfolio(findings: list[StudyPlan], margin: float, clear: int) -> list[StudyPlan]:
    best, *others = sorted(findings, key=lambda finding: finding.rank)
    kept = [best]
    for finding in others:
        if _is_within(finding, best, margin) and all(_differs(finding, known) >= clear for known in kept):
            kept.append(finding)
    return kept


def _described(plans: list[StudyPlan]) -> list[StudyPlan]:
    return [replace(finding, details={"differs": _differs(plans[0], finding)}) for finding in plans]
