"""When a pupil can be visited: the school's day, less whatever must not be missed. In minutes after midnight."""

from collections.abc import Iterable, Sequence
from typing import Any

from planning.formats.clock import on_next_mark
from planning.formats.spans import Stretch, without
from planning.models import Institute, School
from planning.models.week import DAYS
from solver.clock import Windows


class SchoolWeek:
    def __init__(self, school: School, institute: Institute) -> None:
        bells = school.bells(institute)
        breaks = [*(school.playtimes or institute.playtimes), (None, bells.lunch_start, bells.lunch_end)]
        breaks = [span for span in breaks if span[1] < span[2]]
        # What a school blocks on every day is a break too: periods count anew after it.
        breaks += [span for span in school.not_during if span[0] is None]
        self._lessons = [without([(bells.start, bells.end_on(day))], breaks, day) for day in range(DAYS)]
        self._not_during = school.not_during
        self._bell_every = bells.period if school.starts_on_bells else None

    def windows(self, not_during: Iterable[Sequence[Any]], minutes: int) -> Windows:
        """For a visit of this length, in the solver's seconds. A stretch that is too short stays, to be named."""
        spans = [*self._not_during, *not_during]
        days = (self._day(lessons, without(lessons, spans, day), minutes) for day, lessons in enumerate(self._lessons))
        return tuple(tuple((start * 60, end * 60) for start, end in day if start < end) for day in days)

    def _day(self, lessons: list[Stretch], free: list[Stretch], minutes: int) -> list[Stretch]:
        if self._bell_every is None:
            return [(on_next_mark(start), end) for start, end in free]
        bells = [bell for start, end in lessons for bell in range(start, end, self._bell_every)]
        return [(bell, min(bell + minutes, end)) for start, end in free for bell in bells if start <= bell < end]
