"""What one annealed search works on: `Search`, and with a clock also `Timing`.

Pupils are the nodes 0 to P - 1, then come homes, then meetings. Each day's route is a ring of nodes through its
assistant's home. Indices are unsigned, which spares numba a test for negative ones at every look-up.

Times are seconds from midnight. Without a clock, kernels get None for `Timing`. numba then compiles them a second
time, with the branches on it left out, so that the clock costs nothing where there is none.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.jit import Rng
from solver.kernels.packed import MAX_PATTERNS

MAX_DAYS = 7
NEAR_PUPILS = 40
NEAR_ASSISTANTS = 24
MAX_PICKS = 64
ABSENT = -1

Records = np.recarray
Record = Any  # one element of Records; its fields are those of a dtype below


def record_type(*fields: tuple[Any, ...]) -> np.dtype:
    return np.dtype(list(fields), align=True)


PUPIL = record_type(
    ("assistant", "u2"),  # means nothing while `days` is 0
    ("days", "i1"),  # a mask; 0 while unserved
    ("visits", "i1"),
    ("rank", "u1"),  # 1 with priority, else 0
    ("current_days", "i1"),
    ("current_assistant", "i2"),  # or NOBODY, also for one who is not in this search
    ("first_tie", "i4"),  # the pupil's rows of `Search.ties`
    ("end_tie", "i4"),
    ("hours", "i8"),  # of a visit; of the shortest, if they differ
    ("week_hours", "i8"),  # that count as unserved
    ("mean_hours", "f8"),  # in a week: half of those for a visit every other week
    ("picked_in", "i8"),  # the last trial that picked the pupil
    ("school", "u2"),  # a row of `Search.pupils_at_school`
    ("is_fortnightly", "?"),
    ("has_choices", "?"),  # of a week or a length for a visit
    ("difficulty", "f4"),  # of placing the pupil; only the order counts
    ("pattern_count", "i1"),
    ("patterns", "i1", MAX_PATTERNS),
    ("near_assistant_count", "i2"),
    ("near_assistants", "u2", NEAR_ASSISTANTS),  # allowed ones, nearest first
    ("near_pupils", "u2", NEAR_PUPILS),
)
ASSISTANT = record_type(
    ("home", "u2"),
    ("load", "f8"),  # hours in a mean week
    ("capacity", "f8"),
    ("has_week_hours", "?"),  # whether `capacity` is less than the days hold, and so a limit of its own
    ("metres", "i8"),
    ("max_week_m", "i8"),
    ("hour_price", "f8"),  # of an hour over the week's capacity
    ("scarcity_price", "f8"),  # of each hour taught: it rises while the assistant is fully booked
    ("metre_price", "f8"),  # of a metre over the ceiling
    ("load_price", "f8"),  # of the square of the load, which spreads the hours
    ("listed_until", "i8"),  # the last call for offers for which the assistant is a candidate
)
ROUTE = record_type(
    ("load", "i8"),  # hours, in the fuller week
    ("capacity", "i8"),
    ("size", "i4"),  # visits and meetings
    ("fortnightly", "i4"),  # visits
    ("hour_price", "f8"),
    ("late_s", "i8"),
    ("late_price", "f8"),  # of being late by as long as an hour's teaching takes
)
LINK = record_type(("before", "u2"), ("after", "u2"), ("onward_m", "i4"))
# What holds for one pupil with one assistant. `days` are those that some pattern can use: none for a barred pair.
# `moves` counts the pupil's children who have another assistant now.
MATCH = record_type(("surcharge_m", "i4"), ("days", "i1"), ("moves", "i2"))
# A child who has several supports, and the child's current assistant: NOBODY for one who is not in this search.
TIE = record_type(("child", "i4"), ("assistant", "i2"))
# A pupil whom a trial takes out and puts back.
PICK = record_type(
    ("pupil", "u2"),
    ("target", "i2"),  # the only assistant to ask, or NOBODY
    ("needed_days", "i1"),
    ("old_assistant", "u2"),
    ("old_days", "i1"),
    ("old_before", "u2", MAX_DAYS),
    ("assistant", "u2"),  # the best offer so far
    ("days", "i1"),
    ("before", "u2", MAX_DAYS),
    # With a clock.
    ("old_visits", "u4", MAX_DAYS),
    ("visits", "u4", MAX_DAYS),
    ("late_s", "i8", MAX_DAYS),
)
# Where a pupil is in a finished plan.
ASSIGNMENT = record_type(
    ("assistant", "i2"),  # or ABSENT
    ("position", "i2", MAX_DAYS),  # in each day's route, or ABSENT
    # With a clock.
    ("meetings_before", "u2", MAX_DAYS),
    ("visit", "u4", MAX_DAYS),  # see VISIT
    ("start_s", "i8", MAX_DAYS),  # only in a problem where a child has several supports
)
STATUS = record_type(
    # The rules and the objective.
    ("max_moves", "i8"),
    ("changed_days_m", "f8"),
    ("uneven", "f8"),
    ("even_m_per_hour", "i8"),
    ("school_price_m", "f8"),  # for each assistant at each school
    ("weeks_are_priced", "?"),  # whether any week has a ceiling, or costs more than its metres
    ("has_siblings", "?"),  # whether any child has several supports
    ("keeps_starts", "?"),  # whether current starts are worth trying for
    ("hours_per_second", "f8"),  # what a second's lateness weighs, against an hour too many
    ("least_late_s", "f8"),  # added to any lateness, or a few seconds would need an absurd price
    # The plan in hand.
    ("cost", "f8"),
    ("overload", "i8"),  # hours and metres over all limits, and days that run late
    ("moves", "i8"),  # children
    ("unserved_hours", "i8", 2),  # by rank
    # The best valid plan.
    ("best_cost", "f8"),
    ("best_metres", "i8"),
    ("best_unserved_hours", "i8", 2),
    # Prices that move.
    ("move_price", "f8"),
    ("unserved_price", "f8", 2),  # of an hour, by rank
    # Working space.
    ("trials", "i8"),
    ("calls", "i8"),
    ("pick_count", "i8"),
    ("day_cost", "f8", MAX_DAYS),
    ("day_m", "i8", MAX_DAYS),
    ("day_before", "u2", MAX_DAYS),
    ("day_visit", "u4", MAX_DAYS),
    ("day_late_s", "i8", MAX_DAYS),
    ("timed_days", "i8"),  # a mask: those whose `day_cost` is exact
    ("given_count", "i8"),  # of an exchange: the picks of its first segment
    ("exchange_spare", "f8"),  # and by how much its estimate is under the limit
    ("changed_days", "i8"),  # how many of `Timing.changed` there are
    ("loser_count", "i8"),  # the first candidates: those who have lost a pupil in this trial
    ("candidates", "u2", 2 * MAX_PICKS),
    ("near_pupil_count", "i8"),
    ("scale_m", "f8"),  # of a typical step, for temperatures and prices
    ("longest_segment", "i8"),
    ("most_ruined", "i8"),
    ("hardest_first_share", "f8"),  # of ruins; the others are put back in random order
    ("tails_share", "f8"),  # of exchanges
    ("near_pupils_asked", "i8"),
    ("near_assistants_asked", "i8"),
    ("focus", "i8"),  # further draws to find a pupil in trouble
)


class Search(NamedTuple):
    distances_m: NDArray[np.int32]  # [nodes, nodes]
    matches: Records  # MATCH [pupils, assistants]
    pupils: Records  # PUPIL [pupils]
    assistants: Records  # ASSISTANT [assistants]
    routes: Records  # ROUTE [assistants, days]
    links: Records  # LINK [days, nodes]
    picks: Records  # PICK [MAX_PICKS]
    pupils_at_school: NDArray[np.int16]  # [schools, assistants]; kept only while weeks are priced
    ties: Records  # TIE [ties]
    moved_supports: NDArray[np.int16]  # [children]; kept only for those in `ties`
    best: Records  # ASSIGNMENT [pupils]
    status: Record  # STATUS
    rng: Rng


def records(shape: int | tuple[int, ...], dtype: np.dtype) -> Records:
    return np.zeros(shape, dtype).view(np.recarray)


NEVER = 2**40
WEEK_A, WEEK_B, BOTH_WEEKS = 1, 2, 3

# One way to make a pupil's visit on one day: of one length, in one week or both, and at any start or at the current
# one. A meeting is such a record too.
VISIT = record_type(
    ("place", "u2"),
    ("weeks", "i1"),
    ("length", "u1"),  # which of the pupil's lengths
    ("keeps_start", "?"),
    ("pupil", "i4"),  # in the whole problem; NOBODY for a meeting
    ("first_window", "u4"),
    ("last_window", "u4"),
    ("first_sibling", "u4"),
    ("sibling_end", "u4"),
    ("hours", "i8"),
    ("duration_s", "i8"),
    ("price_m", "f8"),  # for differing from the current week or start
)
# When a visit may start: at `first_s`, or on a later mark up to `last_s`. A visit's are in order and do not overlap.
START_WINDOW = record_type(("first_s", "i8"), ("last_s", "i8"))
# A pupil's visit on one day, as the other supports of the same child must avoid it.
BOOKING = record_type(
    ("weeks", "i1"),  # 0 if there is none
    ("assistant", "i2"),  # in the whole problem
    ("duration_s", "i8"),
    ("start_s", "i8"),
    ("kept_start_s", "i8"),  # before the trial
)
STOP = record_type(("visit", "u4"), ("start_s", "i8"))
# One assistant's day.
WORKDAY = record_type(
    # Its rules.
    ("assistant", "i2"),  # in the whole problem
    ("day", "u1"),
    ("mode", "u2"),
    ("home", "u2"),  # a place
    ("first_meeting", "u2"),  # a node
    ("earliest_s", "i8"),
    ("latest_s", "i8"),
    ("longest_s", "i8", 2),  # in week A and in week B
    ("lunch_s", "i8"),  # 0 without a lunch break
    ("lunch_opens_s", "i8"),
    ("lunch_closes_s", "i8"),
    ("change_s", "i8"),
    ("step_s", "i8"),
    # Its route.
    ("hours", "i8", 2),  # in week A and in week B
    ("metres", "i8"),
    ("spare_s", "i8"),  # of the longest day, without any waiting
    ("has_gaps", "?"),  # whether its GAP records are up to date
    ("is_timed", "?"),  # whether its route's `late_s` is
    ("is_changed", "?"),  # by this trial
    ("kept_late_s", "i8"),  # before the trial
)
# The drive after a node. With these an insertion's lateness is estimated without going through the day.
GAP = record_type(
    ("visit", "u4"),  # made at the node
    ("origin", "u2"),  # places
    ("destination", "u2"),
    ("drive_s", "i8"),
    ("change_s", "i8"),  # the margin at the destination
    ("free_s", "i8"),  # the earliest departure from the origin
    ("due_s", "i8"),  # the latest arrival at the destination
    ("late_s", "i8"),  # that the stops before and after it have in any case
)
# A place in a route that an offer considers.
INSERTION = record_type(("before", "u2"), ("metres", "i8"), ("reversed_m", "i8"), ("least_cost", "f8"))
# The best place on one day for a visit of one length.
DAY_OFFER = record_type(("cost", "f8"), ("metres", "i8"), ("late_s", "i8"), ("visit", "u4"), ("before", "u2"))
CHANGED_DAY = record_type(("assistant", "u2"), ("day", "u1"))
PUPIL_VISITS = record_type(
    ("first_visit", "u4", MAX_DAYS + 1),  # a day's VISIT records end where the next day's begin
    ("first_order", "u4"),
    ("order_end", "u4"),
    ("lengths", "u1"),
)


class Times(NamedTuple):
    """All that it takes to time a day."""

    drives_s: NDArray[np.int32]  # [modes, places, places]; -1 - seconds where the leg is too long for the mode
    visits: Records  # VISIT
    windows: Records  # START_WINDOW
    siblings: NDArray[np.uint32]  # for each pupil, the others who are the same child
    bookings: Records  # BOOKING [pupils of the whole problem, days]
    stops: Records  # STOP: the day that is being timed


class Timing(NamedTuple):
    times: Times
    pupils: Records  # PUPIL_VISITS [pupils]
    orders: NDArray[np.int64]  # ways to deal a pupil's lengths over the days: three bits for each visit
    workdays: Records  # WORKDAY [assistants, days]
    gaps: Records  # GAP [days, nodes]
    insertions: Records  # INSERTION
    offers: Records  # DAY_OFFER [lengths, days]
    changed: Records  # CHANGED_DAY: those of this trial
