"""The best places for one pupil in a plan, where need be by shifting one or two others. None breaks a rule."""

import math
from collections.abc import Collection, Iterator
from functools import cache
from itertools import combinations, permutations
from typing import NamedTuple

from solver.plan import Placement
from solver.timetable import Days, NewWeeks, Timetable, Visits, without

# In ranking places, each pupil who must shift weighs as much as this much driving a week.
SHIFT_M = 5000
# And disturbing anyone at all weighs this much more.
DISTURBANCE_M = 15_000
# Limits on the search for shifts. Places that need none are always all looked at.
_ASSISTANTS_TO_MAKE_ROOM = 16
_ASSISTANTS_IN_A_CHAIN = 8
_ASSISTANTS_TO_LAND_WITH = 24
_CHAINS = 40


class PlaceOffer(NamedTuple):
    placement: Placement
    shifts: dict[str, Placement]  # the other pupils who move, and where to
    extra_m: int

    @property
    def weight_m(self) -> int:
        return self.extra_m + _shifts_m(len(self.shifts))


def _shifts_m(count: int) -> int:
    return count and DISTURBANCE_M + SHIFT_M * count


class _Seating(NamedTuple):
    """A pupil's place in one assistant's week, and who must leave it for that."""

    extra_m: int
    placement: Placement
    pushed_out: tuple[str, ...]
    week: Days


def best_places(
    timetable: Timetable, pupil: str, pinned: Collection[str] = (), only: str | None = None, count: int = 5
) -> list[PlaceOffer]:
    """The places, best first. Each has another assistant or other days than the rest, and than the pupil has now.

    The best place that shifts nobody is always among them. `only` asks about one assistant.
    """
    rest = timetable.changed(timetable.taken_out(pupil))
    # One more than asked for, as one of them may be where the pupil is now.
    offers = _PlaceSearch(rest, pinned, count + 1).offers_for(pupil, only)
    offers.pop(timetable.placement(pupil), None)  # type: ignore[arg-type]
    # Costed again as they would be applied, which can put a day in another order than the search had it.
    places = sorted(
        (
            offer._replace(extra_m=timetable.extra_m(change))
            for offer in offers.values()
            # Weeks are searched one assistant at a time, and even a visit less can make a day late.
            if not timetable.new_faults(change := timetable.reseated({pupil: offer.placement} | offer.shifts))
        ),
        key=lambda place: (place.weight_m, len(place.shifts), place.placement),
    )
    best, plain = places[:count], next((place for place in places if not place.shifts), None)
    return best if plain is None or plain in best else [*best[:-1], plain]


