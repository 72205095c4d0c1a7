"""What a search with a clock works on, beside `state.Search`. Times are seconds from midnight.

Kernels take it as an argument that is None without a clock. numba then compiles them a second time, with the
branches on it left out, so that the clock costs nothing where there is none.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.state import MAX_DAYS, Records, record_type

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
    ("spare_s", "i8"),  # of the longest day, if she never waited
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
    ("free_s", "i8"),  # the earliest that she can leave the origin
    ("due_s", "i8"),  # the latest that she may reach the destination
    ("late_s", "i8"),  # that the stops before and after it have in any case
)
# A place in a route that an offer considers.
INSERTION = record_type(("before", "u2"), ("metres", "i8"), ("reversed_m", "i8"), ("least_cost", "f8"))
# The best place on one day for a visit of one length.
DAY_OFFER = record_type(("cost", "f8"), ("metres", "i8"), ("late_s", "i8"), ("visit", "u4"), ("before", "u2"))
CHANGED_DAY = record_type(("assistant", "u2"), ("day", "u1"))
PUPIL_VISITS = record_type(
    ("first_visit", "u4", MAX_DAYS + 1),  # his VISIT records of a day end where the next day's begin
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
    orders: NDArray[np.int64]  # ways to deal a pupil's lengths over his days: three bits for each visit
    workdays: Records  # WORKDAY [assistants, days]
    gaps: Records  # GAP [days, nodes]
    insertions: Records  # INSERTION
    offers: Records  # DAY_OFFER [lengths, days]
    changed: Records  # CHANGED_DAY: those of this trial
