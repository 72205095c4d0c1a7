"""The best places for one pupil in a plan, where need be by shifting one or two others. None breaks a rule."""

import math
from collections.abc import Collection, Iterator
from functools import cache
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from solver.plan import Placement
from solver.timetable import Change, Timetable, Week, without

# In ranking places, a pupil who must shift weighs as much as this much driving a week.
SHIFT_M = 5000
# Limits on the search for shifts. Places that need none are always all looked at.
_ASSISTANTS_TO_MAKE_ROOM = 16
_ASSISTANTS_IN_A_CHAIN = 8
_ASSISTANTS_TO_LAND_WITH = 24
_CHAINS = 40


class Place(NamedTuple):
    placement: Placement
    shifts: dict[str, Placement]  # the other pupils who move, and where to
    extra_m: int

    @property
    def weight_m(self) -> int:
        return self.extra_m + SHIFT_M * len(self.shifts)


class _Opening(NamedTuple):
    """A way into one assistant's week."""

    extra_m: int
    placement: Placement
    pushed_out: tuple[str, ...]
    week: Week


def best_places(
    timetable: Timetable, pupil: str, pinned: Collection[str] = (), only: str | None = None, count: int = 5
) -> list[Place]:
    """Best first, each another assistant or other days than the rest and than the pupil has now.

    The best place that shifts nobody is always among them. `only` asks about one assistant.
    """
    rest = timetable.changed(timetable.taken_out(pupil))
    # One more than asked for, as one of them may be where the pupil is now.
    ways = _Search(rest, pinned, count + 1).ways_in(pupil, only)
    ways.pop(timetable.placement(pupil), None)  # type: ignore[arg-type]
    # Costed again as they would be applied, which can put a day in another order than the search had it.
    places = sorted(
        (
            way._replace(extra_m=timetable.extra_m(change))
            for way in ways.values()
            if _keeps_ceilings(timetable, change := timetable.reseated({pupil: way.placement} | way.shifts))
        ),
        key=lambda place: (place.weight_m, len(place.shifts), place.placement),
    )
    best, plain = places[:count], next((place for place in places if not place.shifts), None)
    return best if plain is None or plain in best else [*best[:-1], plain]


def _keeps_ceilings(timetable: Timetable, change: Change) -> bool:
    """A week that is over its ceiling already may stay so, but not grow."""
    return all(
        (ceiling_m := timetable.problem.assistant_by_id[id_].max_week_m) is None
        or timetable.week_m(id_, week) <= max(ceiling_m, timetable.week_m(id_, timetable.weeks[id_]))
        for id_, week in change.items()
    )