class _PlaceSearch:
    def __init__(self, timetable: Timetable, pinned: Collection[str], count: int) -> None:
        self._timetable, self._problem, self._count = timetable, timetable.problem, count
        self._movable = {id_ for id_, teachers in timetable.teachers.items() if len(teachers) == 1} - set(pinned)
        self._free_hours = {
            id_: sum(max(free, 0) for free in timetable.free_hours(id_, week)) for id_, week in timetable.weeks.items()
        }
        self._patterns = cache(lambda pupil: self._problem.day_patterns(self._problem.pupil_by_id[pupil]))
        self._visits = cache(timetable.visit_choices)
        self._seatings = cache(lambda *question: sorted(self._find_seatings(*question)))
        self._landings = cache(self._find_landings)
        self._best: dict[Placement, PlaceOffer] = {}
        self._to_beat_m = math.inf

    def offers_for(self, pupil: str, only: str | None) -> dict[Placement, PlaceOffer]:
        assistants = [id_ for id_ in self._timetable.nearest(pupil) if only in (None, id_)]
        firsts = [
            seating
            for rank, id_ in enumerate(assistants)
            for seating in self._seatings(pupil, id_, self._timetable.weeks[id_], 2 * (rank < _ASSISTANTS_TO_MAKE_ROOM))
        ]
        for first in sorted(firsts, key=lambda first: (len(first.pushed_out), first.extra_m)):
            for waiting in permutations(first.pushed_out):
                self._finish([first], waiting)
        chains = sorted((first for first in firsts if len(first.pushed_out) == 1), key=self._detour_m)
        for first in chains[:_CHAINS]:
            for second in self._second_seatings(first):
                self._finish([first, second], second.pushed_out)
        return self._best

    def _detour_m(self, seating: _Seating) -> int:
        """What the newcomer adds, as if whoever is pushed out will cost elsewhere what they did here."""
        id_ = seating.placement.assistant
        rest = without(self._timetable.weeks[id_], seating.pushed_out)
        return self._timetable.week_m(id_, seating.week) - self._timetable.week_m(id_, rest)

    def _second_seatings(self, first: _Seating) -> Iterator[_Seating]:
        (pupil,), change = first.pushed_out, {first.placement.assistant: first.week}
        for id_ in self._timetable.nearest(pupil)[:_ASSISTANTS_IN_A_CHAIN]:
            seatings = self._seatings(pupil, id_, self._timetable.week(id_, change), 1)
            yield from (seating for seating in seatings if seating.pushed_out)

    def _finish(self, steps: list[_Seating], waiting: tuple[str, ...]) -> None:
        """Give those who are still waiting the nearest free hours, and keep the result if it is a better offer."""
        change = {step.placement.assistant: step.week for step in steps}
        shifted = (*steps[0].pushed_out, *waiting) if len(steps) > 1 else waiting
        known = self._best.get(steps[0].placement)
        to_beat_m = min(self._to_beat_m, known.weight_m if known else math.inf) - _shifts_m(len(shifted))
        for pupil in waiting:
            # A further visit hardly ever shortens a day, so what is too far already stays too far.
            if sum(step.extra_m for step in steps) >= to_beat_m or not (landing := self._landing(pupil, change)):
                return
            steps = [*steps, landing]
            change[landing.placement.assistant] = landing.week
        shifts = {pupil: step.placement for pupil, step in zip(shifted, steps[1:], strict=True)}
        place = PlaceOffer(steps[0].placement, shifts, sum(step.extra_m for step in steps))
        is_better = known is None or place.weight_m < known.weight_m
        # With a clock, whoever lands on the same days again has another time.
        stays = any(placement == self._timetable.placement(id_) for id_, placement in shifts.items())
        if is_better and (self._problem.clock or not stays):
            self._best[place.placement] = place
            if len(self._best) >= self._count:
                self._to_beat_m = sorted(best.weight_m for best in self._best.values())[self._count - 1]

    def _landing(self, pupil: str, change: NewWeeks) -> _Seating | None:
        untouched = (landing for landing in self._landings(pupil) if landing.placement.assistant not in change)
        best = next(untouched, None)
        for id_, week in change.items():
            if (found := self._seatings(pupil, id_, week, 0)) and (best is None or found[0] < best):
                best = found[0]
        return best

    def _find_landings(self, pupil: str) -> list[_Seating]:
        terms = self._problem.pupil_by_id[pupil]
        # One of every other week can take turns in hours that are in use.
        hours = 0 if terms.every_other_week else terms.week_hours
        roomy = [id_ for id_ in self._timetable.nearest(pupil) if self._free_hours[id_] >= hours][
            :_ASSISTANTS_TO_LAND_WITH
        ]
        return sorted(found for id_ in roomy for found in self._seatings(pupil, id_, self._timetable.weeks[id_], 0)[:1])

    def _find_seatings(self, pupil: str, assistant: str, week: Days, most_pushed_out: int) -> Iterator[_Seating]:
        timetable, terms = self._timetable, self._problem.pupil_by_id[pupil]
        teacher = self._problem.assistant_by_id[assistant]
        if not terms.allows(teacher):
            return
        # A week that is over a ceiling already may stay so, but not grow.
        over_hours, most_m, now = 0.0, math.inf, timetable.weeks[assistant]
        if teacher.week_hours is not None:
            most_hours = max(teacher.week_hours - self._problem.meeting_hours(assistant), timetable.mean_hours(now))
            over_hours = timetable.mean_hours(week) + terms.mean_hours - most_hours
        if teacher.max_week_m is not None:
            most_m = max(teacher.max_week_m, timetable.week_m(assistant, now))
        for days in self._patterns(pupil):
            groups = {
                group: None
                for visits in self._visits(pupil, days)
                for group in self._groups_to_push_out(assistant, week, visits, most_pushed_out, over_hours)
            }
            for pushed_out in [()] if () in groups else groups:
                placement = Placement(assistant, days)
                after = timetable.seated(without(week, pushed_out) if pushed_out else week, pupil, placement, {})
                if (after_m := timetable.week_m(assistant, after)) <= most_m:
                    yield _Seating(after_m - timetable.week_m(assistant, week), placement, pushed_out, after)

    def _groups_to_push_out(
        self, assistant: str, week: Days, visits: Visits, most: int, over_hours: float
    ) -> list[tuple[str, ...]]:
        """The groups of pupils whose leaving makes room for the visits, with nobody in them needlessly."""
        fits = self._timetable.fits
        if not most:
            return [()] * (over_hours <= 0 and all(fits(assistant, day, week[day], visit, {}) for day, visit in visits))
        blocked = [(day, visit) for day, visit in visits if not fits(assistant, day, week[day], visit, {})]
        if not blocked and over_hours <= 0:
            return [()]

        def frees_enough(group: tuple[str, ...]) -> bool:
            return sum(self._problem.pupil_by_id[id_].mean_hours for id_ in group) >= over_hours and all(
                fits(assistant, day, tuple([stop for stop in week[day] if stop.pupil not in group]), visit, {})
                for day, visit in blocked
            )

        days = week if over_hours > 0 else [week[day] for day, _ in blocked]
        candidates = sorted({stop.pupil for day in days for stop in day} & self._movable)
        alone: list[tuple[str, ...]] = [(id_,) for id_ in candidates if frees_enough((id_,))]
        others = [id_ for id_ in candidates if (id_,) not in alone] if most > 1 else []
        return alone + [pair for pair in combinations(others, 2) if frees_enough(pair)]
