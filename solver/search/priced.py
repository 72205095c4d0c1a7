"""A problem with its prices and its clock, as the arrays that all parts of one solve share."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from solver.clock import Clock, Span, TravelMode, Week
from solver.diagnose import beyond_reach
from solver.itinerary import metres_by_assistant
from solver.kernels import state
from solver.kernels.packed import NO_CEILING, NOBODY, Ints, Packed, broken_ties, pack
from solver.kernels.pricing import CHANGED_DAYS_M, CHANGED_START_M
from solver.kernels.state import ABSENT, BOTH_WEEKS, MATCH, MAX_DAYS, NEVER, WEEK_A, WEEK_B, Records, Times, records
from solver.options import Prices
from solver.plan import placements
from solver.problem import Matrix, Problem, SolverPupil

WEEK_MASKS = {Week.A: WEEK_A, Week.B: WEEK_B, Week.BOTH: BOTH_WEEKS}
_ALL_DAY = ((0, NEVER),)


class ClockTables:
    """Every way to make each visit, and the rules of each day. The dtypes of `kernels.state` describe the records."""

    def __init__(self, problem: Problem, clock: Clock, prices: Prices) -> None:
        self._prices, self._start_windows = prices, cache(self._add_start_windows)
        self._step_s = clock.start_step_s
        self._visit_rows: list[tuple[float, ...]] = []
        self._window_rows: list[Span] = []
        siblings = _siblings(problem)
        self.siblings = np.array([other for own in siblings for other in own], np.uint32)
        self._sibling_of = np.repeat(np.arange(len(siblings)), list(map(len, siblings)))
        self.pupils = records(len(problem.pupils), state.PUPIL_VISITS)
        self.orders = self._add_orders(problem)
        self._add_pupils(problem, np.cumsum([0, *map(len, siblings)]).tolist())
        self.meetings = self._add_meetings(problem)  # their VISIT records, by assistant and day
        self.visits = np.array(self._visit_rows, state.VISIT).view(np.recarray)
        self.windows = np.array(self._window_rows, state.START_WINDOW).view(np.recarray)
        modes = list(dict.fromkeys(assistant.mode for assistant in problem.assistants))
        self.drives_s = np.empty((len(modes), *problem.distances_m.shape), np.int32)
        for table, name in zip(self.drives_s, modes, strict=True):
            _fill_drives(table, clock.mode(name), problem.distances_m)
        self.workdays = _workdays(problem, clock, modes)
        self.longest_day = len(problem.pupils) + max(map(len, self.meetings.values()), default=0) + 1

    def visits_on(self, pupil: int, day: int) -> range:
        return range(*self.pupils["first_visit"][pupil, day : day + 2].tolist())

    def new_times(self, assignments: Records) -> Times:
        """Tables to time days with, in which the visits of these assignments are booked."""
        bookings = records((len(assignments), self.workdays.shape[1]), state.BOOKING)
        if len(self.siblings):
            pupils, days = np.nonzero(assignments.position != ABSENT)
            visits = self.visits[assignments.visit[pupils, days]]
            bookings.weeks[pupils, days], bookings.duration_s[pupils, days] = visits.weeks, visits.duration_s
            bookings.assistant[pupils, days] = assignments.assistant[pupils]
            bookings.start_s = bookings.kept_start_s = assignments.start_s[:, : bookings.shape[1]]
        stops = records(self.longest_day, state.STOP)
        return Times(self.drives_s, self.visits, self.windows, self.siblings, bookings, stops)

    def has_overlap(self, assignments: Records) -> bool:
        """Whether a child has two visits at once."""
        one, other = assignments[self._sibling_of], assignments[self.siblings]
        both = (one["position"] != ABSENT) & (other["position"] != ABSENT)
        first, second = self.visits[one["visit"][both]], self.visits[other["visit"][both]]
        after_s = other["start_s"][both] - one["start_s"][both]
        return bool(((first.weeks & second.weeks != 0) & (after_s >= 0) & (after_s < first.duration_s)).any())

    def _add_orders(self, problem: Problem) -> Ints:
        orders, spans = [0], {(): (0, 1)}
        kinds = [tuple(map(pupil.lengths.index, pupil.lengths)) for pupil in problem.pupils]
        for own in set(kinds) - {()}:
            numbers = permutations(range(len(own) if len(own) <= MAX_DAYS else 0))
            distinct = {tuple(own[number] for number in order): order for order in numbers}.values()
            spans[own] = len(orders), len(orders) + len(distinct)  # type: ignore[index]
            orders += [sum(number << 3 * visit for visit, number in enumerate(order)) for order in distinct]
        self.pupils.first_order = [spans[own][0] for own in kinds]  # type: ignore[index]
        self.pupils.order_end = [spans[own][1] for own in kinds]  # type: ignore[index]
        self.pupils.lengths = [min(len(own) or 1, MAX_DAYS) for own in kinds]
        return np.array(orders, np.int64)

    def _add_pupils(self, problem: Problem, first_siblings: list[int]) -> None:
        first_visits = self.pupils.first_visit
        for number, pupil in enumerate(problem.pupils):
            siblings, firsts = first_siblings[number : number + 2], []
            for day in range(MAX_DAYS + 1):
                firsts.append(len(self._visit_rows))
                if day < problem.days and pupil.visits <= MAX_DAYS:
                    self._visit_rows += self._visit_variants(pupil, number, day, siblings)
            first_visits[number] = firsts

    def _visit_variants(
        self, pupil: SolverPupil, number: int, day: int, siblings: list[int]
    ) -> Iterator[tuple[float, ...]]:
        """The VISIT rows of one day. A row that keeps the current start follows the same row with a free start."""
        current_s = dict(zip(pupil.current_days or (), pupil.current_starts_s or (), strict=False)).get(day)
        start_price_m = (self._prices.changed_start_m + CHANGED_START_M) * bool(pupil.current_starts_s)
        current_length = dict(zip(pupil.current_days or (), pupil.current_lengths or (), strict=False)).get(day)
        # A visit on another day already pays for the change of days.
        may_change_week = pupil.current_week is not None and day in (pupil.current_days or (day,))
        for length in range(len(pupil.lengths) or 1):
            hours, duration_s, windows = pupil.length(length)
            spans = _ALL_DAY if windows is None else tuple(windows[day])
            if not (free := self._start_windows(spans, duration_s)):
                continue
            for week in (Week.A, Week.B) if pupil.every_other_week else (Week.BOTH,):
                changes_week = may_change_week and pupil.every_other_week and week != pupil.current_week
                week_price_m = (self._prices.changed_days_m + CHANGED_DAYS_M) * changes_week
                kind, size = (pupil.school, WEEK_MASKS[week], length), (*siblings, hours, duration_s)
                yield *kind, False, number, *free, *size, week_price_m + start_price_m
                is_current = current_length is None or pupil.length(current_length) == pupil.length(length)
                if is_current and current_s is not None and any(a <= current_s <= b - duration_s for a, b in spans):
                    yield *kind, True, number, *self._only_at(current_s), *size, week_price_m

    def _add_meetings(self, problem: Problem) -> dict[tuple[int, int], range]:
        index = {assistant.id: number for number, assistant in enumerate(problem.assistants)}
        found = {}
        for (assistant, day), meetings in problem.meetings_by_day.items():
            found[index[assistant], day] = range(len(self._visit_rows), len(self._visit_rows) + len(meetings))
            for meeting in meetings:
                kind, size = (meeting.place, BOTH_WEEKS, 0), (0, 0, 0, meeting.duration_s)
                self._visit_rows.append((*kind, False, NOBODY, *self._only_at(meeting.start_s), *size, 0))
        return found

    def _only_at(self, start_s: int) -> tuple[int, ...]:
        return self._start_windows(((start_s, start_s),), 0)

    def _add_start_windows(self, spans: tuple[Span, ...], duration_s: int) -> tuple[int, ...]:
        """The first and the last of their records, or nothing if the visit fits in no span."""
        fitting = sorted((opens_s, closes_s - duration_s) for opens_s, closes_s in spans)
        fitting = [(opens_s, last_s) for opens_s, last_s in fitting if opens_s <= last_s]
        first, reach_s = len(self._window_rows), 0
        for (opens_s, last_s), (next_s, _) in zip(fitting, [*fitting[1:], (2 * NEVER, 0)], strict=False):
            reach_s = max(reach_s, last_s)
            if opens_s < next_s:
                until_s = min(reach_s, next_s - 1)
                self._window_rows.append((opens_s, max(opens_s, until_s - until_s % self._step_s)))
        return (first, len(self._window_rows) - 1) if fitting else ()


def _siblings(problem: Problem) -> list[list[int]]:
    supports = defaultdict(list)
    for number, pupil in enumerate(problem.pupils):
        for person in pupil.persons:
            supports[person].append(number)
    return [
        sorted({other for person in pupil.persons for other in supports[person]} - {number})
        for number, pupil in enumerate(problem.pupils)
    ]


def _fill_drives(table: NDArray[np.int32], mode: TravelMode, distances_m: Matrix) -> None:
    for origin, metres in enumerate(distances_m):
        if mode.durations_s is None:
            table[origin] = np.minimum(-(-metres.astype(np.int64) * mode.seconds_per_km // 1000), 2**31 - 1)
        else:
            table[origin] = mode.durations_s[origin]
    if mode.max_leg_m is not None:
        np.invert(table, out=table, where=distances_m > mode.max_leg_m)


def _workdays(problem: Problem, clock: Clock, modes: list[str | None]) -> Records:
    workdays = records((len(problem.assistants), problem.days), state.WORKDAY)
    workdays.day, workdays.change_s, workdays.step_s = np.arange(problem.days), clock.change_s, clock.start_step_s
    for number, assistant in enumerate(problem.assistants):
        week = workdays[number].view(np.ndarray)
        week["assistant"], week["mode"], week["home"] = number, modes.index(assistant.mode), assistant.home
        shifts = [assistant.shift(day) or (0, NEVER) for day in range(problem.days)]
        week["earliest_s"], week["latest_s"] = zip(*shifts, strict=True)
        week["longest_s"] = NEVER if assistant.max_day_s is None else assistant.max_day_s
        if assistant.lunch:
            week["lunch_s"], (week["lunch_opens_s"], week["lunch_closes_s"]) = assistant.lunch
    return workdays


@dataclass(frozen=True)
class PricedProblem:
    packed: Packed
    prices: Prices
    matches: Records  # MATCH [pupils, assistants]
    servable: Ints  # the pupils whom some assistant could take
    week_hours: Ints  # [pupils], that count as unserved
    mean_hours: NDArray[np.float64]  # [pupils], in a mean week
    load_prices: NDArray[np.float64]  # [assistants]: see `state.ASSISTANT`
    clock: ClockTables | None

    @property
    def unservable_hours(self) -> int:
        return int(np.delete(self.week_hours, self.servable).sum())

    def moved_children(self, taught_by: Ints) -> Ints:
        """The children who lose their current assistant. `taught_by` has an assistant for each pupil, or ABSENT."""
        packed = self.packed
        theirs = taught_by[packed.tie_pupil]
        return np.unique(packed.tie_child[(theirs != ABSENT) & (theirs != packed.tie_assistant)])

    def is_over_the_cap(self, taught_by: Ints) -> bool:
        cap = self.packed.max_moves
        return cap < len(self.packed.tie_child) and cap < len(self.moved_children(taught_by))


def price_problem(problem: Problem, prices: Prices) -> PricedProblem:
    clock = ClockTables(problem, problem.clock, prices) if problem.clock else None
    packed = _pack_with_clock(problem, clock) if clock else pack(problem)
    moves = broken_ties(packed, np.ones(len(packed.tie_child), np.int16))
    matches = records(packed.allowed.shape, MATCH)
    matches.moves = moves
    matches.days = packed.usable_days * (packed.allowed & (moves == 0) if packed.max_moves == 0 else packed.allowed)
    surcharges_m = moves.astype(np.int64) * prices.changed_assistant_m
    index = {assistant.id: number for number, assistant in enumerate(problem.assistants)}
    for seen in map(placements, prices.unlike):
        for number, pupil in enumerate(problem.pupils):
            if pupil.id in seen and seen[pupil.id].assistant in index:
                surcharges_m[number, index[seen[pupil.id].assistant]] += prices.resemblance_m
    matches.surcharge_m = np.minimum(surcharges_m, np.iinfo(np.int32).max)
    servable = np.flatnonzero(matches.days.any(axis=1))
    week_hours = np.array([pupil.week_hours for pupil in problem.pupils], np.int64)
    mean_hours = np.array([pupil.mean_hours for pupil in problem.pupils], np.float64)
    return PricedProblem(packed, prices, matches, servable, week_hours, mean_hours, _load_prices(packed, prices), clock)


def _pack_with_clock(problem: Problem, clock: ClockTables) -> Packed:
    """A day is open to a pupil if the shortest visit fits its hours and any visit fits a window."""
    hopeless, has_visits = beyond_reach(problem), (np.diff(clock.pupils.first_visit) > 0).tolist()
    pupils = []
    for pupil, is_open in zip(problem.pupils, has_visits, strict=True):
        days = range(problem.days) if pupil.days is None else pupil.days
        hours = min((length.hours for length in pupil.lengths), default=pupil.hours)
        pupils.append(
            replace(pupil, hours=hours, days=tuple(d for d in days if is_open[d] and pupil.id not in hopeless))
        )
    packed = pack(replace(problem, pupils=tuple(pupils)))
    # An assistant whose meetings alone pass the ceiling on metres breaks no rule by teaching nobody.
    is_over = packed.max_week_m < list(metres_by_assistant(problem, ()).values())
    packed.allowed[:, is_over], packed.max_week_m[is_over] = False, NO_CEILING
    return packed


def _load_prices(packed: Packed, prices: Prices) -> NDArray[np.float64]:
    hours = packed.week_hours.astype(np.float64)
    mean_hours = hours.sum() / max(np.count_nonzero(hours), 1)
    return prices.uneven_load_m * 10**2 / np.maximum(hours * mean_hours, 1)
