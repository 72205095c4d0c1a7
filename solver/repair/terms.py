"""What a repair may not touch, which faults it may leave, and how much work it may do."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from solver.faults import Fault, Rule
from solver.timetable import added_faults

# A pupil who breaks one of these must leave his assistant; with one of the next, other days will do.
PAIR_RULES = frozenset({Rule.NOT_QUALIFIED, Rule.NOT_PINNED_TA, Rule.BARRED_TA, Rule.SEVERAL_TAS})
DAYS_RULES = frozenset({Rule.WRONG_VISITS, Rule.DAYS_TOO_CLOSE, Rule.BLOCKED_DAY, Rule.WRONG_LENGTHS})
_STEPS_BETWEEN_LOOKS = 512


@dataclass(frozen=True)
class Fixed:
    """What stays exactly as it is."""

    pupils: Collection[str] = frozenset()  # pinned, with all their visits
    visits: Collection[tuple[str, int]] = frozenset()  # a pupil and a day, such as one with an agreed start
    assistants: Collection[str] = frozenset()  # they neither lose nor gain a visit

    def holds(self, assistant: str, day: int, pupil: str) -> bool:
        return pupil in self.pupils or (pupil, day) in self.visits or assistant in self.assistants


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

    def __init__(self, should_stop: Callable[[], bool]) -> None:
        self._should_stop = should_stop
        self._spent = self._until = self._next_look = 0
        self._is_stopped = False

    def allow(self, steps: int) -> None:
        self._until = self._spent + steps

    def spend(self, steps: int = 1) -> None:
        self._spent += steps
        if self._spent >= self._next_look and not self._is_stopped:
            self._next_look, self._is_stopped = self._spent + _STEPS_BETWEEN_LOOKS, self._should_stop()
        if self._is_stopped or self._spent > self._until:
            raise OutOfEffortError
