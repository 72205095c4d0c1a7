"""What happens when a planner drops a pupil somewhere on the board. No edit is refused for breaking a rule."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from solver.clock import Week
from solver.openings import Opening
from solver.plan import Placement, Stop
from solver.starts import in_order_of_time
from solver.timetable import NewWeeks, Timetable, Visits, with_day


class BoardSpot(NamedTuple):
    """A visit in an assistant's day or, without a position, the day itself, or a time in it."""

    assistant: str
    day: int
    position: int | None = None
    start_s: int | None = None
    week: Week | None = None  # for a pupil of every other week; by default the week stays


class Held(NamedTuple):
    """A pupil who is picked up by one visit, or by none if unserved."""

    pupil: str
    spot: BoardSpot | None = None


def stop_at(timetable: Timetable, spot: BoardSpot) -> Stop | None:
    week = timetable.weeks.get(spot.assistant, ())
    if spot.position is None or spot.day >= len(week) or spot.position >= len(week[spot.day]):
        return None
    return week[spot.day][spot.position]


def pupil_at(timetable: Timetable, spot: BoardSpot) -> str | None:
    return stop.pupil if (stop := stop_at(timetable, spot)) else None


def can_hold(timetable: Timetable, held: Held) -> bool:
    if held.spot is None:
        return held.pupil in timetable.problem.pupil_by_id and held.pupil not in timetable.teachers
    return pupil_at(timetable, held.spot) == held.pupil


def spots_of(timetable: Timetable, assistants: Iterable[str]) -> Iterator[BoardSpot]:
    for assistant in assistants:
        for day, stops in enumerate(timetable.weeks[assistant]):
            yield from (BoardSpot(assistant, day, position) for position in (*range(len(stops)), None))


def openings_for(timetable: Timetable, held: Held, assistant: str, day: int) -> list[Opening]:
    """The times at which the held visit can be dropped in this day without disturbing another, in either week.

    They judge the clock alone. `drop` at one of them gives the whole edit, with its metres and its other faults.
    """
    change, visit = timetable.taken_out(held.pupil), _held_visit(timetable, held)
    weeks = (Week.A, Week.B) if timetable.problem.pupil_by_id[held.pupil].every_other_week else (Week.BOTH,)
    stops = timetable.week(assistant, change)[day]
    return [
        one for week in weeks for one in timetable.openings(assistant, day, stops, visit._replace(week=week), change)
    ]


def drop(timetable: Timetable, held: Held, target: BoardSpot) -> NewWeeks | None:
    """The edit that a drop makes: a move to a day or time, a swap with another day's visit, or a turn in the day.

    Within an assistant's week one visit moves; to another assistant all the pupil's visits do. A time is taken as
    given; without one the visit gets the best that is free. Other pupils keep theirs, unless they swap or give up
    their turn. None where the drop means nothing.
    """
    other = stop_at(timetable, target)
    is_a_day = target.assistant in timetable.weeks and target.day < timetable.problem.days
    if not is_a_day or (other.pupil == held.pupil if other else target.position is not None):
        return None
    if not timetable.problem.clock or other:
        target = BoardSpot(*target[:3])
    if held.spot and held.spot.assistant == target.assistant:
        change = _within_week(timetable, held.spot, target)
        return None if change == {target.assistant: timetable.weeks[target.assistant]} else change
    change = timetable.taken_out(held.pupil, *([other.pupil] if other else []))
    change = _handed_to(timetable, change, held, target, other)
    if change and other and held.spot:
        source = BoardSpot(*held.spot[:3])
        return _handed_to(timetable, change, Held(other.pupil, target), source, stop_at(timetable, source))
    return change or None


def best_days(timetable: Timetable, pupil: str, assistant: str) -> Placement | None:
    """The days for an unserved pupil that overbook this assistant least, have time, and add the fewest km."""
    week = timetable.weeks[assistant]
    ranked = (
        (timetable.misfit(assistant, week, visits, {}), days)
        for days in _patterns(timetable, pupil, None)
        for visits in timetable.visit_choices(pupil, days)
    )
    return Placement(assistant, best[1]) if (best := min(ranked, default=None)) else None


def _held_visit(timetable: Timetable, held: Held) -> Stop:
    if held.spot and (visit := stop_at(timetable, held.spot)):
        return visit
    return Stop(held.pupil, week=Week.A if timetable.problem.pupil_by_id[held.pupil].every_other_week else Week.BOTH)


