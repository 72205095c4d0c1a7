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
from solver.clock import Clock, Span, TravelMode, Week
from solver.itinerary import Itinerary, itinerary_of
from solver.openings import openings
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


class FreeStarts(NamedTuple):
    """A stretch of starts at which a visit fits in her day."""

    first: int
    last: int
    snug: int  # the one that leaves least waiting
    extra_m: int


class DayProblems:
    """The places, driving times and assistants of one snapshot. Shared between threads."""

    def __init__(self, frozen: Frozen) -> None:
        clock = frozen.problem.clock or Clock(TravelMode(durations_s=_whole_minutes_s(frozen)), start_step_s=_STEP_S)
        # On a date, meetings are bookings like any other: an absence may have taken them out.
        self.problem = replace(frozen.problem, pupils=(), clock=replace(clock, meetings=()))
        self.rows = {place.id: row for row, place in enumerate(frozen.places) if place.kind == "school"}
        self.itinerary = lru_cache(_MOST_REMEMBERED)(self._itinerary)
        self.gaps = lru_cache(_MOST_REMEMBERED)(self._gaps)
        self.schools_within = lru_cache(_MOST_REMEMBERED)(self._schools_within)

    def works(self, assistant_id: int, weekday: int, hours: float) -> bool:
        """Whether she has so many teaching hours on that day."""
        assistant = self.problem.assistant_by_id.get(str(assistant_id))
        return assistant is not None and round(hours * self.problem.parts_per_hour) <= assistant.hours[weekday] > 0

    def _day(self, assistant_id: int, weekday: int, bookings: Sequence[Booking], *more: Pupil) -> tuple[Problem, Route]:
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
        problem, route = self._day(assistant_id, weekday, bookings)
        return itinerary_of(problem, route.assistant, weekday, route.stops, Week.A)

    def _gaps(
        self,
        assistant_id: int,
        weekday: int,
        bookings: tuple[Booking, ...],
        visit: Booking,
        windows_s: tuple[Span, ...],
        busy: tuple[Span, ...],
    ) -> list[FreeStarts]:
        """Where a visit as long as this one fits. `busy` is in minutes."""
        hours, windows = round(visit.hours * self.problem.parts_per_hour), (windows_s,) * self.problem.days
        duration_s = 60 * (visit.end - visit.start)
        new = Pupil("new", self.rows[visit.school_id], 1, hours, duration_s=duration_s, windows=windows)
        problem, route = self._day(assistant_id, weekday, bookings, new)
        return [
            FreeStarts(at.first_s // 60, at.last_s // 60, (at.visit.start_s or 0) // 60, at.extra_m)
            for at in openings(problem, route, Stop(new.id), [(60 * start, 60 * end) for start, end in busy])
        ]

    def _schools_within(self, school_id: int, distance_m: int) -> list[int]:
        if school_id not in self.rows:
            return []
        metres = self.problem.distances_m[:, self.rows[school_id]].tolist()
        return [id_ for id_, row in self.rows.items() if metres[row] <= distance_m]


def day_problems(snapshot: Snapshot) -> DayProblems:
    return _day_problems(snapshot.digest)


@lru_cache(maxsize=16)
def _day_problems(digest: str) -> DayProblems:
    return DayProblems(thaw(Snapshot(digest=digest)))


def _whole_minutes_s(frozen: Frozen) -> np.ndarray:
    """As the suggested times of a plan by hours count them."""
    seconds = driving_estimate_s(frozen.problem.distances_m) if frozen.seconds is None else frozen.seconds
    return (-(-seconds // 60) * 60).astype(np.int32)
