"""Mending a timetable with the fewest changes. docs/solver.md explains the method. It needs no compiled code."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from solver.check import Fault
from solver.edits import best_days
from solver.openings import on_step
from solver.plan import Placement, Route
from solver.repair.days import DAYS_RULES, PAIR_RULES, Fixed, Tolerated
from solver.repair.handovers import Handovers, Solution
from solver.repair.weeks import WeekMender
from solver.starts import in_order_of_time
from solver.timetable import NewWeeks, PlannedVisit, Timetable, added_faults, with_day

STEPS = 32_000  # of the search for fewest changes; the searches before and after it take shares of as many again
_MOST_REMEDIES = 3
_ASSISTANTS_TO_ASK, _MOST_HELP = 12, 3


class PupilChange(NamedTuple):
    """One pupil's visits that end, and those that begin. The ones that stay as they are are in neither."""

    pupil: str
    before: tuple[PlannedVisit, ...]
    after: tuple[PlannedVisit, ...]


class Help(NamedTuple):
    """A place for a pupil who gets none, and the rules that would have to give: hours, times or the pair."""

    placement: Placement
    faults: tuple[Fault, ...]


@dataclass(frozen=True)
class Remedy:
    """One manner of mending the timetable, and what it costs."""

    weeks: NewWeeks  # `Timetable.routes` makes the whole plan of them
    changes: tuple[PupilChange, ...]
    left_out: tuple[str, ...]  # who lose their place, or were to get one and do not
    moved_children: int  # with another assistant
    changed_visits: int  # with another assistant, day or time
    extra_m: int
    is_fewest: bool  # proven: no remedy leaves out less, nor then moves fewer children, nor then changes fewer visits


@dataclass(frozen=True)
class Repair:
    remedies: tuple[Remedy, ...]  # best first. There is always one, which may change nothing
    unmended: tuple[Fault, ...]  # that the first remedy leaves, because only something fixed could settle them
    help: dict[str, tuple[Help, ...]]  # for each pupil whom the first remedy leaves out, the least demanding first


def find_repairs(
    timetable: Timetable,
    *,
    place: Collection[str] | None = None,
    accepted: Collection[Fault] = (),
    fixed: Fixed = Fixed(),  # noqa: B008
    steps: int = STEPS,
) -> Repair:
    """Up to three remedies for the faults that are not accepted, and for the pupils to `place`: by default all.

    Accepted faults may stay but not grow, and one that has grown since it was accepted need only shrink back.
    A cap on moves does not apply.
    """
    problem, present = timetable.problem, timetable.faults()
    settle = added_faults(accepted, present)
    staying = [f for f in present if f not in settle] + [f for f in accepted if not added_faults(settle, [f])]
    tolerated = Tolerated(staying + _held_faults(timetable, settle, fixed, Tolerated(staying)))
    unplaced = [p.id for p in problem.pupils if p.id not in timetable.teachers and (place is None or p.id in place)]
    faults = [fault for fault in settle if not tolerated.covers([fault])]
    search = Handovers(WeekMender(timetable, fixed, tolerated), faults, unplaced)
    is_proven = search.search(steps)
    # Taking visits out can make the faults of fixed ones worse. If nothing else was found, nothing is done.
    remedies = _remedies(timetable, search.solutions, is_proven) or (Remedy({}, (), tuple(unplaced), 0, 0, 0, False),)
    after = timetable.changed(remedies[0].weeks)
    troubled = {fault.assistant for fault in settle}
    unmended = added_faults(staying, (fault for fault in after.faults() if fault.assistant in troubled))
    return Repair(remedies, tuple(unmended), {id_: _help(after, id_, fixed) for id_ in remedies[0].left_out})


def _held_faults(timetable: Timetable, settle: Collection[Fault], fixed: Fixed, staying: Tolerated) -> list[Fault]:
    """The faults that fixed visits have whatever the other visits do."""
    troubled = {fault.assistant for fault in settle}
    troubled.update(*(timetable.teachers[id_] for fault in settle for id_ in (fault.pupil, fault.other_pupil) if id_))
    routes = [
        Route.of(*route[:2], (stop for stop in route.stops if fixed.holds(route.assistant, stop.pupil)))
        for route in timetable.routes()
        if route.assistant in troubled
    ]
    held = Timetable(timetable.problem, routes)
    faults = [fault for fault in held.faults() if fault.rule not in DAYS_RULES | PAIR_RULES]
    mender = WeekMender(timetable, fixed, staying)
    for fault in (fault for fault in settle if fault.pupil in held.teachers):
        is_split = len(timetable.teachers[fault.pupil or ""]) > 1
        has_other_days = (
            fault.rule in DAYS_RULES and not is_split and mender.options(fault.assistant, fault.pupil, False)
        )
        faults += [fault] * (fault.rule in DAYS_RULES | PAIR_RULES and not has_other_days)
    return [fault for fault in faults if not added_faults([*settle, *staying.faults], [fault])]


