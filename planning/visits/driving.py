"""The legs, driving times and lunch of an assistant's day on a date, as the solver works them out."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import cache, cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from django.core.exceptions import ValidationError

from planning.formats.clock import DAY_MINUTES, STEP_MINUTES, on_next_mark
from planning.geo.estimate import driving_estimate_s
from planning.models import (
    Assistant,
    AssistantTerms,
    DayStop,
    Institute,
    KmSource,
    Place,
    School,
    Site,
    StatedLeg,
    Transport,
)
from planning.places.distances import Measured, describe_sources, measure_unstated
from planning.places.sites import PlaceKey, sites_of
from planning.scenarios.terms import lunch_of
from solver import problem as solver
from solver.check import Rule, clock_faults
from solver.clock import Clock, Span, TravelMode, Week
from solver.itinerary import Activity, drive_s, itinerary_of
from solver.openings import openings_in_time
from solver.plan import Stop

_Ends = tuple[int | None, int | None]  # from one school to another; None is home
_Leg = tuple[int, int, str]  # metres, seconds by car, source
_Route = tuple[list[DayStop], tuple[int, ...]]  # the stops with home as the last, and the start and end of lunch


class FreeStarts(NamedTuple):
    """A stretch of starts at which a visit fits in an assistant's day."""

    first: int
    last: int
    snug: int  # the one that leaves least waiting
    extra_m: int


