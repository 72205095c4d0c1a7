"""When a pupil can be visited: the school's day, less whatever must not be missed. In minutes after midnight."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from planning.formats.clock import on_next_mark
from planning.formats.spans import Stretch, without
from planning.models import Bells, Institute, School
from planning.models.week import DAYS
from solver.clock import Windows

_Spans = tuple[tuple[Any, ...], ...]


class SchoolWeek:
    def __init__(self, school: School, institute: Institute) -> None:
        self._bells, self._on_bells = school.bells(institute), school.starts_on_bells
        # What a school blocks on every day is a break too: periods count anew after it.
        daily = (span for span in school.not_during if span[0] is None)
        self._breaks = tuple(map(tuple, (*(school.playtimes or institute.playtimes), *daily)))
        self._not_during = school.not_during

    def windows(self, not_during: Iterable[Sequence[Any]], minutes: int) -> Windows:
        """For a visit of this length, in the solver's seconds. A stretch that is too short stays, to be named."""
        spans = tuple(map(tuple, (*self._not_during, *not_during)))
        return _windows(self._bells, self._breaks, spans, minutes if self._on_bells else None)


def lunch_on(bells: Bells, day: int) -> Stretch | None:
    """The school's lunch break. A day without an afternoon has none."""
    return (bells.lunch_start, bells.lunch_end) if bells.lunch_start < bells.lunch_end < bells.end_on(day) else None


def school_hours(bells: Bells, day: int) -> list[Stretch]:
    """From the first bell to the last, without lunch."""
    lunch = lunch_on(bells, day)
    return without([(bells.start, bells.end_on(day))], [(None, *lunch)] if lunch else [], day)


# Every page of a plan asks for those of all pupils, to see whether the plan is up to date.
@lru_cache(maxsize=8192)
def _windows(bells: Bells, breaks: _Spans, not_during: _Spans, minutes_from_bell: int | None) -> Windows:
    days = []
    for day in range(DAYS):
        lessons = without(school_hours(bells, day), breaks, day)
        free = without(lessons, not_during, day)
        if minutes_from_bell:
            free = _from_bells(lessons, free, bells.period, minutes_from_bell)
        else:
            free = [(on_next_mark(start), end) for start, end in free]
        days.append(tuple((start * 60, end * 60) for start, end in free if start < end))
    return tuple(days)


def _from_bells(lessons: list[Stretch], free: list[Stretch], period: int, minutes: int) -> list[Stretch]:
    bells = [bell for start, end in lessons for bell in range(start, end, period)]
    return [(bell, min(bell + minutes, end)) for start, end in free for bell in bells if start <= bell < end]
