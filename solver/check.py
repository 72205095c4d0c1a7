"""The judge of every plan. It shares no code with the search, so that one bug cannot fool both."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from solver.plan import Plan, Route
from solver.problem import Problem, Pupil


class Rule(StrEnum):
    """The comments say what a fault's `found` and `limit` hold."""

    UNKNOWN_TA = "unknown_ta"
    UNKNOWN_PUPIL = "unknown_pupil"
    NO_SUCH_DAY = "no_such_day"
    SECOND_ROUTE = "second_route"
    OVER_HOURS = "over_hours"  # hours taught, hours available
    OVER_WEEK_DISTANCE = "over_week_distance"  # metres driven, ceiling
    MISSING_PUPIL = "missing_pupil"  # neither visited nor listed as unserved
    UNSERVED_BUT_VISITED = "unserved_but_visited"
    SEVERAL_TAS = "several_tas"  # assistants, 1
    WRONG_VISITS = "wrong_visits"  # visits made, visits needed
    DAYS_TOO_CLOSE = "days_too_close"  # days apart, least gap
    BLOCKED_DAY = "blocked_day"
    NOT_QUALIFIED = "not_qualified"
    NOT_PINNED_TA = "not_pinned_ta"
    BARRED_TA = "barred_ta"
    TOO_MANY_MOVES = "too_many_moves"  # pupils moved, cap
    WRONG_TOTAL = "wrong_total"  # metres stated, metres driven
    BOUND_OVER_TOTAL = "bound_over_total"  # bound stated, metres driven


@dataclass(frozen=True, slots=True)
class Fault:
    rule: Rule
    assistant: str | None = None
    pupil: str | None = None
    day: int | None = None
    found: int | None = None
    limit: int | None = None


@dataclass(frozen=True)
class Verdict:
    total_m: int
    metres_by_assistant: dict[str, int]
    moves: int
    faults: tuple[Fault, ...]


def legs_m(problem: Problem, route: Route) -> list[int]:
    """The distance to each pupil in turn, and last the way home."""
    home = problem.assistant_by_id[route.assistant].home
    stops = [home, *(problem.pupil_by_id[pupil].school for pupil in route.pupils), home]
    return [int(problem.distances_m[here, there]) for here, there in pairwise(stops)]


def check(problem: Problem, plan: Plan) -> Verdict:
    """Cost the plan and list every rule that it breaks. No plan is refused."""
    routes, faults = _known_routes(problem, plan)
    metres = dict.fromkeys(problem.assistant_by_id, 0)
    visits: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for route in routes:
        metres[route.assistant] += sum(legs_m(problem, route))
        for pupil_id in route.pupils:
            visits[pupil_id].append((route.day, route.assistant))
    faults += _day_faults(problem, routes)

    unserved = dict.fromkeys(entry.pupil for entry in plan.unserved)
    faults += [Fault(Rule.UNKNOWN_PUPIL, pupil=id_) for id_ in unserved if id_ not in problem.pupil_by_id]
    moves = 0
    for pupil in problem.pupils:
        own = sorted(visits.get(pupil.id, ()))
        if bool(own) == (pupil.id in unserved):
            faults.append(Fault(Rule.UNSERVED_BUT_VISITED if own else Rule.MISSING_PUPIL, pupil=pupil.id))
        if own:
            faults += _pupil_faults(problem, pupil, own)
            moves += any(pupil.current_ta not in (None, assistant) for _, assistant in own)
    if problem.max_moves is not None and moves > problem.max_moves:
        faults.append(Fault(Rule.TOO_MANY_MOVES, found=moves, limit=problem.max_moves))

    for assistant in problem.assistants:
        driven_m, ceiling_m = metres[assistant.id], assistant.max_week_m
        if ceiling_m is not None and driven_m > ceiling_m:
            faults.append(Fault(Rule.OVER_WEEK_DISTANCE, assistant.id, found=driven_m, limit=ceiling_m))
    total_m = sum(metres.values())
    if plan.total_m != total_m:
        faults.append(Fault(Rule.WRONG_TOTAL, found=plan.total_m, limit=total_m))
    if plan.lower_bound_m is not None and plan.lower_bound_m > total_m:
        faults.append(Fault(Rule.BOUND_OVER_TOTAL, found=plan.lower_bound_m, limit=total_m))
    return Verdict(total_m, metres, moves, tuple(faults))


def _known_routes(problem: Problem, plan: Plan) -> tuple[list[Route], list[Fault]]:
    """The part of the plan that can be costed, and a fault for everything else."""
    routes, faults = [], []
    for route in plan.routes:
        if route.assistant not in problem.assistant_by_id:
            faults.append(Fault(Rule.UNKNOWN_TA, route.assistant, day=route.day))
            continue
        known = tuple(pupil for pupil in route.pupils if pupil in problem.pupil_by_id)
        faults += [
            Fault(Rule.UNKNOWN_PUPIL, route.assistant, pupil, route.day)
            for pupil in route.pupils
            if pupil not in problem.pupil_by_id
        ]
        routes.append(route._replace(pupils=known))
    return routes, faults


def _day_faults(problem: Problem, routes: list[Route]) -> Iterator[Fault]:
    trips = Counter((route.assistant, route.day) for route in routes)
    taught: Counter[tuple[str, int]] = Counter()
    for route in routes:
        taught[route.assistant, route.day] += sum(problem.pupil_by_id[pupil].hours for pupil in route.pupils)
    for (assistant, day), count in trips.items():
        if count > 1:
            yield Fault(Rule.SECOND_ROUTE, assistant, day=day)
        if not 0 <= day < problem.days:
            yield Fault(Rule.NO_SUCH_DAY, assistant, day=day)
        elif taught[assistant, day] > (available := problem.assistant_by_id[assistant].hours[day]):
            yield Fault(Rule.OVER_HOURS, assistant, day=day, found=taught[assistant, day], limit=available)


def _pupil_faults(problem: Problem, pupil: Pupil, visits: list[tuple[int, str]]) -> Iterator[Fault]:
    days = [day for day, _ in visits]
    assistants = sorted({assistant for _, assistant in visits})
    first = assistants[0]
    if len(assistants) > 1:
        yield Fault(Rule.SEVERAL_TAS, first, pupil.id, found=len(assistants), limit=1)
    if len(days) != pupil.visits:
        yield Fault(Rule.WRONG_VISITS, first, pupil.id, found=len(days), limit=pupil.visits)
    gap = min((later - earlier for earlier, later in pairwise(days)), default=problem.min_day_gap)
    if gap < problem.min_day_gap:
        yield Fault(Rule.DAYS_TOO_CLOSE, first, pupil.id, found=gap, limit=problem.min_day_gap)
    for day, assistant in visits:
        if pupil.days is not None and day not in pupil.days:
            yield Fault(Rule.BLOCKED_DAY, assistant, pupil.id, day)
    for assistant in assistants:
        if pupil.skill is not None and pupil.skill not in problem.assistant_by_id[assistant].skills:
            yield Fault(Rule.NOT_QUALIFIED, assistant, pupil.id)
        if pupil.pinned_ta not in (None, assistant):
            yield Fault(Rule.NOT_PINNED_TA, assistant, pupil.id)
        if assistant in pupil.barred_tas:
            yield Fault(Rule.BARRED_TA, assistant, pupil.id)
