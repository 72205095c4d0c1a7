"""The fewest changed visits with which one assistant can teach a given set of pupils.

It starts from the week as it is. A day that does not work needs other times, or a pupil who leaves it for other days,
so only such pupils are tried. The number of changes allowed rises by one until a week is found.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import combinations, islice
from typing import NamedTuple

from solver.check import Rule, pupil_faults
from solver.clock import Week
from solver.plan import Stop
from solver.repair.days import DayDraft, DayMender, Fixed, Tolerated
from solver.timetable import Days, Timetable, Visits

_Choices = tuple[tuple[Visits, ...], ...]  # for each pupil


class Packing:
    """Whether one assistant's week can hold these pupils at all, however many visits change.

    It fills one day after another, and gives up once the days so far leave more hours unused than the week can spare.
    `week` has the present visits. `choices` has each pupil's possible weeks, with those to try first in front.
    """

    def __init__(self, days: DayMender, week: Sequence[DayDraft], choices: Mapping[str, list[Visits]]) -> None:
        self._timetable, self._days, self._effort = days.timetable, days, days.effort
        self._choices: _Choices = tuple(map(tuple, choices.values()))
        stops = {stop for own in self._choices for choice in own for _, stop in choice}
        self._hours = {stop: self._timetable.mean_hours(((stop,),)) for stop in stops}
        self._week = sorted(week, key=self._ease)
        self._most_hours = [self._fullest(day) for day in self._week]
        needed = sum(
            min((sum(self._hours[stop] for _, stop in choice) for choice in own), default=0) for own in self._choices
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
            hours = min(self._timetable.hours(tuple(stop for _, stop in choice)) for choice in own)
            if own[0][0][1].week == Week.BOTH:
                spare_hours -= hours
            else:
                dealt |= {in_a + hours for in_a in dealt}
        return any(max(in_a, max(dealt) - in_a) <= spare_hours for in_a in dealt)

    def is_possible(self) -> bool:
        return self.has_hours and self._fills(0, self._choices, self._spare_hours)

    def _ease(self, day: DayDraft) -> tuple[bool, float]:
        """A sort key: days in trouble come first, and then those with least school time for each hour to teach."""
        pupils = self._timetable.problem.pupil_by_id
        windows = filter(None, (pupils[stop.pupil].windows for stop in self._hours))
        free_s = max((sum(until_s - from_s for from_s, until_s in own[day.day]) for own in windows), default=0)
        return not self._days.least_changes(day), free_s / max(self._days.most_hours(day.assistant, day.day), 1)

    def _fullest(self, day: DayDraft) -> float:
        """The most of the day's hours that some of these visits add up to."""
        most, sums = self._days.most_hours(day.assistant, day.day), {0.0}
        for own in self._choices:
            hours = {self._hours[stop] for choice in own for on, stop in choice if on == day.day}
            sums |= {total + more for total in sums for more in hours if total + more <= most}
        return max(sums)

    def _fills(self, done: int, choices: _Choices, spare_hours: float) -> bool:
        if done == len(self._week):
            return True
        if (done, choices) in self._failed:
            return False
        day, most = self._week[done], self._most_hours[done]
        # For each pupil: the visit on this day or None, and how the week can then go on.
        splits: list[dict[Stop | None, dict[Visits, None]]] = [{} for _ in choices]
        for split, own in zip(splits, choices, strict=True):
            for choice in own:
                rest = tuple([visit for visit in choice if visit[0] != day.day])
                split.setdefault(dict(choice).get(day.day), {})[rest] = None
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
        self, day: DayDraft, splits: tuple[tuple[Stop | None, ...], ...], stops: tuple[Stop, ...], least_hours: float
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


_WEEKS_TO_COMPARE = 60

_Draft = tuple[DayDraft, ...]


class Option(NamedTuple):
    """A pupil's visits with one assistant."""

    changes: int  # of the visits that the pupil has with that assistant now
    kept: Visits
    new: Visits


class MendedWeek(NamedTuple):
    changes: int
    extra_m: int
    week: Days


