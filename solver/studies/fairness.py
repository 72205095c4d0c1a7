"""Plans that share the driving more evenly, each beside the shortest plan so that it has a price."""

from collections.abc import Mapping
from dataclasses import replace

from solver.options import Prices
from solver.plan import Route
from solver.problem import Problem
from solver.studies import Answers, FindingKind, StudyPlan, Trials
from solver.studies.figures import workloads

# Each metre above a level of km per hour counts this much extra. The level lies so many spreads above the average:
# at the average itself, half of all metres would be dear and the search would only shorten the plan again.
_UNEVEN_WEIGHT = 8.0
_LEVELS = {FindingKind.EVENER: 0.9, FindingKind.EVENEST: 0.4}
_PLAN_SHARE, _BLAME_SHARE = 0.19, 0.1


def fairness(
    problem: Problem, now: tuple[Route, ...], trials: Trials, margin: float, chosen: Mapping[str, int] | None = None
) -> Answers:
    """The shortest and the fairer plans. Km may exceed those of `now` by `margin`; `chosen` are ceilings to try."""
    shortest = StudyPlan(FindingKind.SHORTEST, problem, trials.solve(problem, _PLAN_SHARE, now))
    others: list[StudyPlan] = []
    yield [shortest]
    own = {assistant.id: assistant.max_week_m for assistant in problem.assistants if assistant.max_week_m is not None}
    if own and shortest.plan.unserved:
        lifted = _with_ceilings(problem, dict.fromkeys(own))
        free = StudyPlan(FindingKind.SHORTEST, lifted, trials.solve(lifted, _BLAME_SHARE, shortest.plan.routes))
        shortest, *others = _with_blame(shortest, free, trials)
        yield [shortest, *others]

    # Whoever drives nothing now has no km to be held to.
    as_now = {id_: int(week.distance_m * (1 + margin)) for id_, week in workloads(problem, now).items() if week.hours}
    for kind, ceilings, start in (
        (FindingKind.ONE_CEILING, chosen, shortest.plan.routes),
        (FindingKind.NO_MORE_THAN_NOW, as_now, now),
    ):
        if ceilings:
            held = _with_ceilings(problem, {id_: min(m, own.get(id_, m)) for id_, m in ceilings.items()})
            others += _with_blame(StudyPlan(kind, held, trials.solve(held, _PLAN_SHARE, start)), shortest, trials)
            shortest = _shortest_of(shortest, others)
            yield [shortest, *others]

    evenest, average_m = shortest, shortest.figures.m_per_hour or 0
    # One assistant who lives far away must not lift the level above everyone else.
    spread_m = min(shortest.figures.spread_m_per_hour, average_m / 3)
    for kind, spreads in _LEVELS.items():
        prices = Prices(
            uneven=_UNEVEN_WEIGHT, even_m_per_hour=round((average_m + spreads * spread_m) / problem.parts_per_hour)
        )
        evener = StudyPlan(kind, problem, trials.solve(problem, _PLAN_SHARE, evenest.plan.routes, prices))
        if evener.serves_as_well_as(shortest) and evener.figures.spread_m_per_hour < evenest.figures.spread_m_per_hour:
            others.append(evenest := evener)
            shortest = _shortest_of(shortest, others)
            yield [shortest, *others]


def _shortest_of(shortest: StudyPlan, others: list[StudyPlan]) -> StudyPlan:
    """The shortest plan, which by luck may be one of the fairer ones. That one then costs nothing."""
    valid = [finding for finding in others if finding.kind != FindingKind.RAISED_CEILINGS]
    best = min([shortest, *valid], key=lambda finding: finding.rank)
    return shortest if best is shortest else replace(shortest, plan=best.plan)


def _with_ceilings(problem: Problem, ceilings: Mapping[str, int | None]) -> Problem:
    assistants = (replace(one, max_week_m=ceilings.get(one.id, one.max_week_m)) for one in problem.assistants)
    return replace(problem, assistants=tuple(assistants))


def _with_blame(held: StudyPlan, free: StudyPlan, trials: Trials) -> list[StudyPlan]:
    """`held`, and if its ceilings leave out pupils whom `free` serves, which ones do and a plan with those raised.

    Raising every ceiling that `free` exceeds is enough. Each is then put back in turn, unless that costs a pupil.
    """
    if held.serves_as_well_as(free):
        return [held]
    problem = held.problem
    raised = _over_ceiling(problem, free.plan.routes)
    left_out = [problem.pupil_by_id[entry.pupil] for entry in held.plan.unserved]
    suspects = sorted(raised, key=lambda id_: sum(pupil.allows(problem.assistant_by_id[id_]) for pupil in left_out))
    proof = free
    for suspect in suspects:
        if suspect not in raised:
            continue
        fewer = _with_ceilings(problem, {id_: metres for id_, metres in raised.items() if id_ != suspect})
        tried = StudyPlan(
            FindingKind.RAISED_CEILINGS, fewer, trials.solve(fewer, _BLAME_SHARE / len(suspects), held.plan.routes)
        )
        if tried.serves_as_well_as(free):
            proof, raised = tried, _over_ceiling(problem, tried.plan.routes)
    if not raised:
        return [replace(held, plan=proof.plan)]
    ceilings = [
        {"assistant": id_, "ceiling_m": problem.assistant_by_id[id_].max_week_m, "enough_m": metres}
        for id_, metres in raised.items()
    ]
    return [
        replace(held, details={"ceilings": ceilings}),
        StudyPlan(FindingKind.RAISED_CEILINGS, proof.problem, proof.plan),
    ]


def _over_ceiling(problem: Problem, routes: tuple[Route, ...]) -> dict[str, int]:
    weeks = workloads(problem, routes)
    return {
        assistant.id: weeks[assistant.id].distance_m
        for assistant in problem.assistants
        if assistant.max_week_m is not None and weeks[assistant.id].distance_m > assistant.max_week_m
    }
