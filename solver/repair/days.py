"""Times for one assistant's day, in which some visits keep theirs and the others may take any."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, islice
from typing import NamedTuple

from solver.check import route_faults
from solver.clock import Span
from solver.faults import Rule
from solver.itinerary import drive_s
from solver.openings import Opening, earliest_after_lunch_s, on_step, openings_in_time
from solver.plan import Route, Stop
from solver.repair.terms import Effort, Fixed, Tolerated
from solver.starts import Day, busy_spans, in_order_of_time
from solver.timetable import Timetable

_TIMINGS_TO_COMPARE = 12
_STEPS_TO_ASK_THE_CLOCK = 6


class DayDraft(NamedTuple):
    assistant: str
    day: int
    kept: Day  # as they are now
    new: Day  # still without a start, sorted
    elsewhere: Day  # other assistants' visits to the same children


class DayMender:
    def __init__(self, timetable: Timetable, fixed: Fixed, tolerated: Tolerated, effort: Effort) -> None:
        self._timetable, self._problem = timetable, timetable.problem
        self._fixed, self._tolerated, self._effort = fixed, tolerated, effort
        self.is_exact = True  # until it has refused a day that it may have been able to time
        self.most_hours = cache(self._most_hours)
        self.shifting = cache(self._shifting)
        self.is_possible = cache(self._is_possible)
        self.least_changes = cache(self._least_changes)
        self._is_valid = cache(self._check)
        self._openings = cache(self._find_openings)

    def has_hours(self, draft: DayDraft) -> bool:
        return self._timetable.hours(draft.kept + draft.new) <= self.most_hours(draft.assistant, draft.day)

    def _most_hours(self, assistant: str, day: int) -> int:
        hours = self._problem.assistant_by_id[assistant].hours[day]
        return hours + self._tolerated.excess(Rule.OVER_HOURS, assistant, day)

    def _least_changes(self, draft: DayDraft) -> int:
        """At least so many kept visits must get another time or leave. 0 only if the day is fine as it is."""
        if self.has_hours(draft):
            return int(next(self._timings(draft, ()), None) is None)
        over = self._timetable.hours(draft.kept + draft.new) - self.most_hours(draft.assistant, draft.day)
        return -(-over // max((self._timetable.hours((stop,)) for stop in draft.kept), default=1))

    def _shifting(self, draft: DayDraft, count: int) -> Day | None:
        """The shortest valid day in which so many of the kept visits may take another time."""
        days = (
            day
            for shifted in combinations(self._movable(draft), count)
            for day in islice(self._timings(draft, shifted), _TIMINGS_TO_COMPARE)
        )
        return min(days, key=lambda day: self._timetable.day_m(draft.assistant, draft.day, day), default=None)

    def _is_possible(self, draft: DayDraft) -> bool:
        """If every visit that is not fixed may take another time."""
        if not self.has_hours(draft):
            return False
        movable = self._movable(draft)
        # One with a tolerated fault may fit only where it is.
        choices = range(len(movable) + 1) if draft[:2] in self._tolerated.timed_days else [len(movable)]
        return any(
            next(self._timings(draft, shifted), None) is not None
            for count in choices
            for shifted in combinations(movable, count)
        )

    def _movable(self, draft: DayDraft) -> list[int]:
        stops = enumerate(draft.kept if self._problem.clock else ())
        return [at for at, stop in stops if not self._fixed.holds(draft.assistant, draft.day, stop.pupil)]

    def _timings(self, draft: DayDraft, shifted: tuple[int, ...]) -> Iterator[Day]:
        self._effort.spend()
        kept = tuple(stop for at, stop in enumerate(draft.kept) if at not in shifted)
        new = (*draft.new, *(draft.kept[at]._replace(start_s=None) for at in shifted))
        if draft.elsewhere and any(self._overlaps(draft, stop) for stop in kept):
            return
        if new and not self._is_valid(draft.assistant, draft.day, kept, Rule.LEG_TOO_LONG):
            return
        yield from self._completed(draft, kept, new, 0)

    def _completed(self, draft: DayDraft, stops: Day, new: Day, after_s: int) -> Iterator[Day]:
        """New visits join in order of time, each as early as it can, which leaves most room for the rest."""
        self._effort.spend()
        if not new:
            yield from [stops] * self._is_valid(draft.assistant, draft.day, stops, None)
            return
        found = []
        for visit in new:
            busy = busy_spans(self._problem, visit, draft.elsewhere)
            found.append([one for one in self._openings(*draft[:2], stops, visit, busy) if one.last_s >= after_s])
            if not found[-1]:
                return
        for at, opening in sorted(((at, one) for at, own in enumerate(found) for one in own), key=lambda x: x[1][0]):
            rest = new[:at] + new[at + 1 :]
            if not (rest and self._problem.clock):
                yield from self._completed(draft, opening.added_to(stops), rest, 0)
                continue
            for start_s in self._starts_s(draft, stops, opening):
                if start_s >= after_s:
                    visit = opening.visit._replace(start_s=start_s)
                    day = in_order_of_time((*stops, visit))
                    yield from self._completed(draft, day, rest, start_s)

    def _starts_s(self, draft: DayDraft, stops: Day, opening: Opening) -> list[int]:
        """The first, and the first after lunch. Where her day has a longest length, also the last."""
        problem, assistant = self._problem, self._problem.assistant_by_id[draft.assistant]
        assert problem.clock
        starts_s = {opening.first_s}
        if assistant.max_day_s is not None:
            starts_s.add(opening.last_s)
            self.is_exact = False
        if lunch := assistant.lunch:
            school = problem.pupil_by_id[opening.visit.pupil].school
            ends = [(one.place, one.start_s + one.duration_s) for one in problem.meetings_by_day.get(draft[:2], ())]
            ends += [(problem.pupil_by_id[stop.pupil].school, self._end_s(stop)) for stop in stops]
            after_lunch_s = [lunch.window[0] + lunch.duration_s]
            for place, end_s in ends:
                after_lunch_s += earliest_after_lunch_s(lunch, end_s, drive_s(problem, assistant, place, school))
            starts_s.update(on_step(start_s, problem.clock.start_step_s) for start_s in after_lunch_s)
        return sorted(start_s for start_s in starts_s if opening.first_s <= start_s <= opening.last_s)

    def _overlaps(self, draft: DayDraft, stop: Stop) -> bool:
        """A fixed visit never does: the other one must give way."""
        overlaps = self._tolerated.overlaps
        others = (one for one in draft.elsewhere if (frozenset({stop.pupil, one.pupil}), draft.day) not in overlaps)
        return not self._fixed.holds(draft.assistant, draft.day, stop.pupil) and any(
            from_s < self._end_s(stop) and (stop.start_s or 0) < until_s
            for from_s, until_s in busy_spans(self._problem, stop, others)
        )

    def _end_s(self, stop: Stop) -> int:
        return (stop.start_s or 0) + self._problem.pupil_by_id[stop.pupil].length(stop.length).duration_s

    def _check(self, assistant: str, day: int, stops: Day, ignored: Rule | None) -> bool:
        self._effort.spend(_STEPS_TO_ASK_THE_CLOCK)
        faults = route_faults(self._problem, Route.of(assistant, day, stops))
        return self._tolerated.covers(fault for fault in faults if fault.rule != ignored)

    def _find_openings(
        self, assistant: str, day: int, stops: Day, visit: Stop, busy: tuple[Span, ...]
    ) -> list[Opening]:
        self._effort.spend(_STEPS_TO_ASK_THE_CLOCK)
        return openings_in_time(self._problem, assistant, day, stops, visit, busy)
