"""Mending a plan with as few changes as can be found.

Whoever no longer fits is taken out and given the place that changes least. The default search then starts from
that plan, with a high price on every change. Alone it is slow to find the few shifts that make room in a full week.
"""

from collections.abc import Collection
from dataclasses import replace

from solver.check import Rule
from solver.diagnose import unservable
from solver.options import Options, Prices, Watch
from solver.placing import Place, best_places
from solver.plan import Route
from solver.problem import Problem
from solver.revise import improve
from solver.timetable import Day, Timetable

# More than one change saves in km, short of an absurd detour. A new assistant is worse than new days.
_PRICES = Prices(changed_assistant_m=300_000, changed_days_m=100_000)
_MOST_PLACED_ONE_BY_ONE = 30


def repair(timetable: Timetable, pinned: Collection[str], options: Options, watch: Watch) -> tuple[Route, ...]:
    """The problem's pupils need their current assistant and days. Pinned ones keep their visits."""
    start = _with_unserved_placed(_without_misfits(timetable, pinned), pinned, watch)
    found = Timetable(timetable.problem, improve(start, pinned, replace(options, prices=_PRICES), watch))
    return _in_old_order(_with_unserved_placed(found, pinned, watch), timetable)


def _without_misfits(timetable: Timetable, pinned: Collection[str]) -> Timetable:
    """Less the pupils who break a rule of their own, and the fewest whose leaving relieves each overbooked day."""
    faults, terms = timetable.faults(), timetable.problem.pupil_by_id
    misfits = {fault.pupil for fault in faults if fault.pupil and fault.pupil not in pinned}
    for assistant, day in ((fault.assistant, fault.day) for fault in faults if fault.rule == Rule.OVER_HOURS):
        assert assistant is not None
        assert day is not None
        pupils, available = timetable.weeks[assistant][day], timetable.problem.assistant_by_id[assistant].hours[day]
        while (excess := sum(terms[id_].hours for id_ in pupils if id_ not in misfits) - available) > 0:
            if not (movable := [terms[id_] for id_ in pupils if id_ not in misfits and id_ not in pinned]):
                break
            misfits.add(min(movable, key=lambda pupil: (max(excess - pupil.hours, 0), pupil.week_hours)).id)
    return timetable.changed(timetable.taken_out(*misfits))


def _with_unserved_placed(timetable: Timetable, pinned: Collection[str], watch: Watch) -> Timetable:
    problem = timetable.problem
    passed_over = {*timetable.teachers, *unservable(problem)}
    unserved = [pupil for pupil in problem.pupils if pupil.id not in passed_over]
    for pupil in sorted(unserved, key=lambda pupil: (not pupil.priority, -pupil.week_hours))[:_MOST_PLACED_ONE_BY_ONE]:
        if watch.should_stop():
            break
        places = best_places(timetable, pupil.id, pinned)
        if pupil.current_ta:
            places += best_places(timetable, pupil.id, pinned, only=pupil.current_ta)
        if place := min(places, key=lambda place: _price_m(problem, pupil.id, place), default=None):
            timetable = timetable.changed(timetable.reseated({pupil.id: place.placement} | place.shifts))
    return timetable


def _price_m(problem: Problem, pupil_id: str, place: Place) -> int:
    price_m = place.extra_m
    for id_, (assistant, days) in ({pupil_id: place.placement} | place.shifts).items():
        pupil = problem.pupil_by_id[id_]
        price_m += _PRICES.changed_assistant_m * (pupil.current_ta not in (None, assistant))
        price_m += _PRICES.changed_days_m * (pupil.current_days not in (None, days))
    return price_m


def _in_old_order(new: Timetable, old: Timetable) -> tuple[Route, ...]:
    """Another order means other times at the schools, so those who stay in a day keep theirs."""

    def reordered(assistant: str, old_day: Day, new_day: Day) -> Day:
        if sorted(old_day) == sorted(new_day):
            return old_day
        day = tuple(pupil for pupil in dict.fromkeys(old_day) if pupil in new_day)
        for pupil in new_day:
            if day.count(pupil) < new_day.count(pupil):
                day = new.inserted(assistant, day, pupil)
        return day

    weeks = {
        id_: tuple(reordered(id_, *days) for days in zip(old.weeks[id_], week, strict=True))
        for id_, week in new.weeks.items()
    }
    return new.routes({id_: week for id_, week in weeks.items() if not new.new_faults({id_: week})})
