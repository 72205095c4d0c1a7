"""Times for one assistant's day, within what a repair may touch, the faults that it may leave and its effort."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice
from typing import NamedTuple

from solver.check import Fault, Rule, route_faults
from solver.clock import Span
from solver.itinerary import drive_s
from solver.openings import Opening, on_step, openings_in_time, starts_after_lunch_s
from solver.plan import Route, Stop
from solver.starts import Day, busy_spans, in_order_of_time, overlaps_s
from solver.timetable import Timetable, added_faults

# A pupil who breaks one of these needs another assistant; with one of the next, other days will do.
PAIR_RULES = frozenset({Rule.NOT_QUALIFIED, Rule.NOT_PINNED_TA, Rule.BARRED_TA, Rule.SEVERAL_TAS})
DAYS_RULES = frozenset({Rule.WRONG_VISITS, Rule.DAYS_TOO_CLOSE, Rule.BLOCKED_DAY, Rule.WRONG_LENGTHS})


@dataclass(frozen=True)
class Fixed:
    """What stays exactly as it is."""

    pupils: Collection[str] = frozenset()  # pinned, with all their visits
    assistants: Collection[str] = frozenset()  # they neither lose nor gain a visit

    def holds(self, assistant: str, pupil: str) -> bool:
        return pupil in self.pupils or assistant in self.assistants


class Tolerated:
    """Faults that may stay, but not grow."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        self._by_assistant: dict[str | None, list[Fault]] = defaultdict(list)
        for fault in self.faults:
            self._by_assistant[fault.assistant].append(fault)
        self.irregular = {fault.pupil for fault in self.faults if fault.rule in DAYS_RULES | {Rule.SEVERAL_TAS}}
        self.timed_days = {(f.assistant, f.day) for f in self.faults if f.rule != Rule.OVER_HOURS}
        self.overlaps = {(frozenset({f.pupil, f.other_pupil}), f.day) for f in self.faults if f.other_pupil}

    def covers(self, faults: Iterable[Fault]) -> bool:
        return not any(added_faults(self._by_assistant[fault.assistant], [fault]) for fault in faults)

    def excess(self, rule: Rule, assistant: str, day: int | None = None) -> int:
        return max((f.excess for f in self._by_assistant[assistant] if (f.rule, f.day) == (rule, day)), default=0)


class OutOfEffortError(Exception):
    """The search under way is dropped, and what it has found is kept."""


class Effort:
    """Work is counted in steps and not in seconds, so that one question always gets one answer."""

    spent: int = 0
    _until: float = 0

    def allow(self, steps: float) -> None:
        self._until = self.spent + steps

    def spend(self, steps: int = 1) -> None:
        self.spent += steps
        if self.spent > self._until:
            raise OutOfEffortError


_TIMINGS_TO_COMPARE = 12
_STEPS_TO_ASK_THE_CLOCK = 6


class DayDraft(NamedTuple):
    assistant: str
    day: int
    kept: Day  # as they are now
    new: Day  # still without a start, sorted
    elsewhere: Day  # other assistants' visits to the same children


