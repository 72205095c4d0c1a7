"""Some assistants and pupils of a problem, or all of them, laid out for the kernels."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from solver.kernels import state
from solver.kernels.jit import Rng
from solver.kernels.packed import NO_CEILING, Ints
from solver.kernels.pricing import CHANGED_DAYS_M
from solver.kernels.state import ABSENT, Records, Search, Timing, records
from solver.search.assignments import empty_assignments
from solver.search.priced import PricedProblem

_ROWS_AT_ONCE = 256
_USUAL_STOPS = 3.5
_LEAST_LATE = 0.1  # of a typical visit
_LONG_DAY_STOPS = 6
_NOTHING_YET = 2**62
_NO_CHILDREN = np.empty(0, np.int64)


class Part:
    """Searches of one part share its distances. Each of its pupils must be allowed one of its assistants."""

    def __init__(self, priced: PricedProblem, assistants: Ints, pupils: Ints, moved: Ints = _NO_CHILDREN) -> None:
        """`moved` are the children who change assistant outside this part."""
        self.priced, self.assistants, self.pupils = priced, assistants, pupils
        packed = priced.packed
        self.max_moves = packed.max_moves - len(moved)
        self._meetings = self._number_meetings()
        self._meeting_visits = [visit for nodes in self._meetings.values() for visit in nodes.values()]
        places = np.concatenate([packed.school[pupils], packed.home[assistants]])
        if priced.clock:
            places = np.concatenate([places, priced.clock.visits.place[self._meeting_visits]])
        self._distances_m = packed.distances_m.take(places, axis=0).take(places, axis=1)
        homes = len(pupils) + np.arange(len(assistants))
        self._distances_m[homes, homes] = 0  # a day without pupils is not driven
        self._matches = priced.matches.take(pupils, axis=0).take(assistants, axis=1).view(np.recarray)
        # The last two entries answer for an assistant who has left, and for ABSENT or NOBODY.
        self._local = np.full(len(packed.home) + 2, ABSENT)
        self._local[assistants] = np.arange(len(assistants))
        self.described = self._describe_pupils()
        self._ties = self._tie_shared_children()
        self._moved_supports = np.bincount(moved, minlength=len(packed.tie_child)).astype(np.int16)

    def cut(self, assignments: Records) -> Records:
        """This part's share of the whole problem's assignments, in its own numbering."""
        own = assignments[self.pupils].view(np.recarray)
        own.assistant = self._local[own.assistant]
        return own

    def paste(self, own: Records, assignments: Records) -> None:
        assignments[self.pupils] = own
        assignments.assistant[self.pupils] = np.where(own.assistant == ABSENT, ABSENT, self.assistants[own.assistant])

    def has_lost_pupils(self, assignments: Records) -> bool:
        """Whether an assistant outside this part teaches any of its pupils."""
        taught_by = assignments.assistant[self.pupils]
        return bool(((taught_by != ABSENT) & (self._local[taught_by] == ABSENT)).any())

    @cached_property
    def stops_a_day(self) -> float:
        """The number of visits that a typical day has hours for."""
        packed = self.priced.packed
        capacity = packed.capacity[self.assistants]
        return float(min(capacity[capacity > 0].mean() / packed.hours[self.pupils].mean(), len(self.pupils)))

    @cached_property
    def dearest_visit_m(self) -> int:
        """The most that one visit can add to the objective."""
        prices = self.priced.prices
        drive_m = 2 * int(self._distances_m.max()) * (1 + prices.uneven)
        load_m = 2 * (self.priced.load_prices * self.priced.packed.week_hours).max()
        others_m = prices.changed_days_m + prices.changed_start_m + prices.assistant_at_school_m
        return int(drive_m + load_m) + int(self._matches.surcharge_m.max()) + others_m + 1

    def new_search(self, rng: Rng) -> Search:
        """A search in which nobody is served, and every price is still to be set."""
        packed, count = self.priced.packed, len(self.pupils)
        capacity = packed.capacity[self.assistants]
        assistants = records(len(capacity), state.ASSISTANT)
        assistants.home = count + np.arange(len(capacity))
        assistants.capacity = packed.week_hours[self.assistants]
        assistants.has_week_hours = assistants.capacity < capacity.sum(axis=1)
        assistants.max_week_m = packed.max_week_m[self.assistants]
        assistants.load_price = self.priced.load_prices[self.assistants]
        routes = records(capacity.shape, state.ROUTE)
        routes.capacity = capacity
        links = records((capacity.shape[1], len(self._distances_m)), state.LINK)
        links.before = links.after = np.arange(len(self._distances_m))
        picks, best = records(state.MAX_PICKS, state.PICK), empty_assignments(count)
        pupils, status = self.described.copy(), self._status()
        for (assistant, day), nodes in self._meetings.items():
            for node, after in pairwise([count + assistant, *nodes, count + assistant]):
                links.after[day, node], links.before[day, after] = after, node
                links.onward_m[day, node] = self._distances_m[node, after]
                assistants.metres[assistant] += self._distances_m[node, after]
            routes["size"][assistant, day] = len(nodes)
        at_school = np.zeros((pupils.school.max() + 1, len(assistants)), np.int16)
        tables = pupils, assistants, routes, links, picks, at_school, self._ties, self._moved_supports.copy()
        return Search(self._distances_m, self._matches, *tables, best, status, rng)

    def new_timing(self, assignments: Records) -> Timing | None:
        """To go with a new search. The other pupils of the whole problem keep the times of these assignments."""
        if not (clock := self.priced.clock):
            return None
        times, workdays = clock.new_times(assignments), clock.workdays[self.assistants].view(np.recarray)
        times.bookings.weeks[self.pupils] = 0
        days, home = workdays.shape[1], len(self.pupils)
        gaps = records((days, len(self._distances_m)), state.GAP)
        for (assistant, day), nodes in self._meetings.items():
            ring = [home + assistant, *nodes, home + assistant]
            workdays.metres[assistant, day] = sum(map(self._distances_m.item, pairwise(ring)))
            workdays.first_meeting[assistant, day] = ring[1]
            gaps.visit[day, list(nodes)] = list(nodes.values())
        pupils, changed = clock.pupils[self.pupils].view(np.recarray), records(workdays.size, state.CHANGED_DAY)
        insertions = records(len(self._distances_m), state.INSERTION)
        offers = records((state.MAX_DAYS, days), state.DAY_OFFER)
        return Timing(times, pupils, clock.orders, workdays, gaps, insertions, offers, changed)

    def _number_meetings(self) -> dict[tuple[int, int], dict[int, int]]:
        """Give each meeting a node. Returns each node's VISIT record, by assistant and day."""
        found, node = {}, len(self.pupils) + len(self.assistants)
        local = {whole: own for own, whole in enumerate(self.assistants.tolist())}
        for (assistant, day), visits in self.priced.clock.meetings.items() if self.priced.clock else ():
            if assistant in local:
                found[local[assistant], day] = dict(enumerate(visits, node))
                node += len(visits)
        return found

    def _status(self) -> state.Record:
        packed, prices, pupils = self.priced.packed, self.priced.prices, self.described
        status = records(1, state.STATUS)[0]
        status.max_moves = self.max_moves
        status.changed_days_m = prices.changed_days_m + CHANGED_DAYS_M
        status.uneven, status.even_m_per_hour = prices.uneven, prices.even_m_per_hour
        status.school_price_m = prices.assistant_at_school_m
        has_ceilings = (packed.max_week_m[self.assistants] < NO_CEILING).any()
        status.weeks_are_priced = has_ceilings or any(
            (prices.uneven, prices.uneven_load_m, prices.assistant_at_school_m)
        )
        status.unserved_hours = np.bincount(pupils.rank, pupils.week_hours, minlength=2)
        status.best_unserved_hours = _NOTHING_YET
        status.near_pupil_count = min(state.NEAR_PUPILS, len(pupils) - 1)
        self._size_trials(status)
        # The way from the nearest home, of which a visit bears less where days have many stops.
        nearest_m = self._distances_m[len(pupils) + pupils.near_assistants[:, 0], np.arange(len(pupils))].mean()
        nearest_m = max(nearest_m, self._distances_m[:_ROWS_AT_ONCE].mean() / 100, 1)
        status.scale_m = nearest_m * min(1, _USUAL_STOPS / self.stops_a_day)
        if clock := self.priced.clock:
            status.has_siblings, status.keeps_starts = len(clock.siblings) > 0, prices.changed_start_m > 0
            visit_s = max(clock.visits.duration_s[clock.pupils.first_visit[self.pupils, 0]].mean(), 1)
            status.hours_per_second, status.least_late_s = pupils.hours.mean() / visit_s, _LEAST_LATE * visit_s
        return status

    def _size_trials(self, status: state.Record) -> None:
        """Set how large the trials are. An offer takes longer with a clock, so fewer are asked for."""
        if self.priced.clock:
            status.longest_segment = longest = min(max(round(0.55 * self.stops_a_day), 2), 7)
            status.most_ruined, status.hardest_first_share, status.tails_share = 3 * longest + 1, 0.75, 0.2
            status.near_pupils_asked, status.near_assistants_asked = 3 + longest, 3
        else:
            status.longest_segment = longest = min(max(round(0.8 * self.stops_a_day), 3), 10)
            status.most_ruined, status.near_pupils_asked, status.near_assistants_asked = 3 * longest - 1, 8, 5

    def _describe_pupils(self) -> Records:
        packed, chosen, count = self.priced.packed, self.pupils, len(self.pupils)
        pupils = records(count, state.PUPIL)
        pupils.visits, pupils.hours = packed.visits[chosen], packed.hours[chosen]
        pupils.week_hours, pupils.mean_hours = self.priced.week_hours[chosen], self.priced.mean_hours[chosen]
        pupils.school = np.unique(packed.school[chosen], return_inverse=True)[1]
        pupils.is_fortnightly = pupils.mean_hours < pupils.week_hours
        if self.priced.clock:
            pupils.has_choices = pupils.is_fortnightly | (self.priced.clock.pupils.lengths[chosen] > 1)
        pupils.rank = packed.priority[chosen]
        pupils.current_days = packed.current_days[chosen]
        pupils.current_assistant = self._local[packed.current_assistant[chosen]]
        pupils.patterns, pupils.pattern_count = packed.patterns[chosen], packed.pattern_count[chosen]
        allowed = self._matches.days != 0
        from_homes_m = np.where(allowed, self._distances_m[count : count + len(self.assistants), :count].T, np.inf)
        nearest = np.argsort(from_homes_m, axis=1, kind="stable")[:, : state.NEAR_ASSISTANTS]
        pupils.near_assistants[:, : nearest.shape[1]] = nearest
        pupils.near_assistant_count = np.minimum(allowed.sum(axis=1), state.NEAR_ASSISTANTS)
        for start in range(0, count, _ROWS_AT_ONCE):
            rows = np.arange(start, min(start + _ROWS_AT_ONCE, count))
            nearest = self._nearest_pupils(rows)
            pupils.near_pupils[rows, : nearest.shape[1]] = nearest
        # In a day of few stops a long visit is hard to place. In one of many, a far visit shapes the route.
        pupils.difficulty = pupils.week_hours if self.stops_a_day < _LONG_DAY_STOPS else from_homes_m.min(axis=1)
        return pupils

    def _tie_shared_children(self) -> Records:
        """The ties of children with several supports. It notes each pupil's rows in `described`."""
        packed = self.priced.packed
        shared = np.bincount(packed.tie_child)[packed.tie_child] > 1
        ties = records(int(shared.sum()), state.TIE)
        ties.child, ties.assistant = packed.tie_child[shared], self._local[packed.tie_assistant[shared]]
        self.described.first_tie = np.searchsorted(packed.tie_pupil[shared], self.pupils, "left")
        self.described.end_tie = np.searchsorted(packed.tie_pupil[shared], self.pupils, "right")
        return ties

    def _nearest_pupils(self, rows: Ints) -> Ints:
        count = len(self.pupils)
        # Distinct keys, so that no tie is left to the sorting routine. Equally near pupils come in turn.
        keys = self._distances_m[rows, :count].astype(np.int64) * count + (np.arange(count) - rows[:, None]) % count
        keys[np.arange(len(rows)), rows] = _NOTHING_YET
        wanted = min(state.NEAR_PUPILS, count - 1)
        return (np.sort(np.partition(keys, wanted, axis=1)[:, :wanted], axis=1) + rows[:, None]) % count
