"""Whether one assistant's week can hold her pupils at all, however many visits change.

It fills one day after another, and gives up once the days so far leave more hours unused than the week can spare.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from solver.clock import Week
from solver.plan import Stop
from solver.repair.days import DayDraft, DayMender
from solver.repair.terms import Effort
from solver.timetable import Timetable

Visits = tuple[tuple[int, Stop], ...]  # one way to visit a pupil: days and stops
_Choices = tuple[tuple[Visits, ...], ...]  # for each pupil


class Packing:
    def __init__(
        self,
        timetable: Timetable,
        days: DayMender,
        effort: Effort,
        week: Sequence[DayDraft],
        ways: Mapping[str, list[Visits]],
    ) -> None:
        """`week` has the visits that she has now. `ways` has each pupil's, with those to try first in front."""
        self._timetable, self._days, self._effort = timetable, days, effort
        self._choices: _Choices = tuple(map(tuple, ways.values()))
        self._hours = {
            stop: timetable.mean_hours(((stop,),)) for own in ways.values() for way in own for _, stop in way
        }
        self._week = sorted(week, key=self._ease)
        self._most_hours = [self._fullest(day) for day in self._week]
        needed = sum(
            min((sum(self._hours[stop] for _, stop in way) for way in own), default=0) for own in ways.values()
        )
        self._spare_hours = sum(self._most_hours) - needed
        self._works = cache(self._check)
        self._failed: set[tuple[int, _Choices]] = set()

    @property
    def has_hours(self) -> bool:
        """A quick test that ignores the clock."""
        if self._spare_hours < 0 or not all(self._choices):
            return False
        # Visits of every other week are dealt over the two weeks, and the fuller one must fit as well.
        dealt, spare_hours = {0}, sum(self._days.most_hours(*day[:2]) for day in self._week)
        for own in self._choices:
            hours = min(self._timetable.hours(tuple(stop for _, stop in way)) for way in own)
            if own[0][0][1].week == Week.BOTH:
                spare_hours -= hours
            else:
                dealt |= {in_a + hours for in_a in dealt}
        return any(max(in_a, max(dealt) - in_a) <= spare_hours for in_a in dealt)

    def is_possible(self) -> bool:
        return self.has_hours and self._fills(0, self._choices, self._spare_hours)

    def _ease(self, day: DayDraft) -> tuple[bool, float]:
        """Days that are in trouble come first, and then those with least school time for each of her hours."""
        pupils = self._timetable.problem.pupil_by_id
        windows = filter(None, (pupils[stop.pupil].windows for stop in self._hours))
        free_s = max((sum(until_s - from_s for from_s, until_s in own[day.day]) for own in windows), default=0)
        return not self._days.least_changes(day), free_s / max(self._days.most_hours(day.assistant, day.day), 1)

    def _fullest(self, day: DayDraft) -> float:
        """The most of her hours that some of these visits add up to."""
        most, sums = self._days.most_hours(day.assistant, day.day), {0.0}
        for own in self._choices:
            hours = {self._hours[stop] for way in own for on, stop in way if on == day.day}
            sums |= {total + more for total in sums for more in hours if total + more <= most}
        return max(sums)

    def _fills(self, done: int, choices: _Choices, spare_hours: float) -> bool:
        if done == len(self._week):
            return True
        if (done, choices) in self._failed:
            return False
        day, most = self._week[done], self._most_hours[done]
        # For each pupil: his visit on this day or None, and the ways in which his week can then go on.
        splits: list[dict[Stop | None, dict[Visits, None]]] = [{} for _ in choices]
        for split, own in zip(splits, choices, strict=True):
            for way in own:
                rest = tuple([visit for visit in way if visit[0] != day.day])
                split.setdefault(dict(way).get(day.day), {})[rest] = None
        self._effort.spend(len(choices))
        # Those who must be visited on this day come first.
        visits = tuple(sorted((tuple(split) for split in splits if any(split)), key=lambda own: None in own))
        for stops in self._sets(day, visits, (), most - spare_hours):
            taken = {stop.pupil: stop for stop in stops}
            rests = tuple(
                tuple(split[next((s for s in split if s and taken.get(s.pupil) == s), None)]) for split in splits
            )
            if self._fills(done + 1, rests, spare_hours - most + sum(map(self._hours.__getitem__, stops))):
                return True
        self._failed.add((done, choices))
        return False

    def _sets(
        self,
        day: DayDraft,
        splits: tuple[tuple[Stop | None, ...], ...],
        stops: tuple[Stop, ...],
        least_hours: float,
    ) -> Iterator[tuple[Stop, ...]]:
        """The sets of visits that work on this day and have at least these hours."""
        self._effort.spend()
        if not splits:
            yield from [stops] * (least_hours <= 0)
            return
        for stop in splits[0]:
            if stop is None:
                yield from self._sets(day, splits[1:], stops, least_hours)
            elif self._works(day, more := (*stops, stop)):
                yield from self._sets(day, splits[1:], more, least_hours - self._hours[stop])

    def _check(self, day: DayDraft, stops: tuple[Stop, ...]) -> bool:
        if self._timetable.hours(stops) > self._days.most_hours(day.assistant, day.day):
            return False
        kept = tuple(stop for stop in day.kept if stop in stops)
        return self._days.is_possible(day._replace(kept=kept, new=tuple(sorted(set(stops) - set(kept)))))
