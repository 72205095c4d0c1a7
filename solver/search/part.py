"""Some assistants and pupils of a problem, or all of them, laid out for the kernels."""

from functools import cached_property

import numpy as np

from solver.kernels import state
from solver.kernels.packed import NO_CEILING, Ints
from solver.kernels.pricing import CHANGED_DAYS_M
from solver.kernels.rng import Rng
from solver.kernels.state import ABSENT, Records, Search, records
from solver.search.seats import empty_seats
from solver.search.terms import Terms

_ROWS_AT_ONCE = 256
_USUAL_STOPS = 3.5
_NOTHING_YET = 2**62


class Part:
    """Searches of one part share its distances. Each of its pupils must be allowed one of its assistants."""

    def __init__(self, terms: Terms, assistants: Ints, pupils: Ints, max_moves: int) -> None:
        self.terms, self.assistants, self.pupils, self.max_moves = terms, assistants, pupils, max_moves
        packed = terms.packed
        places = np.concatenate([packed.school[pupils], packed.home[assistants]])
        self._distances_m = packed.distances_m.take(places, axis=0).take(places, axis=1)
        homes = np.arange(len(pupils), len(places))
        self._distances_m[homes, homes] = 0  # a day without pupils is not driven
        self._matches = terms.matches.take(pupils, axis=0).take(assistants, axis=1).view(np.recarray)
        # The last two entries answer for an assistant who has left, and for ABSENT or NOBODY.
        self._local = np.full(len(packed.home) + 2, ABSENT)
        self._local[assistants] = np.arange(len(assistants))
        self.described = self._describe_pupils()

    def cut(self, seats: Records) -> Records:
        """This part's share of the whole problem's seats, in its own numbering."""
        own = seats[self.pupils].view(np.recarray)
        own.assistant = self._local[own.assistant]
        return own

    def paste(self, own: Records, seats: Records) -> None:
        seats[self.pupils] = own
        seats.assistant[self.pupils] = np.where(own.assistant == ABSENT, ABSENT, self.assistants[own.assistant])

    def has_lost_pupils(self, seats: Records) -> bool:
        """Whether an assistant outside this part teaches any of its pupils."""
        taught_by = seats.assistant[self.pupils]
        return bool(((taught_by != ABSENT) & (self._local[taught_by] == ABSENT)).any())

    @cached_property
    def dearest_visit_m(self) -> int:
        """The most that one visit can add to the objective."""
        prices = self.terms.prices
        drive_m = 2 * int(self._distances_m.max()) * (1 + prices.uneven)
        return int(drive_m) + int(self._matches.toll_m.max()) + prices.changed_days_m + 1

    def new_search(self, rng: Rng) -> Search:
        """With nobody served, and every price still to be set."""
        packed, count = self.terms.packed, len(self.pupils)
        capacity = packed.capacity[self.assistants]
        assistants = records(len(capacity), state.ASSISTANT)
        assistants.home = count + np.arange(len(capacity))
        assistants.capacity = capacity.sum(axis=1)
        assistants.max_week_m = packed.max_week_m[self.assistants]
        routes = records(capacity.shape, state.ROUTE)
        routes.capacity = capacity
        links = records((capacity.shape[1], len(self._distances_m)), state.LINK)
        links.before = links.after = np.arange(len(self._distances_m))
        picks, best = records(state.MAX_PICKS, state.PICK), empty_seats(count)
        pupils = self.described.copy()
        return Search(
            self._distances_m, self._matches, pupils, assistants, routes, links, picks, best, self._tally(), rng
        )

    def _tally(self) -> state.Record:
        packed, prices, pupils = self.terms.packed, self.terms.prices, self.described
        tally = records(1, state.TALLY)[0]
        tally.max_moves = self.max_moves
        tally.changed_days_m = prices.changed_days_m + CHANGED_DAYS_M
        tally.uneven, tally.even_m_per_hour = prices.uneven, prices.even_m_per_hour
        tally.weeks_are_priced = prices.uneven > 0 or (packed.max_week_m[self.assistants] < NO_CEILING).any()
        tally.unserved_hours = np.bincount(pupils.rank, pupils.week_hours, minlength=2)
        tally.best_unserved_hours = _NOTHING_YET
        tally.near_pupil_count = min(state.NEAR_PUPILS, len(pupils) - 1)
        capacity = packed.capacity[self.assistants]
        stops_a_day = min(capacity[capacity > 0].mean() / pupils.hours.mean(), len(pupils))
        tally.longest_strand = min(max(round(0.8 * stops_a_day), 3), 10)
        # The way from the nearest home, of which a visit bears less where days have many stops.
        nearest_m = self._distances_m[len(pupils) + pupils.near_assistants[:, 0], np.arange(len(pupils))].mean()
        nearest_m = max(nearest_m, self._distances_m[:_ROWS_AT_ONCE].mean() / 100, 1)
        tally.scale_m = nearest_m * min(1, _USUAL_STOPS / stops_a_day)
        return tally

    def _describe_pupils(self) -> Records:
        packed, chosen, count = self.terms.packed, self.pupils, len(self.pupils)
        pupils = records(count, state.PUPIL)
        pupils.visits, pupils.hours = packed.visits[chosen], packed.hours[chosen]
        pupils.week_hours = packed.visits[chosen] * packed.hours[chosen]
        pupils.rank = packed.priority[chosen]
        pupils.current_days = packed.current_days[chosen]
        pupils.current_assistant = self._local[packed.current_assistant[chosen]]
        pupils.patterns, pupils.pattern_count = packed.patterns[chosen], packed.pattern_count[chosen]
        allowed = self._matches.days != 0
        from_homes_m = np.where(allowed, self._distances_m[count:, :count].T, np.inf)
        nearest = np.argsort(from_homes_m, axis=1, kind="stable")[:, : state.NEAR_ASSISTANTS]
        pupils.near_assistants[:, : nearest.shape[1]] = nearest
        pupils.near_assistant_count = np.minimum(allowed.sum(axis=1), state.NEAR_ASSISTANTS)
        for start in range(0, count, _ROWS_AT_ONCE):
            rows = np.arange(start, min(start + _ROWS_AT_ONCE, count))
            nearest = self._nearest_pupils(rows)
            pupils.near_pupils[rows, : nearest.shape[1]] = nearest
        return pupils

    def _nearest_pupils(self, rows: Ints) -> Ints:
        count = len(self.pupils)
        # Distinct keys, so that no tie is left to the sorting routine. Equally near pupils come in turn.
        keys = self._distances_m[rows, :count].astype(np.int64) * count + (np.arange(count) - rows[:, None]) % count
        keys[np.arange(len(rows)), rows] = _NOTHING_YET
        wanted = min(state.NEAR_PUPILS, count - 1)
        return (np.sort(np.partition(keys, wanted, axis=1)[:, :wanted], axis=1) + rows[:, None]) % count
