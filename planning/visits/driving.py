"""The legs, driving times and lunch of an assistant's day on a date, as the solver works them out."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from django.core.exceptions import ValidationError

from planning.formats.clock import STEP_MINUTES
from planning.geo.estimate import driving_estimate_s
from planning.models import Assistant, AssistantTerms, DayStop, Institute, KmSource, Place, School, Transport
from planning.places.services.distances import Measured, exactness_of, measure
from planning.scenarios.queries.terms import lunch_of
from solver import problem as solver
from solver.check import Rule
from solver.check_clock import clock_faults
from solver.clock import Clock, TravelMode, Week
from solver.itinerary import Activity, itinerary_of
from solver.plan import Stop

_Leg = tuple[int, int, str]  # metres, seconds by car, source
_Route = tuple[list[DayStop], tuple[int, ...]]  # the stops with home as the last, and the start and end of lunch


class Driving:
    """Routes between the homes of these assistants and these schools, by today's distances."""

    def __init__(self, institute: Institute, assistant_ids: Collection[int], schools: Sequence[School]) -> None:
        self._institute, self._assistant_ids, self._schools = institute, assistant_ids, schools
        # Most days of a year are like another.
        self._route = cache(self._new_route)

    def route(
        self,
        assistant_id: int,
        terms: AssistantTerms | None,
        transport: str,
        stops: tuple[DayStop, ...],
        driven: Sequence[DayStop] = (),
    ) -> _Route:
        """The stops with their legs. A leg that is also among the `driven` stops keeps its metres."""
        return self._route(assistant_id, terms, transport, stops, tuple(driven)) if stops else ([], ())

    def _new_route(
        self,
        assistant_id: int,
        terms: AssistantTerms | None,
        transport: str,
        stops: tuple[DayStop, ...],
        driven: tuple[DayStop, ...],
    ) -> _Route:
        places = [None, *dict.fromkeys(stop.school_id for stop in stops)]
        metres, seconds = np.zeros((2, len(places), len(places)), np.int32)
        kept = {(a and a.school_id, b.school_id): b for a, b in pairwise([None, *driven])}
        sources = []
        for origin, to in pairwise([None, *(stop.school_id for stop in stops), None]):
            leg = self._leg(assistant_id, origin, to)
            if (known := kept.get((origin, to))) and known.leg_m != leg[0]:
                leg = known.leg_m, int(driving_estimate_s(known.leg_m)), known.source
            metres[places.index(origin), places.index(to)], seconds[places.index(origin), places.index(to)] = leg[:2]
            sources.append(leg[2])
        pupils = tuple(
            solver.Pupil(str(at), places.index(stop.school_id), 1, 0, duration_s=60 * (stop.end - stop.start))
            for at, stop in enumerate(stops)
        )
        lunch = lunch_of(self._institute, terms and terms.break_minutes)
        clock = Clock(TravelMode(durations_s=seconds), {}, 60 * self._institute.parking_minutes, 60 * STEP_MINUTES)
        if transport == Transport.BIKE:
            km_h = (terms and terms.bike_km_h) or self._institute.bike_km_h
            clock = replace(clock, travel=TravelMode(round(3600 / km_h)))
        problem = solver.Problem(1, 1, metres, (solver.Assistant("", 0, (0,), lunch=lunch),), pupils, clock=clock)
        day = itinerary_of(problem, "", 0, [Stop(str(at), 60 * stop.start) for at, stop in enumerate(stops)], Week.A)
        late_s = {fault.pupil: fault.excess for fault in clock_faults(problem, day) if fault.rule == Rule.LATE_ARRIVAL}
        route = [
            DayStop(*stop[:4], to.leg_m, _minutes(to.drive_s), sources[at], _minutes(late_s.get(str(at), 0)))
            for at, (stop, to) in enumerate(zip(stops, day.appointments, strict=True))
        ]
        back = max(stop.end for stop in stops) + _minutes(day.home_drive_s)
        route.append(DayStop(None, back, back, None, day.home_leg_m, _minutes(day.home_drive_s), sources[-1]))
        breaks = (entry for entry in day.timeline() if entry.activity == Activity.LUNCH)
        return route, next(((entry.start_s // 60, entry.end_s // 60) for entry in breaks), ())

    def _leg(self, assistant_id: int, origin: int | None, to: int | None) -> _Leg:
        """None is her home. A place that has no position, or is erased, adds no km."""
        rows, measured, exactness = self._table
        here, there = (rows.get(("school", id_) if id_ else ("assistant", assistant_id)) for id_ in (origin, to))
        if origin == to:
            return 0, 0, ""
        if here is None or there is None:
            return 0, 0, KmSource.ESTIMATE
        metres = measured.metres.item(here, there)
        seconds = int(driving_estimate_s(metres)) if measured.seconds is None else measured.seconds.item(here, there)
        return metres, seconds, KmSource.values[exactness.item(here, there)]

    @cached_property
    def _table(self) -> tuple[dict[tuple[str, int], int], Measured, np.ndarray]:
        places: list[Place] = [*Assistant.objects.filter(pk__in=self._assistant_ids), *self._schools]
        try:
            measured = measure(places)
        except ValidationError:
            places = [place for place in places if place.point]
            measured = measure(places)
        return {(place.kind, place.pk): row for row, place in enumerate(places)}, measured, exactness_of(places)


def _minutes(seconds: int) -> int:
    return math.ceil(seconds / 60)
