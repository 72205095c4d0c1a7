"""From a timetable and its problems to the ways to mend it, as a page can word them."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

from solver.edits import best_days
from solver.faults import Fault
from solver.openings import on_step
from solver.plan import Placement, Route, Stop
from solver.repair.handovers import Handovers, Solution
from solver.repair.terms import DAYS_RULES, PAIR_RULES, Effort, Fixed, Tolerated
from solver.repair.weeks import WeekMender
from solver.starts import in_order_of_time
from solver.timetable import NewWeeks, Timetable, added_faults, with_day

STEPS = 32_000  # of the search for fewest changes; the searches before and after it take shares of as many again
_MOST_WAYS = 3
_ASSISTANTS_TO_ASK, _MOST_HELP = 12, 3

Visit = tuple[str, int, Stop]  # the assistant, the day and the stop


class Change(NamedTuple):
    """One pupil's visits that end, and those that begin. The ones that stay as they are are in neither."""

    pupil: str
    before: tuple[Visit, ...]
    after: tuple[Visit, ...]


class Help(NamedTuple):
    """A place for a pupil who gets none, and the rules that would have to give: hours, times or the pair."""

    placement: Placement
    faults: tuple[Fault, ...]


@dataclass(frozen=True)
class Way:
    weeks: NewWeeks  # `Timetable.routes` makes the whole plan of them
    changes: tuple[Change, ...]
    left_out: tuple[str, ...]  # who lose their place, or were to get one and do not
    moved_children: int  # with another assistant
    changed_visits: int  # with another assistant, day or time
    extra_m: int
    is_fewest: bool  # proven: no way leaves out less, nor then moves fewer children, nor then changes fewer visits


@dataclass(frozen=True)
class Repair:
    ways: tuple[Way, ...]  # best first. There is always one, which may change nothing
    unmended: tuple[Fault, ...]  # that the first way leaves, because only something fixed could settle them
    help: dict[str, tuple[Help, ...]]  # for each pupil whom the first way leaves out, the least demanding first


def find_repairs(
    timetable: Timetable,
    *,
    settle: Collection[Fault] | None = None,
    place: Collection[str] | None = None,
    accepted: Collection[Fault] = (),
    fixed: Fixed = Fixed(),  # noqa: B008
    should_stop: Callable[[], bool] = lambda: False,
    steps: int = STEPS,
) -> Repair:
    """Up to three ways to settle these faults and place these pupils, by default all that are not accepted.

    `settle` are among `timetable.faults()`. The other faults may stay but not grow, and one that has grown since it was
    accepted need only shrink back. A cap on moves does not apply.
    """
    problem, present = timetable.problem, timetable.faults()
    settle = added_faults(accepted, present) if settle is None else [fault for fault in present if fault in settle]
    grown = added_faults(accepted, settle)
    staying = [f for f in present if f not in settle] + [f for f in accepted if not added_faults(grown, [f])]
    effort = Effort(should_stop)
    tolerated = Tolerated(staying + _held_faults(timetable, settle, fixed, Tolerated(staying), effort))
    unplaced = [p.id for p in problem.pupils if p.id not in timetable.teachers and (place is None or p.id in place)]
    faults = [fault for fault in settle if not tolerated.covers([fault])]
    search = Handovers(WeekMender(timetable, fixed, tolerated, effort), faults, unplaced)
    is_proven = search.search(steps)
    # Taking visits out can make the faults of fixed ones worse. If nothing else was found, nothing is done.
    ways = _ways(timetable, search.solutions, is_proven) or (Way({}, (), tuple(unplaced), 0, 0, 0, False),)
    after = timetable.changed(ways[0].weeks)
    left = after.faults_of({fault.assistant or "" for fault in settle})
    unmended = added_faults(staying, left)
    return Repair(ways, tuple(unmended), {id_: _help(after, id_, fixed) for id_ in ways[0].left_out})


def _held_faults(
    timetable: Timetable, settle: Collection[Fault], fixed: Fixed, staying: Tolerated, effort: Effort
) -> list[Fault]:
    """Those that fixed visits have whatever the others do."""
    troubled = {fault.assistant for fault in settle}
    troubled.update(*(timetable.teachers[id_] for fault in settle for id_ in (fault.pupil, fault.other_pupil) if id_))
    routes = [
        Route.of(*route[:2], (stop for stop in route.stops if fixed.holds(*route[:2], stop.pupil)))
        for route in timetable.routes()
        if route.assistant in troubled
    ]
    held = Timetable(timetable.problem, routes)
    faults = [fault for fault in held.faults() if fault.rule not in DAYS_RULES | PAIR_RULES]
    mender = WeekMender(timetable, fixed, staying, effort)
    for fault in (fault for fault in settle if fault.pupil in held.teachers):
        is_split = len(timetable.teachers[fault.pupil or ""]) > 1
        has_other_days = (
            fault.rule in DAYS_RULES and not is_split and mender.options(fault.assistant, fault.pupil, False)
        )
        faults += [fault] * (fault.rule in DAYS_RULES | PAIR_RULES and not has_other_days)
    return [fault for fault in faults if not added_faults([*settle, *staying.faults], [fault])]