def _remedies(timetable: Timetable, solutions: list[Solution], is_proven: bool) -> tuple[Remedy, ...]:
    """The best solution, the one that changes fewest visits, and the next best. None merely adds to another."""
    solutions = sorted(solutions, key=lambda found: found.cost)
    best = solutions[0].cost
    gentlest = min(solutions, key=lambda found: (found.cost.loss, found.cost.changed))
    chosen: dict[frozenset[object], Solution] = {}
    for found in (solutions[0], gentlest, *solutions[1:]):
        if len(chosen) == _MOST_REMEDIES or (chosen and found.cost.loss > next(iter(chosen.values())).cost.loss):
            break
        changes = _changes(timetable, found.node.change)
        gist = frozenset((one.pupil, tuple(at[:2] for at in one.before + one.after)) for one in changes)
        if not any(other <= gist for other in chosen) and not timetable.new_faults(found.node.change):
            chosen[gist] = found
    ranked = sorted(chosen.values(), key=lambda found: found.cost)
    return tuple(_remedy(timetable, found, is_proven and found.cost[:3] == best[:3]) for found in ranked)


def _remedy(timetable: Timetable, found: Solution, is_fewest: bool) -> Remedy:
    closed_up = _closed_up(timetable, found.node.change)
    weeks = {id_: week for id_, week in closed_up.items() if week != timetable.weeks[id_]}
    pupils, moved = timetable.problem.pupil_by_id, set[str]()
    for id_, to in found.node.handed.items():
        if to:
            moved |= pupils[id_].child_ids if id_ in timetable.teachers else pupils[id_].moved_children(to)
    left_out = tuple(sorted(id_ for id_, to in found.node.handed.items() if to is None))
    changes = _changes(timetable, weeks)
    changed = sum(len(change.before) for change in changes if change.pupil not in left_out)
    return Remedy(weeks, changes, left_out, len(moved), changed, timetable.extra_m(weeks), is_fewest)


def _changes(timetable: Timetable, weeks: NewWeeks) -> tuple[PupilChange, ...]:
    def visits(source: NewWeeks) -> Counter[PlannedVisit]:
        return Counter((id_, day, stop) for id_ in weeks for day, stops in enumerate(source[id_]) for stop in stops)

    old, new = visits(timetable.weeks), visits(weeks)
    ended: dict[str, list[PlannedVisit]] = defaultdict(list)
    begun: dict[str, list[PlannedVisit]] = defaultdict(list)
    for by_pupil, found in ((ended, old - new), (begun, new - old)):
        for visit in sorted(found.elements(), key=lambda visit: visit[1]):
            by_pupil[visit[2].pupil].append(visit)
    return tuple(PupilChange(id_, tuple(ended[id_]), tuple(begun[id_])) for id_ in sorted({*ended, *begun}))


def _closed_up(timetable: Timetable, given: NewWeeks) -> NewWeeks:
    """The weeks with each new visit nearest to the pupil's old start that day, else where it leaves least waiting."""
    if not (clock := timetable.problem.clock):
        return given
    weeks = given
    for change in _changes(timetable, weeks):
        old_starts_s = {day: stop.start_s for _, day, stop in change.before}
        for assistant, day, visit in change.after:
            rest = tuple(stop for stop in weeks[assistant][day] if stop != visit)
            choices = []
            for one in timetable.openings(assistant, day, rest, visit, weeks):
                start_s, away_s = one.visit.start_s, one.idle_s
                if (old_s := old_starts_s.get(day)) is not None:
                    start_s = min(max(on_step(old_s, clock.start_step_s), one.first_s), one.last_s)
                    start_s = old_s if one.first_s <= old_s <= one.last_s else start_s
                    away_s = abs(start_s - old_s)
                choices.append((one.extra_m, away_s, visit._replace(start_s=start_s)))
            if choices:
                week = with_day(weeks[assistant], day, in_order_of_time((*rest, min(choices)[2])))
                weeks = weeks | {assistant: week}
    return given if timetable.new_faults(weeks) else weeks


def _help(timetable: Timetable, pupil: str, fixed: Fixed) -> tuple[Help, ...]:
    """The least demanding places with the nearest allowed assistants, and with the nearest others who have hours."""
    problem, terms = timetable.problem, timetable.problem.pupil_by_id[pupil]
    allowed = [id_ for id_ in timetable.nearest(pupil) if id_ not in fixed.assistants]
    others = [
        one.id
        for one in sorted(problem.assistants, key=lambda one: problem.distances_m.item(one.home, terms.school))
        if not (terms.allows(one) or one.id in terms.barred_tas or one.id in fixed.assistants)
        and problem.teaching_hours(one) - timetable.mean_hours(timetable.weeks[one.id]) >= terms.mean_hours
    ]
    found = []
    for id_ in allowed[:_ASSISTANTS_TO_ASK] + others[:_MOST_HELP]:
        if placement := best_days(timetable, pupil, id_):
            faults = timetable.new_faults(change := timetable.reseated({pupil: placement}))
            demand = len(faults), id_ in others, sum(fault.excess for fault in faults), timetable.extra_m(change)
            found.append((demand, Help(placement, tuple(faults))))
    return tuple(one for _, one in sorted(found, key=lambda pair: pair[0])[:_MOST_HELP])
