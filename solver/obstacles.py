"""What cannot fit whatever the plan, and what in the clock keeps a pupil out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice, permutations
from typing import NamedTuple

from solver.check import route_faults
from solver.check_clock import clock_faults
from solver.clock import Span, Week
from solver.faults import Fault
from solver.itinerary import itinerary
from solver.openings import has_hours, openings_in_time
from solver.plan import Route, Stop
from solver.problem import Assistant, Problem, Pupil
from solver.starts import DayTimer

_ASSISTANTS_TO_WORD = 5


class VisitTooLong(NamedTuple):
    """A visit that is longer than every free stretch of the pupil's week."""

    pupil: str
    duration_s: int
    longest_free_s: int
    day: int | None  # of the longest stretch
    window: Span | None


class TooFewDays(NamedTuple):
    """Some days have a stretch that is long enough, but too few or too close together for the pupil's visits."""

    pupil: str
    days: tuple[int, ...]


class NobodyInTime(NamedTuple):
    """The pupil is free, but no assistant can come then, even in an empty week. The nearest miss is given."""

    pupil: str
    start_s: int
    fault: Fault  # what that visit would break: her shift, lunch, longest day or ride, or a meeting


Obstacle = VisitTooLong | TooFewDays | NobodyInTime


class OverfullDay(NamedTuple):
    """More teaching hours than fit the school day, in her shift, at the roomiest school where she may teach."""

    assistant: str
    day: int
    hours: int
    hours_that_fit: int


def fits_empty_week(problem: Problem, pupil: Pupil, assistant: Assistant) -> bool:
    """Whether her hours and the clock have room for all his visits, beside her meetings."""

    @cache
    def fits(day: int, length: int) -> bool:
        visit = Stop(pupil.id, length=length)
        return has_hours(problem, assistant.id, day, (), visit) and bool(
            openings_in_time(problem, assistant.id, day, (), visit)
        )

    return any(all(map(fits, days, lengths)) for days, lengths in _ways(problem, pupil))


def clock_obstacle(problem: Problem, pupil: Pupil) -> Obstacle | None:
    """Why no assistant can serve him, if it is only the clock that keeps him out."""
    if not problem.clock:
        return None
    able = [assistant for assistant in problem.assistants if pupil.allows(assistant)]
    if any(fits_empty_week(problem, pupil, assistant) for assistant in able):
        return None
    with_hours = (
        (assistant, way)
        for assistant in sorted(able, key=lambda one: problem.distances_m.item(one.home, pupil.school))
        for way in _ways(problem, pupil)
        if all(pupil.length(length).hours <= assistant.hours[day] for day, length in zip(*way, strict=True))
    )
    ways = list(with_hours)
    if not ways:
        return None
    if too_long := next(_too_long(problem, pupil), None):
        return too_long
    ways = [(assistant, way) for assistant, way in ways if all(is_free(pupil, *at) for at in zip(*way, strict=True))]
    nearest = list(islice(dict.fromkeys(assistant for assistant, _ in ways), _ASSISTANTS_TO_WORD))
    visits = {(assistant.id, *at) for assistant, way in ways if assistant in nearest for at in zip(*way, strict=True)}
    misses = [miss for visit in sorted(visits) for miss in _miss(problem, pupil, *visit)]
    if misses:
        return min(misses, key=lambda miss: miss.fault.excess)
    lengths = range(len(pupil.lengths) or 1)
    return TooFewDays(
        pupil.id, tuple(day for day in _days(problem, pupil) if any(is_free(pupil, day, n) for n in lengths))
    )


def clock_obstacles(problem: Problem) -> list[Obstacle]:
    return list(filter(None, (clock_obstacle(problem, pupil) for pupil in problem.pupils)))


def meeting_faults(problem: Problem) -> list[Fault]:
    """The rules that meetings break by themselves. No visit can be planned on such a day."""
    days = (itinerary(problem, Route(*key, ())) for key in problem.meetings_by_day)
    return [fault for day in days for fault in clock_faults(problem, day)]


