"""What happens when a planner drops a pupil somewhere on the board. No edit is refused for breaking a rule."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from solver.plan import Placement
from solver.timetable import Change, Timetable, with_day


class Spot(NamedTuple):
    """A visit in an assistant's day or, without a position, the day itself."""

    assistant: str
    day: int
    position: int | None = None


class Held(NamedTuple):
    """A pupil who is picked up by one visit, or by none if unserved."""

    pupil: str
    spot: Spot | None = None


def pupil_at(timetable: Timetable, spot: Spot) -> str | None:
    week = timetable.weeks.get(spot.assistant, ())
    if spot.position is None or spot.day >= len(week) or spot.position >= len(week[spot.day]):
        return None
    return week[spot.day][spot.position]


def can_hold(timetable: Timetable, held: Held) -> bool:
    if held.spot is None:
        return held.pupil in timetable.problem.pupil_by_id and held.pupil not in timetable.teachers
    return pupil_at(timetable, held.spot) == held.pupil


def spots_of(timetable: Timetable, assistants: Iterable[str]) -> Iterator[Spot]:
    for assistant in assistants:
        for day, pupils in enumerate(timetable.weeks[assistant]):
            yield from (Spot(assistant, day, position) for position in (*range(len(pupils)), None))


def drop(timetable: Timetable, held: Held, target: Spot) -> Change | None:
    """On a day it moves, on a visit of another day it swaps, on one of its own day it takes that turn.

    Within an assistant's week one visit moves; to another assistant all the pupil's visits do.
    None where the drop means nothing.
    """
    other = pupil_at(timetable, target)
    is_a_day = target.assistant in timetable.weeks and target.day < timetable.problem.days
    if not is_a_day or other == held.pupil or (other is None and target.position is not None):
        return None
    if held.spot and held.spot.assistant == target.assistant:
        return _within_week(timetable, held.pupil, held.spot, target, other)
    change = timetable.taken_out(held.pupil, *([other] if other else []))
    change = _handed_to(timetable, change, held.pupil, target.assistant, target.day)
    if change and other and held.spot:
        return _handed_to(timetable, change, other, held.spot.assistant, held.spot.day)
    return change or None


def best_days(timetable: Timetable, pupil: str, assistant: str) -> Placement | None:
    """For an unserved pupil: the days that overbook this assistant least, and then add the fewest km."""
    return min(
        _placements(timetable, pupil, assistant, None),
        key=lambda placement: _strain(timetable, {}, pupil, placement),
        default=None,
    )


def _within_week(timetable: Timetable, pupil: str, source: Spot, target: Spot, other: str | None) -> Change | None:
    assistant, week = source.assistant, timetable.weeks[source.assistant]
    left = tuple(id_ for position, id_ in enumerate(week[source.day]) if position != source.position)
    if source.day == target.day:
        at = target.position
        order = timetable.inserted(assistant, left, pupil) if at is None else (*left[:at], pupil, *left[at:])
        is_a_gain = timetable.day_m(assistant, order) < timetable.day_m(assistant, week[source.day])
        return {assistant: with_day(week, source.day, order)} if other or is_a_gain else None
    if pupil in week[target.day] or other in left:
        return None
    there = tuple(id_ for position, id_ in enumerate(week[target.day]) if position != target.position)
    week = with_day(week, target.day, timetable.inserted(assistant, there, pupil))
    return {assistant: with_day(week, source.day, timetable.inserted(assistant, left, other) if other else left)}


def _handed_to(timetable: Timetable, change: Change, pupil: str, assistant: str, day: int) -> Change:
    """One visit lands on `day`. The others keep their days where those have room: schools count on them."""
    now = timetable.placement(pupil)

    def rank(placement: Placement) -> tuple[int, int, int]:
        overbooked_hours, week_m = _strain(timetable, change, pupil, placement)
        return overbooked_hours, len(set(placement.days) - set(now.days if now else ())), week_m

    best = min(_placements(timetable, pupil, assistant, day), key=rank, default=None)
    return change | {assistant: timetable.seated(timetable.week(assistant, change), pupil, best)} if best else {}


def _placements(timetable: Timetable, pupil: str, assistant: str, including: int | None) -> list[Placement]:
    """On days that the pupil's rules allow or, if there are none, on any."""
    problem = timetable.problem
    terms = problem.pupil_by_id[pupil]
    for patterns in (problem.day_patterns(terms), combinations(range(problem.days), terms.visits)):
        if found := [Placement(assistant, days) for days in patterns if including is None or including in days]:
            return found
    return []


def _strain(timetable: Timetable, change: Change, pupil: str, placement: Placement) -> tuple[int, int]:
    assistant = placement.assistant
    week = timetable.seated(timetable.week(assistant, change), pupil, placement)
    return sum(-free for free in timetable.free_hours(assistant, week) if free < 0), timetable.week_m(assistant, week)