class DayMender:
    """Times days for one repair, and holds what all its searches share."""

    def __init__(self, timetable: Timetable, fixed: Fixed, tolerated: Tolerated) -> None:
        self.timetable, self._problem = timetable, timetable.problem
        self.fixed, self.tolerated, self.effort = fixed, tolerated, Effort()
        self.is_exact = True  # until it has refused a day that it may have been able to time
        self.most_hours = cache(self._most_hours)
        self.shifting = cache(self._shifting)
        self.is_possible = cache(self._is_possible)
        self.least_changes = cache(self._least_changes)
        self._is_valid = cache(self._check)
        self._openings = cache(self._find_openings)

    def has_hours(self, draft: DayDraft) -> bool:
        return self.timetable.hours(draft.kept + draft.new) <= self.most_hours(draft.assistant, draft.day)

    def _most_hours(self, assistant: str, day: int) -> int:
        hours = self._problem.assistant_by_id[assistant].hours[day]
        return hours + self.tolerated.excess(Rule.OVER_HOURS, assistant, day)

    def _least_changes(self, draft: DayDraft) -> int:
        """The fewest kept visits that must get another time or leave. 0 only if the day is fine as it is."""
        if self.has_hours(draft):
            return int(next(self._timings(draft, ()), None) is None)
        over = self.timetable.hours(draft.kept + draft.new) - self.most_hours(draft.assistant, draft.day)
        return -(-over // max((self.timetable.hours((stop,)) for stop in draft.kept), default=1))

    def _shifting(self, draft: DayDraft, count: int) -> Day | None:
        """The shortest valid day in which so many of the kept visits may take another time."""
        days = (
            day
            for shifted in combinations(self._movable(draft), count)
            for day in islice(self._timings(draft, shifted), _TIMINGS_TO_COMPARE)
        )
        return min(days, key=lambda day: self.timetable.day_m(draft.assistant, draft.day, day), default=None)

    def _is_possible(self, draft: DayDraft) -> bool:
        """Whether the day works if every visit that is not fixed may take another time."""
        if not self.has_hours(draft):
            return False
        movable = self._movable(draft)
        # One with a tolerated fault may fit only where it is.
        choices = range(len(movable) + 1) if draft[:2] in self.tolerated.timed_days else [len(movable)]
        return any(
            next(self._timings(draft, shifted), None) is not None
            for count in choices
            for shifted in combinations(movable, count)
        )

    def _movable(self, draft: DayDraft) -> list[int]:
        stops = enumerate(draft.kept if self._problem.clock else ())
        return [at for at, stop in stops if not self.fixed.holds(draft.assistant, stop.pupil)]

    def _timings(self, draft: DayDraft, shifted: tuple[int, ...]) -> Iterator[Day]:
        self.effort.spend()
        kept = tuple(stop for at, stop in enumerate(draft.kept) if at not in shifted)
        new = (*draft.new, *(draft.kept[at]._replace(start_s=None) for at in shifted))
        if draft.elsewhere and any(self._overlaps(draft, stop) for stop in kept):
            return
        if new and not self._is_valid(draft.assistant, draft.day, kept, Rule.LEG_TOO_LONG):
            return
        yield from self._completed(draft, kept, new, 0)

    def _completed(self, draft: DayDraft, stops: Day, new: Day, after_s: int) -> Iterator[Day]:
        """The valid days with the new visits added in order of time, each as early as it can be."""
        self.effort.spend()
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
        """The opening's first start and its first after lunch; also its last if the day has a longest length."""
        problem, assistant = self._problem, self._problem.assistant_by_id[draft.assistant]
        assert problem.clock
        starts_s = {opening.first_s}
        if assistant.max_day_s is not None:
            starts_s.add(opening.last_s)
            self.is_exact = False
        school = problem.pupil_by_id[opening.visit.pupil].school
        ends = [(one.place, one.start_s + one.duration_s) for one in problem.meetings_by_day.get(draft[:2], ())]
        ends += [(problem.pupil_by_id[stop.pupil].school, problem.end_s(stop)) for stop in stops]
        arrivals = ((end_s, drive_s(problem, assistant, place, school)) for place, end_s in ends)
        starts_s.update(
            on_step(one, problem.clock.start_step_s) for one in starts_after_lunch_s(assistant.lunch, arrivals)
        )
        return sorted(start_s for start_s in starts_s if opening.first_s <= start_s <= opening.last_s)

    def _overlaps(self, draft: DayDraft, stop: Stop) -> bool:
        """Whether the visit clashes with another of the same child. A fixed one never does: the other gives way."""
        overlaps = self.tolerated.overlaps
        others = (one for one in draft.elsewhere if (frozenset({stop.pupil, one.pupil}), draft.day) not in overlaps)
        busy = busy_spans(self._problem, stop, others)
        return not self.fixed.holds(draft.assistant, stop.pupil) and bool(overlaps_s(self._problem, stop, busy))

    def _check(self, assistant: str, day: int, stops: Day, ignored: Rule | None) -> bool:
        self.effort.spend(_STEPS_TO_ASK_THE_CLOCK)
        faults = route_faults(self._problem, Route.of(assistant, day, stops))
        return self.tolerated.covers(fault for fault in faults if fault.rule != ignored)

    def _find_openings(
        self, assistant: str, day: int, stops: Day, visit: Stop, busy: tuple[Span, ...]
    ) -> list[Opening]:
        self.effort.spend(_STEPS_TO_ASK_THE_CLOCK)
        return openings_in_time(self._problem, assistant, day, stops, visit, busy)
