"""An assistant's day on a date, put to the solver. It has a clock, also where the plan has none."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from planning.formats.clock import STEP_MINUTES
from planning.geo.estimate import driving_estimate_s
from planning.models import Snapshot
from planning.scenarios.queries.snapshots import Frozen, thaw
from solver.clock import Clock, TravelMode, Week
from solver.itinerary import Itinerary, itinerary_of
from solver.plan import Route, Stop
from solver.problem import Problem, Pupil

_STEP_S = 60 * STEP_MINUTES
_MOST_REMEMBERED = 20_000


class Booking(NamedTuple):
    """A visit or a meeting in her day. Times are minutes after midnight."""

    school_id: int
    start: int
    end: int
    hours: float = 0  # periods of teaching


class DayProblems:
    """The places, driving times and assistants of one snapshot. Shared between threads."""

    def __init__(self, frozen: Frozen) -> None:
        clock = frozen.problem.clock or Clock(TravelMode(durations_s=_whole_minutes_s(frozen)), start_step_s=_STEP_S)
        # On a date, meetings are bookings like any other: an absence may have taken them out.
        self.problem = replace(frozen.problem, pupils=(), clock=replace(clock, meetings=()))
        self.rows = {place.id: row for row, place in enumerate(frozen.places) if place.kind == "school"}
        self.itinerary = lru_cache(_MOST_REMEMBERED)(self._itinerary)

    def day(self, assistant_id: int, weekday: int, bookings: Sequence[Booking], *more: Pupil) -> tuple[Problem, Route]:
        """A problem with only her, a pupil for each booking, and `more`; and her route. Its ids are the indexes."""
        assistant, parts = self.problem.assistant_by_id[str(assistant_id)], self.problem.parts_per_hour
        pupils = [
            Pupil(str(index), self.rows[school_id], 1, round(hours * parts), duration_s=60 * (end - start))
            for index, (school_id, start, end, hours) in enumerate(bookings)
        ]
        stops = (Stop(str(index), 60 * booking.start) for index, booking in enumerate(bookings))
        problem = replace(self.problem, assistants=(assistant,), pupils=(*pupils, *more))
        return problem, Route.of(assistant.id, weekday, stops)

    def _itinerary(self, assistant_id: int, weekday: int, bookings: tuple[Booking, ...]) -> Itinerary:
        problem, route = self.day(assistant_id, weekday, bookings)
        return itinerary_of(problem, route.assistant, weekday, route.stops, Week.A)


def day_problems(snapshot: Snapshot) -> DayProblems:
    return _day_problems(snapshot.digest)


@lru_cache(maxsize=16)
def _day_problems(digest: str) -> DayProblems:
    return DayProblems(thaw(Snapshot(digest=digest)))


def _whole_minutes_s(frozen: Frozen) -> np.ndarray:
    """As the suggested times of a plan by hours count them."""
    seconds = driving_estimate_s(frozen.problem.distances_m) if frozen.seconds is None else frozen.seconds
    return (-(-seconds // 60) * 60).astype(np.int32)