class WeekMender(DayMender):
    """Adds what all searches of a week share: each pupil's options, and the searches made so far."""

    def __init__(self, timetable: Timetable, fixed: Fixed, tolerated: Tolerated) -> None:
        super().__init__(timetable, fixed, tolerated)
        self.options = cache(self._options)
        self.could_take = cache(self._could_take)
        self.free_hours = cache(self._free_hours)
        self.search = cache(lambda *question: WeekSearch(self, *question))

    def _free_hours(self, assistant: str) -> float:
        """The free hours of the present mean week, counting hours too many that are tolerated."""
        problem = self.timetable.problem
        most = sum(self.most_hours(assistant, day) for day in range(problem.days))
        if (week_hours := problem.assistant_by_id[assistant].week_hours) is not None:
            week_hours += self.tolerated.excess(Rule.OVER_WEEK_HOURS, assistant)
            most = min(most, max(week_hours - problem.meeting_hours(assistant), 0))
        return most - self.timetable.mean_hours(self.timetable.weeks[assistant])

    def _could_take(self, assistant: str, pupil: str) -> bool:
        """Whether the assistant could teach the pupil in an otherwise empty week."""
        return any(
            all(self.is_possible(DayDraft(assistant, day, (), (visit,), ())) for day, visit in option.new)
            for option in self.options(assistant, pupil, True)
        )

    def _options(self, assistant: str, pupil: str, is_handed: bool) -> list[Option]:
        """The pupil's possible weeks, fewest changes first. Only one who stays may keep tolerated faults."""
        timetable, problem = self.timetable, self.timetable.problem
        terms, visits = problem.pupil_by_id[pupil], timetable.visits(pupil)
        own = [(day, stop) for id_, day, stop in visits if id_ == assistant]
        elsewhere = [(day, id_, stop) for id_, day, stop in visits if id_ != assistant]
        held = Counter(visit for visit in own if self.fixed.holds(assistant, pupil))
        now = {(day, stop.week, stop.length): stop for day, stop in own}
        is_irregular, patterns = pupil in self.tolerated.irregular and not is_handed, problem.day_patterns(terms)
        if is_irregular:
            counts = sorted({len(own), max(terms.visits - len(elsewhere), len(own))})
            patterns = [days for count in counts for days in combinations(range(problem.days), count)]
        options = []
        for choice in (choice for days in patterns for choice in timetable.visit_choices(pupil, days)):
            kept = tuple((day, now[day, *stop[2:]]) for day, stop in choice if (day, *stop[2:]) in now)
            new = tuple((day, stop._replace(start_s=None)) for day, stop in choice if (day, *stop[2:]) not in now)
            if (
                held <= Counter(kept)
                and all(timetable.hours((stop,)) <= self.most_hours(assistant, day) for day, stop in kept + new)
                and all(terms.is_free(day, stop.length) for day, stop in new)
                and not (is_irregular and self._adds_faults(pupil, [(d, assistant, s) for d, s in choice] + elsewhere))
            ):
                options.append(Option(len(own) - len(kept), kept, new))
        return sorted(options, key=lambda option: option.changes)

    def _adds_faults(self, pupil: str, visits: list[tuple[int, str, Stop]]) -> bool:
        problem, visits = self.timetable.problem, sorted(visits, key=lambda visit: visit[:2])
        return not self.tolerated.covers(pupil_faults(problem, problem.pupil_by_id[pupil], visits))