def _ways(timetable: Timetable, solutions: list[Solution], is_proven: bool) -> tuple[Way, ...]:
    """The best, the one that changes fewest visits, and the next best. None is another with something added."""
    solutions = sorted(solutions, key=lambda found: found.cost)
    best = solutions[0].cost
    gentlest = min(solutions, key=lambda found: (found.cost.loss, found.cost.changed))
    chosen: dict[frozenset[object], Solution] = {}
    for found in (solutions[0], gentlest, *solutions[1:]):
        if len(chosen) == _MOST_WAYS or (chosen and found.cost.loss > next(iter(chosen.values())).cost.loss):
            break
        changes = _changes(timetable, found.change)
        gist = frozenset((one.pupil, tuple(at[:2] for at in one.before + one.after)) for one in changes)
        if not any(other <= gist for other in chosen) and not timetable.new_faults(found.change):
            chosen[gist] = found
    ranked = sorted(chosen.values(), key=lambda found: found.cost)
    return tuple(_way(timetable, found, is_proven and found.cost[:3] == best[:3]) for found in ranked)


def _way(timetable: Timetable, found: Solution, is_fewest: bool) -> Way:
    weeks = {id_: week for id_, week in _closed_up(timetable, found.change).items() if week != timetable.weeks[id_]}
    pupils, moved = timetable.problem.pupil_by_id, set[str]()
    for id_, to in found.node.handed.items():
        if to:
            moved |= pupils[id_].child_ids if id_ in timetable.teachers else pupils[id_].moved_children(to)
    left_out = tuple(sorted(id_ for id_, to in found.node.handed.items() if to is None))
    changes = _changes(timetable, weeks)
    changed = sum(len(change.before) for change in changes if change.pupil not in left_out)
    return Way(weeks, changes, left_out, len(moved), changed, timetable.extra_m(weeks), is_fewest)


def _changes(timetable: Timetable, weeks: NewWeeks) -> tuple[Change, ...]:
    def visits(source: NewWeeks) -> Counter[Visit]:
        return Counter((id_, day, stop) for id_ in weeks for day, stops in enumerate(source[id_]) for stop in stops)

    def of(pupil: str, found: Counter[Visit]) -> tuple[Visit, ...]:
        return tuple(sorted((at for at in found.elements() if at[2].pupil == pupil), key=lambda at: at[1]))

    ended, begun = visits(timetable.weeks) - visits(weeks), visits(weeks) - visits(timetable.weeks)
    return tuple(Change(id_, of(id_, ended), of(id_, begun)) for id_ in sorted({at[2].pupil for at in ended + begun}))


def _closed_up(timetable: Timetable, given: NewWeeks) -> NewWeeks:
    """Each new visit as near as it can be to the pupil's start on that day, else where it leaves least waiting."""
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
    """Among the nearest assistants who may teach him, and the nearest with free hours who may not."""
    problem, terms = timetable.problem, timetable.problem.pupil_by_id[pupil]
    allowed = [id_ for id_ in timetable.nearest(pupil) if id_ not in fixed.assistants]
    others = [
        one.id
        for one in sorted(problem.assistants, key=lambda one: problem.distances_m.item(one.home, terms.school))
        if not (terms.allows(one) or one.id in terms.barred_tas or one.id in fixed.assistants)
        and timetable.free_week_hours(one.id, timetable.weeks[one.id]) >= terms.mean_hours
    ]
    found = []
    for id_ in allowed[:_ASSISTANTS_TO_ASK] + others[:_MOST_HELP]:
        if placement := best_days(timetable, pupil, id_):
            faults = timetable.new_faults(change := timetable.reseated({pupil: placement}))
            demand = len(faults), id_ in others, sum(fault.excess for fault in faults), timetable.extra_m(change)
            found.append((demand, Help(placement, tuple(faults))))
    return tuple(one for _, one in sorted(found, key=lambda pair: pair[0])[:_MOST_HELP])
