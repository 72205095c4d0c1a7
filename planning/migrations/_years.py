"""For 0014: when each published version counted, and which scenario is the school year of those dates."""

from datetime import date, timedelta
from typing import Any, NamedTuple

DAY = timedelta(days=1)
# A version that starts this long before anything was published was a slip of the hand.
_FURTHEST = timedelta(days=2 * 366)


class Period(NamedTuple):
    first: date
    last: date
    version: int
    scenario_id: int  # of its plan


def periods_of(publications: list[Any], scenarios: dict[int, Any]) -> list[Period]:
    """On any date the highest version that has started counted, until its scenario's last day. In order of dates."""
    earliest = min(row.published_at for row in publications).date() - _FURTHEST
    periods, replaced_on = [], date.max
    for row in reversed(publications):
        first, scenario = max(row.starts_on, earliest), scenarios[row.plan.scenario_id]
        if first <= (last := min(scenario.ends_on, replaced_on - DAY)):
            periods.append(Period(first, last, row.version, scenario.pk))
        replaced_on = min(replaced_on, first)
    return periods[::-1]


def assign_years(periods: list[Period], scenarios: dict[int, Any], today: date) -> dict[int, list[Period]]:
    """The periods by school year. It changes the dates of the scenarios, and the caller saves them.

    The timetable follows its year's data from now on. So a what-if that is in force takes over the year that it had
    joined, and one that is still to come into force becomes a year of its own from that day.
    """
    first_days = sorted(row.starts_on for row in scenarios.values() if row.starts_on)

    def year_start(period: Period) -> date:
        joined = max((day for day in first_days if day <= period.first), default=period.first)
        return scenarios[period.scenario_id].starts_on or joined

    years: dict[int, list[Period]] = {}
    starts: dict[int, date] = {}
    year = None
    for at, period in reversed(list(enumerate(periods))):
        is_running = period.last >= today and all(one.scenario_id != year for one in periods[:at] if one.last >= today)
        if year is None or (period.scenario_id not in years and (is_running or year_start(period) < starts[year])):
            year = period.scenario_id
            years[year], starts[year] = [], year_start(period)
        years[year].insert(0, period)

    years, before = dict(reversed(years.items())), None
    for year, own in years.items():
        row = scenarios[year]
        row.starts_on = min(starts[year], own[0].first)
        if before:
            row.starts_on = max(row.starts_on, years[before.pk][-1].last + DAY)
            before.ends_on = min(before.ends_on, row.starts_on - DAY)
        before = row
    spans = [(scenarios[year].starts_on, scenarios[year].ends_on) for year in years]
    for row in scenarios.values():
        if row.starts_on and row.pk not in years and any(a <= row.ends_on and row.starts_on <= b for a, b in spans):
            row.starts_on = None
    return years
