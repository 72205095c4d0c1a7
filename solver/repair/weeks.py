"""The fewest changed visits with which one assistant can teach a given set of pupils.

It starts from her week as it is. A day that does not work needs other times, or a pupil who leaves it for other days,
so only such pupils are tried. The number of changes allowed rises by one until a week is found.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from functools import cache, cached_property
from itertools import combinations, islice
from typing import NamedTuple

from solver.check import pupil_faults
from solver.faults import Rule
from solver.obstacles import is_free
from solver.plan import Stop
from solver.repair.days import DayDraft, DayMender
from solver.repair.packing import Packing, Visits
from solver.repair.terms import Effort, Fixed, Tolerated
from solver.timetable import Days, Timetable

_WEEKS_TO_COMPARE = 60

_Draft = tuple[DayDraft, ...]


class Option(NamedTuple):
    """A pupil's visits with one assistant."""

    changes: int  # of the visits that he has with her now
    kept: tuple[tuple[int, Stop], ...]
    new: tuple[tuple[int, Stop], ...]


class MendedWeek(NamedTuple):
    changes: int
    extra_m: int
    week: Days


class WeekMender:
    """What all searches of a week share."""

    def __init__(self, timetable: Timetable, fixed: Fixed, tolerated: Tolerated, effort: Effort) -> None:
        self.timetable, self.fixed, self.tolerated, self.effort = timetable, fixed, tolerated, effort
        self.days = DayMender(timetable, fixed, tolerated, effort)
        self.options = cache(self._options)
        self.could_take = cache(self._could_take)
        self.free_hours = cache(self._free_hours)
        self.search = cache(lambda *question: WeekSearch(self, *question))

    def _free_hours(self, assistant: str) -> float:
        """In her mean week as it is now, with the hours too many that are tolerated."""
        problem = self.timetable.problem
        most = sum(self.days.most_hours(assistant, day) for day in range(problem.days))
        if (week_hours := problem.assistant_by_id[assistant].week_hours) is not None:
            week_hours += self.tolerated.excess(Rule.OVER_WEEK_HOURS, assistant)
            most = min(most, max(week_hours - problem.meeting_hours(assistant), 0))
        return most - self.timetable.mean_hours(self.timetable.weeks[assistant])

    def _could_take(self, assistant: str, pupil: str) -> bool:
        """If she had no other pupil."""
        return any(
            all(self.days.is_possible(DayDraft(assistant, day, (), (visit,), ())) for day, visit in option.new)
            for option in self.options(assistant, pupil, True)
        )

    def _options(self, assistant: str, pupil: str, is_handed: bool) -> list[Option]:
        """One who is handed to her gets a week without faults. Another may keep those that are tolerated."""
        timetable, problem = self.timetable, self.timetable.problem
        terms, visits = problem.pupil_by_id[pupil], timetable.visits(pupil)
        own = [(day, stop) for id_, day, stop in visits if id_ == assistant]
        elsewhere = [(day, id_, stop) for id_, day, stop in visits if id_ != assistant]
        held = Counter(visit for visit in own if self.fixed.holds(assistant, visit[0], pupil))
        now = {(day, stop.week, stop.length): stop for day, stop in own}
        is_irregular, patterns = pupil in self.tolerated.irregular and not is_handed, problem.day_patterns(terms)
        if is_irregular:
            counts = sorted({len(own), max(terms.visits - len(elsewhere), len(own))})
            patterns = [days for count in counts for days in combinations(range(problem.days), count)]
        options = []
        for way in (way for days in patterns for way in timetable.ways_to_visit(pupil, days)):
            kept = tuple((day, now[day, *stop[2:]]) for day, stop in way if (day, *stop[2:]) in now)
            new = tuple((day, stop._replace(start_s=None)) for day, stop in way if (day, *stop[2:]) not in now)
            if (
                held <= Counter(kept)
                and all(timetable.hours((stop,)) <= self.days.most_hours(assistant, day) for day, stop in kept + new)
                and all(is_free(terms, day, stop.length) for day, stop in new)
                and not (is_irregular and self._adds_faults(pupil, [(d, assistant, s) for d, s in way] + elsewhere))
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
        """The `misplaced` pupils are hers, but need other days. The hours of her whole week must hold them all."""
        self._mender, self._days, self._assistant, self._handed = mender, mender.days, assistant, handed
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
        self.first = sum(map(self._days.least_changes, self._start))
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
        overbooked = [day for day in draft if not self._days.has_hours(day)]
        if changes + len(overbooked) > self.least or changes + sum(map(self._days.least_changes, draft)) > self.least:
            self._is_cut = True
            return
        if waiting:
            for option in self._options(waiting[0]):
                after = self._with(draft, waiting[0], option)
                yield from self._weeks(after, waiting[1:], decided, changes + option.changes, seen)
            return
        troubled = overbooked[:1] or [day for day in draft if self._days.least_changes(day)]
        if not overbooked and (found := self._timed(draft, changes)):
            if self._keeps_ceiling(found):
                yield found
            else:
                troubled, self._days.is_exact = list(draft), False
        for pupil, option in self._ways_out(troubled, decided):
            yield from self._weeks(
                self._with(draft, pupil, option), (), decided | {pupil}, changes + option.changes, seen
            )

    @cached_property
    def _packing(self) -> Packing:
        ways: dict[str, list[Visits]] = {pupil: [] for pupil in self._waiting}
        for pupil in dict.fromkeys(stop.pupil for day in self._start for stop in day.kept):
            ways[pupil] = [tuple((day.day, stop) for day in self._start for stop in day.kept if stop.pupil == pupil)]
        for pupil, own in ways.items():
            own += [option.kept + option.new for option in self._options(pupil)]
        # A misplaced pupil may keep a visit, so the days are those of now.
        week = [day._replace(kept=tuple(s for s in self._now[day.day] if s.pupil in ways)) for day in self._start]
        self._mender.effort.spend(2 * len(ways))
        return Packing(self._mender.timetable, self._days, self._mender.effort, week, ways)

    def _options(self, pupil: str) -> list[Option]:
        return self._mender.options(self._assistant, pupil, pupil in self._handed)

    def _ways_out(self, days: Collection[DayDraft], decided: frozenset[str]) -> Iterator[tuple[str, Option]]:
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
        """With everyone on these days, if few enough visits need another time for it."""
        week = []
        for day in draft:
            count = 0
            while (stops := self._days.shifting(day, count)) is None:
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
