"""Starts for routes that have none or only some, such as a hand-made plan's. The routes may break rules.

The order of a day and the starts that it has are kept. The others are chosen for the least lateness, and then for
little waiting, by a beam search that the checker scores.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from solver.check import Rule, clock_faults
from solver.clock import Span, Week
from solver.itinerary import Itinerary, drive_s, itinerary_of, mean_m, weeks_of_route
from solver.openings import on_step, openings_in_time, starts_after_lunch_s, taught_hours
from solver.plan import Route, Stop
from solver.problem import Problem

Day = tuple[Stop, ...]

# Any fault at all weighs as much as being this late, so that lateness gathers in few visits.
_FAULT_S = 600
# Being in two places at once is worse than running over.
_WEIGHTS = {Rule.LATE_ARRIVAL: 10, Rule.LEG_TOO_LONG: 0}
_BEAM_WIDTH = 3


def fit_routes(problem: Problem, routes: Iterable[Route]) -> tuple[Route, ...]:
    """One route for each assistant's day, in the problem's order, less whoever does not take part.

    With a clock every visit gets the start, the week and the length that it lacks, and days are in order of time.
    Without one, visits lose them.
    """
    days: dict[tuple[str, int], Day] = defaultdict(tuple)
    for route in routes:
        if route.assistant in problem.assistant_by_id:
            known = (stop for stop in route.stops if stop.pupil in problem.pupil_by_id)
            days[route.assistant, route.day] += tuple(known if problem.clock else (Stop(stop.pupil) for stop in known))
    keys = [key for id_ in problem.assistant_by_id for day in range(problem.days) if days.get(key := (id_, day))]
    if problem.clock:
        days = _with_starts(problem, _with_weeks_and_lengths(problem, {key: days[key] for key in keys}))
    return tuple(Route.of(*key, days[key]) for key in keys)


def in_order_of_time(stops: Iterable[Stop]) -> Day:
    return tuple(sorted(stops, key=lambda stop: stop.start_s or 0))


def busy_spans(problem: Problem, visit: Stop, others: Iterable[Stop]) -> tuple[Span, ...]:
    """The times of those visits among `others`, of the same day, that are for another support of the same child."""
    siblings = problem.same_person.get(visit.pupil, ())
    return tuple(
        (other.start_s, problem.end_s(other))
        for other in others
        if other.pupil in siblings and other.start_s is not None and other.week.meets(visit.week)
    )


def overlaps_s(problem: Problem, visit: Stop, busy: Iterable[Span]) -> list[int]:
    """By how long the visit overlaps each of the busy times that it meets."""
    shared_s = (min(until_s, problem.end_s(visit)) - max(from_s, visit.start_s or 0) for from_s, until_s in busy)
    return [seconds for seconds in shared_s if seconds > 0]


def _with_weeks_and_lengths(problem: Problem, days: dict[tuple[str, int], Day]) -> dict[tuple[str, int], Day]:
    lengths: dict[str, list[int]] = defaultdict(list)
    for stop in (stop for stops in days.values() for stop in stops):
        lengths[stop.pupil].append(stop.length)
    fitted = {}
    for key, given in days.items():
        stops = list(given)
        for index, stop in enumerate(given):
            pupil, own = problem.pupil_by_id[stop.pupil], lengths[stop.pupil]
            if stop.length >= max(len(pupil.lengths), 1) or (pupil.lengths and own.count(stop.length) > 1):
                unused = next((length for length in range(len(pupil.lengths)) if length not in own), 0)
                own[own.index(stop.length)] = unused
                stops[index] = stop = stop._replace(length=unused)
            if pupil.every_other_week == (stop.week == Week.BOTH):
                lighter = min(Week.A, Week.B, key=lambda week: taught_hours(problem, stops, week))
                stops[index] = stop._replace(week=lighter if pupil.every_other_week else Week.BOTH)
        fitted[key] = tuple(stops)
    return fitted


def _with_starts(problem: Problem, days: dict[tuple[str, int], Day]) -> dict[tuple[str, int], Day]:
    timed = dict(days)
    shared = [key for key, stops in days.items() if any(stop.pupil in problem.same_person for stop in stops)]
    for (assistant, day), stops in days.items():
        if any(stop.start_s is None for stop in stops):
            others = [stop for key in shared if key[1] == day and key[0] != assistant for stop in timed[key]]
            stops = DayTimer(problem, assistant, day, partial(busy_spans, problem, others=others)).timed(stops)
        timed[assistant, day] = in_order_of_time(stops)
    return timed


class DayTimer:
    """Chooses starts in one assistant's day. `busy` says when a visit's pupil is with another assistant."""

    def __init__(self, problem: Problem, assistant: str, day: int, busy: Callable[[Stop], Sequence[Span]]) -> None:
        assert problem.clock
        self._problem, self._step_s, self._day, self._busy = problem, problem.clock.start_step_s, day, busy
        self._assistant = problem.assistant_by_id[assistant]

    def timed(self, stops: Day) -> Day:
        """The stops in the same order, each with a start."""
        beam: list[Day] = [()]
        for index, stop in enumerate(stops):
            fixed_later = tuple(later for later in stops[index + 1 :] if later.start_s is not None)
            beam = self._best([(*done, visit) for done in beam for visit in self._choices(done, stop)], fixed_later)
        return min((self._closed_up(day, stops) for day in beam), key=self._rank)

    def least_bad(self, stops: Day, visit: Stop) -> Day:
        """The timed day with a visit that has no opening in it."""
        choices = {choice for at in range(len(stops) + 1) for choice in self._choices(stops[:at], visit)}
        days = [in_order_of_time((*stops, choice)) for choice in sorted(choices)]
        return min(days, key=lambda day: (self._penalty_s(day, weeks := self._itineraries(day)), mean_m(weeks)))

    def _best(self, begun: list[Day], fixed_later: Day) -> list[Day]:
        """The begun days that no other one, alike in lunch, beats in both lateness and time."""
        alike: dict[object, list[tuple[int, int, Day]]] = defaultdict(list)
        for day in begun:
            weeks, now_s = self._itineraries(day + fixed_later), day[-1].start_s or 0
            lunched = tuple(any(end_s <= now_s for _, end_s in week.lunch_breaks().values()) for week in weeks)
            # The length of the day is known only once it is closed up, and depends on the window that it began in.
            first_s = None if self._assistant.max_day_s is None else day[0].start_s
            alike[lunched, first_s].append((self._penalty_s(day, weeks, Rule.DAY_TOO_LONG), now_s, day))
        kept = []
        for group in alike.values():
            front: list[tuple[int, int, Day]] = []
            for entry in sorted(group):
                if not front or entry[1] < front[-1][1]:
                    front.append(entry)
            kept += [day for _, _, day in front[:_BEAM_WIDTH]]
        return kept

    def _choices(self, done: Day, visit: Stop) -> list[Stop]:
        """The visit at its soonest starts: straight away, after lunch, after a meeting, and once the pupil is free."""
        if visit.start_s is not None:
            return [visit]
        problem, assistant, pupil = self._problem, self._assistant, self._problem.pupil_by_id[visit.pupil]
        latest = {week: stop for stop in done for week in stop.week if week in visit.week}
        previous = [(problem.pupil_by_id[stop.pupil].school, problem.end_s(stop)) for stop in latest.values()]
        if len(latest) < len(visit.week):
            previous.append((assistant.home, (assistant.shift(self._day) or (0, 0))[0]))
        meetings = problem.meetings_by_day.get((assistant.id, self._day), ())
        arrivals = [
            (end_s, drive_s(problem, assistant, place, pupil.school))
            for place, end_s in (*previous, *((one.place, one.start_s + one.duration_s) for one in meetings))
        ]
        soonest_s = max(map(sum, arrivals[: len(previous)]))
        ready = {*map(sum, arrivals), *(end_s for _, end_s in self._busy(visit))}
        ready |= starts_after_lunch_s(assistant.lunch, arrivals)
        _, duration_s, windows = pupil.length(visit.length)
        # On a day without windows, the pupil's other days say best when school begins.
        opens = [from_s for from_s, _ in (windows and (windows[self._day] or sum(windows, ()))) or ()]
        starts_s = {self._on_step(soonest_s, min(opens, default=0))}
        for ready_s in (time_s for time_s in ready if time_s >= soonest_s):
            fitting = [
                start_s
                for from_s, until_s in (windows[self._day] if windows else ())
                if (start_s := self._on_step(ready_s, from_s)) + duration_s <= until_s
            ]
            if fitting and not done and assistant.max_day_s is not None:
                starts_s.update(fitting)
            starts_s.add(min(fitting, default=self._on_step(ready_s, min(opens, default=0))))
        return [visit._replace(start_s=start_s) for start_s in sorted(starts_s)]

    def _closed_up(self, day: Day, given: Day) -> Day:
        """The visits before the first fixed time, put off for as long as that makes nothing worse."""
        fixed_s = [stop.start_s for stop in given if stop.start_s is not None]
        fixed_s += [one.start_s for one in self._problem.meetings_by_day.get((self._assistant.id, self._day), ())]
        for index, stop in reversed(list(enumerate(day))):
            start_s = stop.start_s or 0
            next_s = fixed_s + [later.start_s or 0 for later in day[index + 1 :] if later.week.meets(stop.week)]
            if start_s >= (limit_s := min(next_s, default=0)):
                continue
            rest = day[:index] + day[index + 1 :]
            found = openings_in_time(self._problem, self._assistant.id, self._day, rest, stop, self._busy(stop))
            if (last_s := max((one.last_s for one in found if one.last_s < limit_s), default=0)) > start_s:
                day = min((*day[:index], stop._replace(start_s=last_s), *day[index + 1 :]), day, key=self._rank)
        return day

    def _rank(self, day: Day) -> tuple[int, int]:
        weeks = self._itineraries(day)
        return self._penalty_s(day, weeks), sum(week.back_s - week.leave_s for week in weeks if week.appointments)

    def _penalty_s(self, day: Day, weeks: list[Itinerary], ignored: Rule | None = None) -> int:
        faults = (fault for week in weeks for fault in clock_faults(self._problem, week) if fault.rule != ignored)
        late_s = sum(_WEIGHTS.get(fault.rule, 1) * (_FAULT_S + fault.excess) for fault in faults) // len(weeks)
        overlaps = (one for stop in day for one in overlaps_s(self._problem, stop, self._busy(stop)))
        return late_s + sum(_FAULT_S + overlap_s for overlap_s in overlaps)

    def _itineraries(self, day: Day) -> list[Itinerary]:
        return [itinerary_of(self._problem, self._assistant.id, self._day, day, week) for week in weeks_of_route(day)]

    def _on_step(self, ready_s: int, opens_s: int) -> int:
        return opens_s if ready_s <= opens_s else on_step(ready_s, self._step_s)
