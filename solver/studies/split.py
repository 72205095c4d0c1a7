"""Where a saving comes from: first each day's best order, then the best days, and the rest from other assistants."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from solver.check import Rule, check
from solver.itinerary import total_m
from solver.plan import Route, SolverPlan, placements, visits_to
from solver.problem import Problem, SolverAssistant, SolverPupil
from solver.starts import fit_routes
from solver.studies import Trials
from solver.studies.figures import changed_assistant, forced_moves, rank_of, visit_counts

Routes = tuple[Route, ...]


class SavingPart(StrEnum):
    ORDER = "order"
    DAYS = "days"
    # In place of the first two under a clock, where another order means other times.
    DAYS_AND_TIMES = "days_and_times"
    ASSISTANTS = "assistants"
    # In place of the last two, where no valid plan was found that keeps every pupil's assistant.
    DAYS_AND_ASSISTANTS = "days_and_assistants"
    # The visits to pupils whose assistant has left or may no longer teach them.
    FORCED = "forced"
    # The later plan is longer than the best one in which nobody changes assistant.
    UNUSED = "unused"
    # Visits that only one of the two plans makes.
    OTHER_VISITS = "other_visits"


@dataclass(frozen=True)
class Steps:
    """The earlier plan as it is improved, over the pupils who get as many visits in both plans and need not move."""

    pupils: frozenset[str]
    forced: frozenset[str]  # those who get as many visits, but must move
    before: Routes  # the visits to `pupils`
    before_m: int  # of the whole earlier plan, on its own terms
    forced_m: int  # what the visits to `forced` add to it
    reordered_m: int
    best_days_m: int | None


class GapCost(NamedTuple):
    """The shortest plans found with the day gap and without it."""

    kept_m: int
    dropped_m: int


def take_steps(
    problem: Problem,
    earlier: Problem,
    before: Routes,
    after: Routes,
    trials: Trials,
    share: float,
    unmoved: SolverPlan | None = None,
) -> Steps:
    """Improve `before`, a plan for the `earlier` problem. `unmoved` is the best plan without moves, if known."""
    visits_before, visits_after = visit_counts(before), visit_counts(after)
    alike = frozenset(pupil for pupil, count in visits_after.items() if visits_before[pupil] == count)
    forced = alike & forced_moves(problem, before)
    pupils = alike - forced
    shared = fit_routes(problem, visits_to(before, pupils))
    reordered_m = total_m(problem, shared) if problem.clock else _best_order_m(problem, shared, trials, share / 4)
    if unmoved is None or not pupils <= visit_counts(unmoved.routes).keys():
        unmoved = trials.solve(_starting_from(problem, shared, max_moves=0), share * 3 / 4, shared)
    serves_them = pupils <= visit_counts(unmoved.routes).keys()
    return Steps(
        pupils,
        forced,
        shared,
        total_m(earlier, before),
        total_m(earlier, visits_to(before, alike)) - total_m(earlier, visits_to(before, pupils)),
        reordered_m,
        total_m(problem, visits_to(unmoved.routes, pupils)) if serves_them else None,
    )


def split_saving(problem: Problem, steps: Steps, after: Routes) -> dict[SavingPart, int] | None:
    """Metres saved, which add up to the whole difference. None if `after` leaves out a pupil of `steps`."""
    if not steps.pupils <= visit_counts(after).keys():
        return None
    shared_after = visits_to(after, steps.pupils)
    shared_before_m, shared_after_m = total_m(problem, steps.before), total_m(problem, shared_after)
    best_days_m = steps.best_days_m
    if not changed_assistant(steps.before, shared_after):
        best_days_m = shared_after_m if best_days_m is None else min(best_days_m, shared_after_m)

    parts = {} if problem.clock else {SavingPart.ORDER: shared_before_m - steps.reordered_m}
    if best_days_m is None:
        parts[SavingPart.DAYS_AND_ASSISTANTS] = steps.reordered_m - shared_after_m
    else:
        parts[SavingPart.DAYS_AND_TIMES if problem.clock else SavingPart.DAYS] = steps.reordered_m - best_days_m
        parts[SavingPart.ASSISTANTS] = max(best_days_m - shared_after_m, 0)
        if shared_after_m > best_days_m:
            parts[SavingPart.UNUSED] = best_days_m - shared_after_m
    if steps.forced:
        forced_after_m = total_m(problem, visits_to(after, steps.pupils | steps.forced)) - shared_after_m
        parts[SavingPart.FORCED] = steps.forced_m - forced_after_m
    if rest_m := steps.before_m - total_m(problem, after) - sum(parts.values()):
        parts[SavingPart.OTHER_VISITS] = rest_m
    return parts


def breaks_day_gap(problem: Problem, routes: Routes) -> bool:
    return any(fault.rule == Rule.DAYS_TOO_CLOSE for fault in check(problem, SolverPlan(routes, (), 0)).faults)


def day_gap_cost(problem: Problem, before: Routes, after: Routes, trials: Trials, share: float) -> GapCost | None:
    """What the gap between days costs, as in section 5.3 of the paper, with no more pupils moved than in `after`.

    Both searches get the same start and budget, so that the difference is the rule's and not the search's.
    None if the rule costs hours, which km cannot express.
    """
    if problem.min_day_gap <= 1:
        return None
    served = visit_counts(after)
    moves = problem.count_children(changed_assistant(before, after))
    kept = _starting_from(problem, before, max_moves=moves, pupils=served)
    with_gap = trials.solve(kept, share / 2, after)
    without_gap = trials.solve(replace(kept, min_day_gap=1), share / 2, after)
    if rank_of(kept, with_gap).unserved != rank_of(kept, without_gap).unserved:
        return None
    return GapCost(with_gap.total_m, min(without_gap.total_m, with_gap.total_m))


def _starting_from(problem: Problem, routes: Routes, max_moves: int, pupils: Collection[str] | None = None) -> Problem:
    """The problem for these pupils, by default those of the routes, with moves counted from the routes."""
    now = {pupil: place.assistant for pupil, place in placements(routes).items()}
    wanted = now if pupils is None else pupils
    counted = tuple(
        replace(pupil, current_ta=now.get(pupil.id), mixed_current_tas=(), current_days=None, current_starts_s=None)
        for pupil in problem.pupils
        if pupil.id in wanted
    )
    return replace(problem, pupils=counted, max_moves=max_moves)


def _best_order_m(problem: Problem, routes: Routes, trials: Trials, share: float) -> int:
    """The metres with each day in its best order. A route becomes an assistant of one day, so no rule hinders."""
    days, visits, start = [], [], []
    for number, route in enumerate(routes):
        day = SolverAssistant(str(number), problem.assistant_by_id[route.assistant].home, (len(route.pupils),))
        own = [
            SolverPupil(f"{number}.{position}", problem.pupil_by_id[pupil].school, 1, 1, pinned_ta=day.id)
            for position, pupil in enumerate(route.pupils)
        ]
        days.append(day)
        visits += own
        start.append(Route(day.id, 0, tuple(visit.id for visit in own)))
    return trials.solve(Problem(1, 1, problem.distances_m, tuple(days), tuple(visits)), share, tuple(start)).total_m
