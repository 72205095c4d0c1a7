"""Suggested times for a plan by hours, which has an order of visits but no clock."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from solver.clock import Span
from solver.itinerary import Itinerary, TimedStop


class SchoolDay(NamedTuple):
    start_s: int
    end_s: int
    lunch: Span  # (0, 0) if there is none
    period_s: int
    parts_per_hour: int
    step_s: int  # a start after a drive is a multiple of this

    def timed(self, day: Itinerary, drives_s: Sequence[int], agreed_s: Mapping[str, int]) -> Itinerary:
        """Start each visit as agreed, else as early as it can. `drives_s` lead to each visit, and then home."""
        visits: list[TimedStop] = []
        free_s = 0
        for visit, drive_s in zip(day.appointments, drives_s, strict=False):
            arrival_s = math.ceil((free_s + drive_s) / self.step_s) * self.step_s if drive_s else free_s
            first_s, *others_s = self._periods_s(visit)
            start_s = self._after_lunch(max(arrival_s if visits else 0, self.start_s), first_s)
            start_s = agreed_s.get(visit.stop.pupil, start_s) if visit.stop else start_s
            end_s = start_s + first_s
            for length_s in others_s:
                end_s = self._after_lunch(end_s, length_s) + length_s
            visits.append(visit._replace(start_s=start_s, end_s=end_s, drive_s=drive_s))
            free_s = max(end_s, free_s)
        return day._replace(appointments=tuple(visits), home_drive_s=drives_s[-1])

    def pauses_for_lunch(self, visit: TimedStop) -> bool:
        return visit.end_s - visit.start_s > sum(self._periods_s(visit))

    def overrun_s(self, day: Itinerary) -> int:
        """How long after school the day's visits end."""
        return max(0, *(visit.end_s - self.end_s for visit in day.appointments))

    def _periods_s(self, visit: TimedStop) -> list[int]:
        """The length of each period of a visit. Half a period is rounded up to whole minutes."""
        periods = visit.hours / self.parts_per_hour
        return [math.ceil(min(periods - done, 1) * self.period_s / 60) * 60 for done in range(math.ceil(periods))]

    def _after_lunch(self, start_s: int, length_s: int) -> int:
        """A period does not overlap the lunch break. The assistant may drive during the break."""
        opens_s, closes_s = self.lunch
        return closes_s if max(start_s, opens_s) < min(start_s + length_s, closes_s) else start_s