def _aimed(visit: Stop, target: BoardSpot, replaced: Stop | None) -> Stop:
    """The visit with the start and the week of the target, or of the visit whose place it takes."""
    start_s, week = (replaced.start_s, replaced.week) if replaced else (target.start_s, target.week)
    if week and Week.BOTH not in (week, visit.week):
        visit = visit._replace(week=week)
    return visit if start_s is None else visit._replace(start_s=start_s)


def _put(timetable: Timetable, change: NewWeeks, visit: Stop, target: BoardSpot) -> NewWeeks:
    week = timetable.week(target.assistant, change)
    if target.start_s is None:
        stops = timetable.inserted(target.assistant, target.day, week[target.day], visit, change)
    else:
        stops = in_order_of_time((*week[target.day], visit))
    return change | {target.assistant: with_day(week, target.day, stops)}


def _within_week(timetable: Timetable, source: BoardSpot, target: BoardSpot) -> NewWeeks | None:
    assistant, week = source.assistant, timetable.weeks[source.assistant]
    visit, other = stop_at(timetable, source), stop_at(timetable, target)
    assert visit
    left = tuple(stop for position, stop in enumerate(week[source.day]) if position != source.position)
    change = {assistant: with_day(week, source.day, left)}
    if source.day == target.day:
        if other:
            return {assistant: with_day(week, source.day, _taking_turn(timetable, source, target))}
        if target.start_s is not None or target.week not in (None, visit.week):
            return _put(timetable, change, _aimed(visit, target, None), target)
        change = _put(timetable, change, visit._replace(start_s=None), target)
        return change if timetable.extra_m(change) < 0 else None
    if any(stop.pupil == visit.pupil for stop in week[target.day]):
        return None
    if other and any(stop.pupil == other.pupil for stop in left):
        return None
    there = tuple(stop for position, stop in enumerate(week[target.day]) if position != target.position)
    change = {assistant: with_day(change[assistant], target.day, there)}
    change = _put(timetable, change, _aimed(visit, target, other), target)
    return _put(timetable, change, _aimed(other, source, visit), BoardSpot(assistant, source.day)) if other else change


def _taking_turn(timetable: Timetable, source: BoardSpot, target: BoardSpot) -> tuple[Stop, ...]:
    """The day with a visit at another turn. The visits between the two turns get new starts; the rest keep theirs."""
    assert source.position is not None
    assert target.position is not None
    stops = list(timetable.weeks[source.assistant][source.day])
    stops.insert(target.position, stops.pop(source.position))
    if not timetable.problem.clock:
        return tuple(stops)
    first, last = sorted((source.position, target.position))
    untimed = tuple(stop._replace(start_s=None) if first <= at <= last else stop for at, stop in enumerate(stops))
    return in_order_of_time(timetable.timer(source.assistant, source.day, {}).timed(untimed))


def _handed_to(
    timetable: Timetable, change: NewWeeks, held: Held, target: BoardSpot, replaced: Stop | None
) -> NewWeeks:
    """The pupil with another assistant: one visit lands on the target, and the others keep their days if they fit."""
    now, week = timetable.placement(held.pupil), timetable.week(target.assistant, change)
    aimed = _aimed(_held_visit(timetable, held), target, replaced)

    def rank(visits: Visits) -> tuple[int, ...]:
        overbooked_hours, without_opening, extra_m = timetable.misfit(target.assistant, week, visits, change)
        return overbooked_hours, without_opening, sum(not now or day not in now.days for day, _ in visits), extra_m

    choices = [
        tuple((day, aimed if day == target.day else visit) for day, visit in visits)
        for days in _patterns(timetable, held.pupil, target.day)
        for visits in timetable.visit_choices(held.pupil, days)
        if dict(visits)[target.day][2:] == aimed[2:]
    ]
    if not choices:
        return {}
    for day, visit in min(choices, key=rank):
        change = _put(timetable, change, visit, target if day == target.day else BoardSpot(target.assistant, day))
    return change


def _patterns(timetable: Timetable, pupil: str, including: int | None) -> list[tuple[int, ...]]:
    """Days that the pupil's rules allow or, if there are none, any."""
    problem = timetable.problem
    terms = problem.pupil_by_id[pupil]
    for patterns in (problem.day_patterns(terms), combinations(range(problem.days), terms.visits)):
        if found := [days for days in patterns if including is None or including in days]:
            return found
    return []