class _Search:
    def __init__(self, timetable: Timetable, pinned: Collection[str], count: int) -> None:
        self._timetable, self._problem, self._count = timetable, timetable.problem, count
        self._movable = {id_ for id_, teachers in timetable.teachers.items() if len(teachers) == 1} - set(pinned)
        self._free_hours = {
            id_: sum(max(free, 0) for free in timetable.free_hours(id_, week)) for id_, week in timetable.weeks.items()
        }
        stops = [
            [assistant.home, *(self._problem.pupil_by_id[id_].school for day in week for id_ in day)]
            for assistant, week in zip(self._problem.assistants, timetable.weeks.values(), strict=True)
        ]
        self._stops = np.array([stop for own in stops for stop in own], dtype=int)
        self._first_stops = np.cumsum([0, *map(len, stops)])[:-1]
        self._patterns = cache(lambda pupil: self._problem.day_patterns(self._problem.pupil_by_id[pupil]))
        self._nearest = cache(self._find_nearest)
        self._openings = cache(lambda *question: sorted(self._find_openings(*question)))
        self._landings = cache(self._find_landings)
        self._best: dict[Placement, Place] = {}
        self._to_beat_m = math.inf

    def ways_in(self, pupil: str, only: str | None) -> dict[Placement, Place]:
        assistants = [id_ for id_ in self._nearest(pupil) if only in (None, id_)]
        firsts = [
            opening
            for rank, id_ in enumerate(assistants)
            for opening in self._openings(pupil, id_, self._timetable.weeks[id_], 2 * (rank < _ASSISTANTS_TO_MAKE_ROOM))
        ]
        for first in sorted(firsts, key=lambda first: (len(first.pushed_out), first.extra_m)):
            for waiting in permutations(first.pushed_out):
                self._finish([first], waiting)
        chains = sorted((first for first in firsts if len(first.pushed_out) == 1), key=self._detour_m)
        for first in chains[:_CHAINS]:
            for second in self._second_openings(first):
                self._finish([first, second], second.pushed_out)
        return self._best

    def _detour_m(self, opening: _Opening) -> int:
        """What the newcomer adds, as if whoever is pushed out will cost elsewhere what they did here."""
        id_ = opening.placement.assistant
        rest = without(self._timetable.weeks[id_], opening.pushed_out)
        return self._timetable.week_m(id_, opening.week) - self._timetable.week_m(id_, rest)

    def _second_openings(self, first: _Opening) -> Iterator[_Opening]:
        (pupil,), change = first.pushed_out, {first.placement.assistant: first.week}
        for id_ in self._nearest(pupil)[:_ASSISTANTS_IN_A_CHAIN]:
            openings = self._openings(pupil, id_, self._timetable.week(id_, change), 1)
            yield from (opening for opening in openings if opening.pushed_out)

    def _finish(self, steps: list[_Opening], waiting: tuple[str, ...]) -> None:
        """Give those who are still waiting the nearest free hours, and keep the result if it is a better way in."""
        change = {step.placement.assistant: step.week for step in steps}
        shifted = (*steps[0].pushed_out, *waiting) if len(steps) > 1 else waiting
        known = self._best.get(steps[0].placement)
        to_beat_m = min(self._to_beat_m, known.weight_m if known else math.inf) - SHIFT_M * len(shifted)
        for pupil in waiting:
            # A further visit hardly ever shortens a day, so what is too far already stays too far.
            if sum(step.extra_m for step in steps) >= to_beat_m or not (landing := self._landing(pupil, change)):
                return
            steps = [*steps, landing]
            change[landing.placement.assistant] = landing.week
        shifts = {pupil: step.placement for pupil, step in zip(shifted, steps[1:], strict=True)}
        place = Place(steps[0].placement, shifts, sum(step.extra_m for step in steps))
        is_better = known is None or place.weight_m < known.weight_m
        if is_better and all(placement != self._timetable.placement(id_) for id_, placement in shifts.items()):
            self._best[place.placement] = place
            if len(self._best) >= self._count:
                self._to_beat_m = sorted(best.weight_m for best in self._best.values())[self._count - 1]

    def _landing(self, pupil: str, change: Change) -> _Opening | None:
        untouched = (landing for landing in self._landings(pupil) if landing.placement.assistant not in change)
        best = next(untouched, None)
        for id_, week in change.items():
            if (found := self._openings(pupil, id_, week, 0)) and (best is None or found[0] < best):
                best = found[0]
        return best

    def _find_landings(self, pupil: str) -> list[_Opening]:
        hours = self._problem.pupil_by_id[pupil].week_hours
        roomy = [id_ for id_ in self._nearest(pupil) if self._free_hours[id_] >= hours][:_ASSISTANTS_TO_LAND_WITH]
        return sorted(found for id_ in roomy for found in self._openings(pupil, id_, self._timetable.weeks[id_], 0)[:1])

    def _find_nearest(self, pupil: str) -> list[str]:
        """The assistants who may teach the pupil, by how close they come to the school."""
        terms, assistants = self._problem.pupil_by_id[pupil], self._problem.assistants
        if not assistants:
            return []
        metres = np.minimum.reduceat(self._problem.distances_m[terms.school, self._stops], self._first_stops)
        order = np.argsort(metres, kind="stable").tolist()
        return [assistants[index].id for index in order if terms.allows(assistants[index])]

    def _find_openings(self, pupil: str, assistant: str, week: Week, most_pushed_out: int) -> Iterator[_Opening]:
        timetable, terms = self._timetable, self._problem.pupil_by_id[pupil]
        teacher = self._problem.assistant_by_id[assistant]
        if not terms.allows(teacher):
            return
        free, before_m = timetable.free_hours(assistant, week), timetable.week_m(assistant, week)
        for days in self._patterns(pupil):
            lacking = {day: terms.hours - free[day] for day in days if free[day] < terms.hours}
            for pushed_out in self._ways_to_free(week, lacking, most_pushed_out):
                placement = Placement(assistant, days)
                after = timetable.seated(without(week, pushed_out) if pushed_out else week, pupil, placement)
                if teacher.max_week_m is None or _keeps_ceilings(timetable, {assistant: after}):
                    yield _Opening(timetable.week_m(assistant, after) - before_m, placement, pushed_out, after)

    def _ways_to_free(self, week: Week, lacking: dict[int, int], most: int) -> list[tuple[str, ...]]:
        """The groups of pupils whose leaving frees the hours lacking on each day, with nobody in them needlessly."""
        if not lacking:
            return [()]
        if not most:
            return []

        def frees_enough(group: tuple[str, ...]) -> bool:
            return all(
                self._timetable.hours(tuple(id_ for id_ in week[day] if id_ in group)) >= hours
                for day, hours in lacking.items()
            )

        candidates = sorted({id_ for day in lacking for id_ in week[day] if id_ in self._movable})
        alone: list[tuple[str, ...]] = [(id_,) for id_ in candidates if frees_enough((id_,))]
        others = [id_ for id_ in candidates if (id_,) not in alone] if most > 1 else []
        return alone + [pair for pair in combinations(others, 2) if frees_enough(pair)]