def overfull_days(problem: Problem) -> list[OverfullDay]:
    """Such as 8 periods in a school day of 7. It counts no drive or meeting, so fewer still may fit."""
    timed = [pupil for pupil in problem.pupils if pupil.duration_s] if problem.clock else []
    hour_s = min((pupil.duration_s / pupil.hours for pupil in timed), default=1)
    spans: dict[tuple[int, int], set[Span]] = defaultdict(set)
    schools: dict[str | None, set[int]] = defaultdict(set)
    for pupil in timed:
        schools[pupil.skill].add(pupil.school)
        for length in range(len(pupil.lengths) or 1):
            for day, windows in enumerate(pupil.length(length).windows or (((0, 2**40),),) * problem.days):
                spans[pupil.school, day].update(windows)
    school_days = {key: _merged(windows) for key, windows in spans.items()}

    @cache
    def most_hours(skill: str | None, day: int, shift: Span) -> int:
        return max(
            sum(int(max(min(b, shift[1]) - max(a, shift[0]), 0) / hour_s) for a, b in stretches)
            for stretches in {school_days[school, day] for school in schools[skill]}
        )

    found = []
    for assistant in problem.assistants:
        skills = [skill for skill in (None, *assistant.skills) if skill in schools]
        for day, hours in enumerate(assistant.hours if skills else ()):
            most = max(most_hours(skill, day, assistant.shift(day) or (0, 2**40)) for skill in skills)
            if hours > most:
                found.append(OverfullDay(assistant.id, day, hours, most))
    return found


def _merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    merged: list[Span] = []
    for from_s, until_s in sorted(spans):
        if merged and from_s <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(until_s, merged[-1][1])
        else:
            merged.append((from_s, until_s))
    return tuple(merged)


def _ways(problem: Problem, pupil: Pupil) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Days, and the length for each."""
    for days in problem.day_patterns(pupil):
        for lengths in permutations(range(len(days))) if pupil.lengths else [(0,) * len(days)]:
            yield days, lengths


def _days(problem: Problem, pupil: Pupil) -> Iterable[int]:
    return range(problem.days) if pupil.days is None else pupil.days


def is_free(pupil: Pupil, day: int, length: int) -> bool:
    """Whether one of that day's windows holds this visit."""
    _, duration_s, windows = pupil.length(length)
    return not windows or any(until_s - from_s >= duration_s for from_s, until_s in windows[day])


def _too_long(problem: Problem, pupil: Pupil) -> Iterator[VisitTooLong]:
    for length in range(len(pupil.lengths) or 1):
        _, duration_s, windows = pupil.length(length)
        if windows and not any(is_free(pupil, day, length) for day in _days(problem, pupil)):
            stretches = ((b - a, day, (a, b)) for day in _days(problem, pupil) for a, b in windows[day])
            yield VisitTooLong(pupil.id, duration_s, *max(stretches, key=lambda one: one[0], default=(0, None, None)))


def _miss(problem: Problem, pupil: Pupil, assistant: str, day: int, length: int) -> Iterator[NobodyInTime]:
    """What breaks if the visit is put in one of its windows after all."""
    visit, (_, duration_s, windows) = Stop(pupil.id, None, Week.BOTH, length), pupil.length(length)
    if openings_in_time(problem, assistant, day, (), visit):
        return
    wanted_s = DayTimer(problem, assistant, day, lambda _: ()).least_bad((), visit)[0].start_s or 0
    starts_s = [
        min(max(wanted_s, a), b - duration_s) for a, b in (windows[day] if windows else ()) if b - a >= duration_s
    ]
    for start_s in starts_s or [wanted_s]:
        faults = route_faults(problem, Route.of(assistant, day, [visit._replace(start_s=start_s)]))
        if faults:
            yield NobodyInTime(pupil.id, start_s, max(faults, key=lambda fault: fault.excess))
