"""What does not fit in the days of a plan by hours. With a clock, these would be broken rules."""

from collections.abc import Iterable
from typing import NamedTuple

from django.utils.translation import gettext

from planning.formats.clock import clock
from planning.models import Assistant, Plan
from planning.plans.queries.days import PlannedDay, planned_days
from planning.plans.queries.rosters import Roster, Visit, rosters_of
from planning.scenarios.queries.snapshots import thaw
from solver.clock import Week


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


def late_starts(plan: Plan) -> list[Conflict]:
    is_possible = plan.fixed_starts and not thaw(plan.snapshot).problem.clock
    return [conflict for conflict in conflicts_of(plan, rosters_of(plan)) if conflict.visit] if is_possible else []


class Misfit(NamedTuple):
    plan: Plan
    late_days: int  # that end after school, or miss an agreed start
    days: int


def misfit_of(plan: Plan) -> Misfit | None:
    """None if the plan has a clock, or all its days fit."""
    days = [] if thaw(plan.snapshot).problem.clock else planned_days(plan, Week.A)
    late = sum(bool(day.overrun_minutes or any(stop.late_minutes for stop in day.stops)) for day in days)
    return Misfit(plan, late, len(days)) if late else None