class Driving:
    """Routes between the homes of these assistants and these schools, as they lay on a date, by today's distances."""

    def __init__(self, institute: Institute, assistant_ids: Collection[int], schools: Sequence[School]) -> None:
        self._institute, self._assistant_ids, self._schools = institute, assistant_ids, schools
        # Most days of a year are like another.
        self._route, self.free_starts = cache(self._new_route), cache(self._new_free_starts)
        self._table, self.leg, self._site = cache(self._new_table), cache(self._new_leg), cache(self._find_site)

    def route(
        self,
        assistant_id: int,
        terms: AssistantTerms | None,
        transport: str,
        stops: tuple[DayStop, ...],
        driven: Sequence[DayStop] = (),
        day: date = date.max,
    ) -> _Route:
        """The stops with their legs. A leg that is also among the `driven` stops keeps its metres."""
        if not stops:
            return [], ()
        return self._route(assistant_id, terms, transport, stops, tuple(driven), self.like_day(day))

    def like_day(self, day: date) -> date:
        """A date that stands for all days on which every home and school lay where it did on `day`."""
        return self._last_days[bisect_left(self._last_days, day)]

    def _new_route(
        self,
        assistant_id: int,
        terms: AssistantTerms | None,
        transport: str,
        stops: tuple[DayStop, ...],
        driven: tuple[DayStop, ...],
        on: date,
    ) -> _Route:
        kept, legs = {(a.school_id, b.school_id): b for a, b in pairwise([DayStop(None, 0, 0), *driven])}, {}
        in_order = list(pairwise([None, *(stop.school_id for stop in stops), None]))
        for ends in in_order:
            legs[ends] = self.leg(assistant_id, ends, transport, on)
            if known := kept.get(ends):
                seconds = legs[ends][1] if known.leg_m == legs[ends][0] else int(driving_estimate_s(known.leg_m))
                legs[ends] = known.leg_m, seconds, known.source
        problem = self._problem(terms, transport, stops, legs)
        day = itinerary_of(problem, "", 0, _solver_stops(stops), Week.A)
        # A day that leaves too little time to park can still be driven, so the checker gets no margin for that.
        tight = replace(problem, clock=problem.clock and replace(problem.clock, change_s=0))
        faults = clock_faults(tight, itinerary_of(tight, "", 0, _solver_stops(stops), Week.A))
        late_s = {fault.pupil: fault.excess for fault in faults if fault.rule == Rule.LATE_ARRIVAL}
        route = [
            DayStop(*stop[:4], to.leg_m, _minutes(to.drive_s), legs[in_order[at]][2], _minutes(late_s.get(str(at), 0)))
            for at, (stop, to) in enumerate(zip(stops, day.appointments, strict=True))
        ]
        back = max(stop.end for stop in stops) + _minutes(day.home_drive_s)
        route.append(DayStop(None, back, back, None, day.home_leg_m, _minutes(day.home_drive_s), legs[in_order[-1]][2]))
        breaks = (entry for entry in day.timeline() if entry.activity == Activity.LUNCH)
        return route, next(((entry.start_s // 60, entry.end_s // 60) for entry in breaks), ())

    def _new_free_starts(
        self,
        terms: AssistantTerms,
        weekday: int,
        stops: tuple[DayStop, ...],
        new: DayStop,
        windows_s: tuple[Span, ...],
        busy: tuple[Span, ...],
        now: int | None,
    ) -> list[FreeStarts]:
        """Where a visit as long as `new` fits among the stops. With `now` the assistant sets off no earlier."""
        places, id_ = [None, *(stop.school_id for stop in stops), None], terms.assistant_id
        if self.distance_m(id_, None, new.school_id) == math.inf:
            return []
        wanted = [*pairwise(places), *product(places, [new.school_id]), *product([new.school_id], places)]
        legs = {ends: self.leg(id_, ends, terms.transport, date.max) for ends in wanted}
        problem = self._problem(terms, terms.transport, (*stops, new), legs)
        shift = 60 * (terms.earliest[weekday] or 0), 60 * (terms.latest[weekday] or DAY_MINUTES)
        assistant, pupil = replace(problem.assistants[0], shifts=(shift,)), problem.pupils[-1]
        pupils = (*problem.pupils[:-1], replace(pupil, windows=(windows_s,)))
        problem, found = replace(problem, assistants=(assistant,), pupils=pupils), []
        busy_s = [(60 * start, 60 * end) for start, end in busy]
        for at in openings_in_time(problem, "", 0, _solver_stops(stops), Stop(pupil.id), busy_s):
            first, last = _minutes(at.first_s), at.last_s // 60
            if now is not None:
                origins = [pupils[at.position - 1].school] if at.position else []
                # The assistant is at home before her first stop, and may be after her last.
                if not at.position or (at.position == len(stops) and stops[-1].end < now):
                    origins.append(assistant.home)
                drive = max(drive_s(problem, assistant, origin, pupil.school) for origin in origins)
                first = max(first, on_next_mark(now + max(_minutes(drive), 1)))
            if first <= last:
                found.append(FreeStarts(first, last, max(first, (at.visit.start_s or 0) // 60), at.extra_m))
        return found

    def distance_m(self, assistant_id: int, origin: int | None, to: int | None) -> float:
        """The measured metres by car from a school or, for None, from home. Infinite if a place has no position."""
        rows, measured, _exactness = self._table(Transport.CAR)
        here, there = (rows.get((key, None)) for key in _keys(assistant_id, (origin, to)))
        return math.inf if here is None or there is None else measured.metres.item(here, there)

    def sites(self, assistant_id: int, ends: _Ends, day: date) -> list[Site]:
        """The ends of a leg on that date, lowest id first. An erased place has none."""
        found = (self._site(key, day) for key in _keys(assistant_id, ends))
        return sorted(filter(None, found), key=lambda site: site.pk)

    def _new_leg(self, assistant_id: int, ends: _Ends, transport: str, day: date) -> _Leg:
        """A leg as the assistant has stated it, else as a colleague last stated it, else as measured."""
        metres, seconds, source = self.measured_leg(assistant_id, ends, transport, day)
        sites = tuple(site.pk for site in self.sites(assistant_id, ends, day))
        if figures := self._stated.get((sites, transport == Transport.BIKE)):
            metres = figures.get(assistant_id, [*figures.values()][-1])
            has_time = source != KmSource.ESTIMATE and self._table(transport)[1].seconds is not None
            return metres, seconds if has_time else int(driving_estimate_s(metres)), KmSource.STATED
        return metres, seconds, source

    def measured_leg(self, assistant_id: int, ends: _Ends, transport: str, day: date) -> _Leg:
        """A leg without any stated figure. A place that has no position, or is erased, adds no km."""
        if ends[0] == ends[1]:
            return 0, 0, ""
        rows, measured, exactness = self._table(transport)
        sites = ((key, self._site(key, day)) for key in _keys(assistant_id, ends))
        here, there = (rows.get((key, site.last_day if site else None)) for key, site in sites)
        if here is None or there is None:
            return 0, 0, KmSource.ESTIMATE
        metres = measured.metres.item(here, there)
        seconds = int(driving_estimate_s(metres)) if measured.seconds is None else measured.seconds.item(here, there)
        return metres, seconds, KmSource.values[exactness.item(here, there)]

    def _problem(
        self, terms: AssistantTerms | None, transport: str, stops: Sequence[DayStop], legs: dict[_Ends, _Leg]
    ) -> solver.Problem:
        """The solver's problem for one assistant's day, with a pupil for each stop. The ids are the indexes."""
        places = [None, *dict.fromkeys(stop.school_id for stop in stops)]
        metres, seconds = np.zeros((2, len(places), len(places)), np.int32)
        for ends, leg in legs.items():
            cell = tuple(map(places.index, ends))
            metres[cell], seconds[cell] = leg[:2]
        pupils = tuple(
            solver.SolverPupil(str(at), places.index(stop.school_id), 1, 0, duration_s=60 * (stop.end - stop.start))
            for at, stop in enumerate(stops)
        )
        travel = TravelMode(durations_s=seconds)
        if transport == Transport.BIKE:
            km_h, most_km = (terms and terms.bike_km_h) or self._institute.bike_km_h, terms and terms.max_ride_km
            travel = TravelMode(round(3600 / km_h), max_leg_m=1000 * most_km if most_km else None)
        clock = Clock(travel, {}, 60 * self._institute.parking_minutes, 60 * STEP_MINUTES)
        lunch = lunch_of(self._institute, terms.break_minutes if terms else None)
        return solver.Problem(1, 1, metres, (solver.SolverAssistant("", 0, (0,), lunch=lunch),), pupils, clock=clock)

    def _find_site(self, key: PlaceKey, day: date) -> Site | None:
        return next((site for site in self._sites.get(key, ()) if day <= (site.last_day or date.max)), None)

    @cached_property
    def places(self) -> list[Place]:
        return [*Assistant.objects.filter(pk__in=self._assistant_ids), *self._schools]

    @cached_property
    def _sites(self) -> dict[PlaceKey, list[Site]]:
        return sites_of(self.places)

    @cached_property
    def _last_days(self) -> list[date]:
        return sorted({date.max, *(site.last_day for own in self._sites.values() for site in own if site.last_day)})

    @cached_property
    def _stated(self) -> dict[tuple[tuple[int, ...], bool], dict[int, int]]:
        """Metres by the two sites and whether it is by bike, and then by assistant, the latest last."""
        found: dict[tuple[tuple[int, ...], bool], dict[int, int]] = {}
        rows = StatedLeg.objects.values_list("one", "other", "transport", "assistant", "distance_m")
        for one, other, transport, assistant_id, metres in rows:
            found.setdefault(((one, other), transport == Transport.BIKE), {})[assistant_id] = metres
        return found

    def _new_table(self, transport: str) -> tuple[dict[tuple[PlaceKey, date | None], int], Measured, np.ndarray]:
        """The measured distances, with the row of each place and, by its last day, of each former site."""
        places: dict[tuple[PlaceKey, date | None], Place] = {((p.kind, p.pk), None): p for p in self.places}
        places |= {(key, site.last_day): site.as_place() for key, own in self._sites.items() for site in own[:-1]}
        try:
            measured = measure_unstated([*places.values()], transport)
        except ValidationError:
            places = {key: place for key, place in places.items() if place.point}
            measured = measure_unstated([*places.values()], transport)
        return {key: row for row, key in enumerate(places)}, *measured


def describe_km(sources: Iterable[str]) -> str:
    """Sentences that say where km with these `KmSource`s come from."""
    return describe_sources({"imported" if source == KmSource.SHEET else source: 1 for source in sources} | {"map": 1})


def route_values(stops: Sequence[DayStop], lunch: Sequence[int]) -> dict[str, object]:
    """The fields of a workday with this route."""
    return {
        "stop_rows": [list(stop) for stop in stops],
        "lunch": list(lunch),
        "distance_m": sum(stop.leg_m for stop in stops),
        "source": min(filter(None, (stop.source for stop in stops)), key=KmSource.values.index, default=""),
        "is_late": any(stop.late_minutes for stop in stops),
    }


def _keys(assistant_id: int, ends: _Ends) -> list[PlaceKey]:
    return [(School.kind, id_) if id_ else (Assistant.kind, assistant_id) for id_ in ends]


def _minutes(seconds: int) -> int:
    return math.ceil(seconds / 60)


def _solver_stops(stops: Sequence[DayStop]) -> list[Stop]:
    return [Stop(str(at), 60 * stop.start) for at, stop in enumerate(stops)]
