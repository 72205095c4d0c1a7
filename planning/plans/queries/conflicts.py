"""What does not fit in the days of a plan by hours. With a clock, these would be broken rules."""

from collections.abc import Iterable
from typing import NamedTuple

from django.utils.translation import gettext

from planning.formats.clock import clock
from planning.models import Assistant, Plan
from planning.plans.queries.days import PlannedDay
from planning.plans.queries.rosters import Roster, Visit
from planning.scenarios.queries.snapshots import thaw


class Conflict(NamedTuple):
    """An agreed start that she cannot reach or, without a `visit`, a day that ends after school does."""

    assistant: Assistant
    day: PlannedDay
    visit: Visit | None
    minutes: int

    @property
    def sentence(self) -> str:
        if self.visit is None:
            values = {"end": clock(self.day.ends), "school_ends": clock(self.day.ends - self.minutes)}
            return gettext("The last visit ends at %(end)s, and school ends at %(school_ends)s.") % values
        return gettext("The visit to %(pupil)s is fixed at %(start)s, but the assistant arrives at %(arrival)s.") % {
            "pupil": self.visit.label,
            "start": clock(self.visit.stop.start),
            "arrival": clock(self.visit.stop.start + self.minutes),
        }


def conflicts_of(plan: Plan, rosters: Iterable[Roster]) -> list[Conflict]:
    """Worst first."""
    found = []
    for roster in () if thaw(plan.snapshot).problem.clock else rosters:
        for week in (week for day in roster.days for week in day.weeks):
            found += [Conflict(roster.assistant, week.planned, one, one.stop.late_minutes) for one in week.visits]
            found.append(Conflict(roster.assistant, week.planned, None, week.planned.overrun_minutes))
    return sorted((conflict for conflict in found if conflict.minutes), key=lambda conflict: -conflict.minutes)
