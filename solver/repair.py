"""Mending a plan with as few changes as can be found.

Whoever no longer fits is taken out and given the place that changes least. The default search then starts from
that plan, with a high price on every change. Alone it is slow to find the few shifts that make room in a full week.
"""

from collections.abc import Collection
from dataclasses import replace

from solver.check import route_faults
from solver.diagnose import unservable
from solver.options import Options, Prices, Watch
from solver.placing import PlaceOffer, best_places
from solver.plan import Route
from solver.problem import Problem
from solver.revise import improve
from solver.starts import Day
from solver.timetable import NewWeeks, Timetable

# More than one change saves in km, short of an absurd detour. A new assistant is worse than new days,
# and those are worse than a new start.
_PRICES = Prices(changed_assistant_m=300_000, changed_days_m=100_000, changed_start_m=30_000)
_MOST_PLACED_ONE_BY_ONE = 30


def repair(timetable: Timetable, pinned: Collection[str], options: Options, watch: Watch) -> tuple[Route, ...]:
    """The problem's pupils need their current assistant, days and starts. Pinned ones keep their visits."""
    start = _with_unserved_placed(_without_misfits(timetable, pinned), pinned, watch)
    found = Timetable(timetable.problem, improve(start, pinned, replace(options, prices=_PRICES), watch))
    return _in_old_order(_with_unserved_placed(found, pinned, watch), timetable)


def _without_misfits(timetable: Timetable, pinned: Collection[str]) -> Timetable:
    """Less the pupils who break a rule of their own, and the fewest whose leaving mends each day that breaks one."""
    problem, faults = timetable.problem, timetable.faults()
    misfits = {fault.pupil for fault in faults if fault.pupil and fault.pupil not in pinned}

    def excess(route: Route, leaving: set[str]) -> int:
        left = Route.of(route.assistant, route.day, (stop for stop in route.stops if stop.pupil not in leaving))
        return sum(1 + fault.excess for fault in route_faults(problem, left) if not fault.pupil)

    faulty = {(fault.assistant, fault.day) for fault in faults if not fault.pupil}
    for route in (route for route in timetable.routes() if route[:2] in faulty):
        while excess(route, misfits) and (movable := [id_ for id_ in route.pupils if id_ not in {*misfits, *pinned}]):
            ranks = [(excess(route, misfits | {id_}), problem.pupil_by_id[id_].week_hours) for id_ in movable]
            misfits.add(movable[ranks.index(min(ranks))])
    return timetable.changed(timetable.taken_out(*misfits))


def _with_unserved_placed(timetable: Timetable, pinned: Collection[str], watch: Watch) -> Timetable:
    problem = timetable.problem
    waiting = [pupil for pupil in problem.pupils if pupil.id not in timetable.teachers]
    hopeless = unservable(problem, waiting)
    unserved = [pupil for pupil in waiting if pupil.id not in hopeless]
    for pupil in sorted(unserved, key=lambda pupil: (not pupil.priority, -pupil.week_hours))[:_MOST_PLACED_ONE_BY_ONE]:
        if watch.should_stop():
            break
        places = best_places(timetable, pupil.id, pinned)
        if pupil.current_ta:
            places += best_places(timetable, pupil.id, pinned, only=pupil.current_ta)
        if place := min(places, key=lambda place: _price_m(problem, pupil.id, place), default=None):
            timetable = timetable.changed(timetable.reseated({pupil.id: place.placement} | place.shifts))
    return timetable


def _price_m(problem: Problem, pupil_id: str, place: PlaceOffer) -> int:
    price_m = place.extra_m
    for id_, (assistant, days) in ({pupil_id: place.placement} | place.shifts).items():
        pupil = problem.pupil_by_id[id_]
        price_m += _PRICES.changed_assistant_m * len(pupil.moved_children(assistant))
        price_m += _PRICES.changed_days_m * (pupil.current_days not in (None, days))
    return price_m


def _in_old_order(new: Timetable, old: Timetable) -> tuple[Route, ...]:
    """Another order means other times at the schools, so those who stay in a day keep theirs."""

    def reordered(assistant: str, day: int, old_day: Day, new_day: Day) -> Day:
        if sorted(stop.pupil for stop in old_day) == sorted(stop.pupil for stop in new_day):
            return old_day
        if new.problem.clock:
            return new_day
        stops = tuple(stop for stop in dict.fromkeys(old_day) if stop in new_day)
        for stop in new_day:
            if stops.count(stop) < new_day.count(stop):
                stops = new.inserted(assistant, day, stops, stop, {})
        return stops

    change: NewWeeks = {}
    for id_, week in new.weeks.items():
        restored = tuple(reordered(id_, day, old.weeks[id_][day], stops) for day, stops in enumerate(week))
        # Old times can clash only with those of assistants who share a person, and were restored before.
        shares = any(stop.pupil in new.problem.same_person for stops in week for stop in stops)
        if restored != week and not new.new_faults((change if shares else {}) | {id_: restored}):
            change[id_] = restored
    return new.routes(change)
