"""The rules that a plan can break, and the figures with which a page words each."""

from dataclasses import dataclass
from enum import StrEnum

from solver.clock import Week


class Rule(StrEnum):
    """The comments say what a fault's `found` and `limit` hold."""

    UNKNOWN_TA = "unknown_ta"
    UNKNOWN_PUPIL = "unknown_pupil"
    NO_SUCH_DAY = "no_such_day"
    SECOND_ROUTE = "second_route"
    OVER_HOURS = "over_hours"  # hours taught, hours available
    OVER_WEEK_HOURS = "over_week_hours"  # hours of visits and meetings in a mean week, rounded up; ceiling
    OVER_WEEK_DISTANCE = "over_week_distance"  # metres driven, ceiling
    MISSING_PUPIL = "missing_pupil"  # neither visited nor listed as unserved
    UNSERVED_BUT_VISITED = "unserved_but_visited"
    SEVERAL_TAS = "several_tas"  # assistants, 1
    WRONG_VISITS = "wrong_visits"  # visits made, visits needed
    DAYS_TOO_CLOSE = "days_too_close"  # days apart, least gap
    BLOCKED_DAY = "blocked_day"
    NOT_QUALIFIED = "not_qualified"
    NOT_PINNED_TA = "not_pinned_ta"
    BARRED_TA = "barred_ta"
    TOO_MANY_MOVES = "too_many_moves"  # pupils moved, cap
    WRONG_TOTAL = "wrong_total"  # metres stated, metres driven
    BOUND_OVER_TOTAL = "bound_over_total"  # bound stated, metres driven
    # The rules of the clock. Times are seconds from midnight.
    NO_START = "no_start"  # starts given, visits of the day
    LATE_ARRIVAL = "late_arrival"  # earliest arrival, start of the pupil's visit or of the meeting
    OUTSIDE_WINDOWS = "outside_windows"  # start, nearest start that fits or None if the day has none
    LEAVES_TOO_EARLY = "leaves_too_early"  # leaves home, start of the shift
    BACK_TOO_LATE = "back_too_late"  # back home, end of the shift
    DAY_TOO_LONG = "day_too_long"  # seconds away, most allowed
    NO_LUNCH = "no_lunch"  # None, seconds of the break
    LEG_TOO_LONG = "leg_too_long"  # metres of the day's longest drive, most allowed
    AT_THE_SAME_TIME = "at_the_same_time"  # start, end of the visit to `other_pupil`
    WRONG_WEEK = "wrong_week"  # a weekly visit in one week only, or a fortnightly one in both
    WRONG_LENGTHS = "wrong_lengths"  # an uneven week without one visit of each length


@dataclass(frozen=True, slots=True)
class Fault:
    rule: Rule
    assistant: str | None = None
    pupil: str | None = None
    day: int | None = None
    found: int | None = None
    limit: int | None = None
    week: Week | None = None  # A or B, where a day breaks the rule in only that week
    meeting: str | None = None
    other_pupil: str | None = None

    @property
    def excess(self) -> int:
        """By how much the rule is broken, in its own unit. 0 where there is no such measure."""
        return 0 if self.found is None or self.limit is None else abs(self.found - self.limit)