class WeekSearch:
    def __init__(
        self,
        mender: WeekMender,
        assistant: str,
        leaving: frozenset[str],
        handed: frozenset[str],
        misplaced: frozenset[str],
        elsewhere: Days,
    ) -> None:
        """`misplaced` pupils stay with the assistant, but need other days. The week's hours must hold everyone."""
        self._mender, self._assistant, self._handed = mender, assistant, handed
        self._now = mender.timetable.weeks[assistant]
        self._waiting = tuple(sorted(handed | misplaced))
        self._start = tuple(
            DayDraft(assistant, day, tuple(stop for stop in stops if stop.pupil not in leaving), (), elsewhere[day])
            for day, stops in enumerate(self._now)
        )
        for pupil in self._waiting:
            self._start = self._with(self._start, pupil, Option(0, (), ()))
        self._found: list[MendedWeek] = []
        self._is_cut = False
        self.first = sum(map(self._mender.least_changes, self._start))
        self.least: float = self.first  # no week has fewer changes; infinite if there is none

    def within(self, most: float) -> list[MendedWeek]:
        """The weeks with the fewest changes, shortest first; none if that is more than `most`."""
        while not self._found and self.least <= most and self.least < math.inf:
            self._is_cut = False
            # Asking whether any week works ends far sooner than raising the number of changes would.
            if self.least == self.first + 2:
                is_hopeful = self._packing.is_possible()
            else:
                is_hopeful = self.least != self.first + 1 or self._packing.has_hours
            if is_hopeful:
                weeks = self._weeks(self._start, self._waiting, frozenset(self._waiting), 0, set())
                self._found = sorted(islice(weeks, _WEEKS_TO_COMPARE), key=lambda found: found.extra_m)
            if not self._found:
                self.least = self.least + 1 if self._is_cut else math.inf
        return self._found if self.least <= most else []

    def _weeks(
        self, draft: _Draft, waiting: tuple[str, ...], decided: frozenset[str], changes: int, seen: set[_Draft]
    ) -> Iterator[MendedWeek]:
        if draft in seen:
            return
        seen.add(draft)
        self._mender.effort.spend(2)
        # Hours are quicker to ask about than times.
        overbooked = [day for day in draft if not self._mender.has_hours(day)]
        if changes + len(overbooked) > self.least or changes + sum(map(self._mender.least_changes, draft)) > self.least:
            self._is_cut = True
            return
        if waiting:
            for option in self._options(waiting[0]):
                after = self._with(draft, waiting[0], option)
                yield from self._weeks(after, waiting[1:], decided, changes + option.changes, seen)
            return
        troubled = overbooked[:1] or [day for day in draft if self._mender.least_changes(day)]
        if not overbooked and (found := self._timed(draft, changes)):
            if self._keeps_ceiling(found):
                yield found
            else:
                troubled, self._mender.is_exact = list(draft), False
        for pupil, option in self._options_to_leave(troubled, decided):
            yield from self._weeks(
                self._with(draft, pupil, option), (), decided | {pupil}, changes + option.changes, seen
            )

    @cached_property
    def _packing(self) -> Packing:
        choices: dict[str, list[Visits]] = {pupil: [] for pupil in self._waiting}
        for pupil in dict.fromkeys(stop.pupil for day in self._start for stop in day.kept):
            choices[pupil] = [tuple((day.day, stop) for day in self._start for stop in day.kept if stop.pupil == pupil)]
        for pupil, own in choices.items():
            own += [option.kept + option.new for option in self._options(pupil)]
        # A misplaced pupil may keep a visit, so the days are those of now.
        week = [day._replace(kept=tuple(s for s in self._now[day.day] if s.pupil in choices)) for day in self._start]
        self._mender.effort.spend(2 * len(choices))
        return Packing(self._mender, week, choices)

    def _options(self, pupil: str) -> list[Option]:
        return self._mender.options(self._assistant, pupil, pupil in self._handed)

    def _options_to_leave(self, days: Collection[DayDraft], decided: frozenset[str]) -> Iterator[tuple[str, Option]]:
        """The options of undecided pupils that take a visit out of one of these days."""
        for day in days:
            for stop in (stop for stop in day.kept if stop.pupil not in decided):
                twice = day.kept.count(stop) > 1
                yield from (
                    (stop.pupil, o) for o in self._options(stop.pupil) if twice or (day.day, stop) not in o.kept
                )

    def _with(self, draft: _Draft, pupil: str, option: Option) -> _Draft:
        days, kept, new = list(draft), dict(option.kept), dict(option.new)
        for at, day in enumerate(draft):
            stops = [stop for stop in day.kept if stop.pupil != pupil]
            if at in kept:
                stops = sorted([*stops, kept[at]], key=self._now[at].index)
            if at in kept or at in new or len(stops) < len(day.kept):
                joined = tuple(sorted((*day.new, new[at]))) if at in new else day.new
                days[at] = DayDraft(day.assistant, at, tuple(stops), joined, day.elsewhere)
        return tuple(days)

    def _timed(self, draft: _Draft, changes: int) -> MendedWeek | None:
        """The week with everyone on these days, or None if too many visits would need another time."""
        week = []
        for day in draft:
            count = 0
            while (stops := self._mender.shifting(day, count)) is None:
                if (count := count + 1) > len(day.kept):
                    return None
                if changes + count > self.least:
                    self._is_cut = True
                    return None
            changes += count
            week.append(stops)
        return MendedWeek(changes, self._mender.timetable.extra_m({self._assistant: tuple(week)}), tuple(week))

    def _keeps_ceiling(self, found: MendedWeek) -> bool:
        timetable, id_ = self._mender.timetable, self._assistant
        if (ceiling_m := timetable.problem.assistant_by_id[id_].max_week_m) is None or not any(found.week):
            return True
        return timetable.week_m(id_, found.week) <= ceiling_m + self._mender.tolerated.excess(
            Rule.OVER_WEEK_DISTANCE, id_
        )
