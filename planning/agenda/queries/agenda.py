"""An assistant's dates: each takes its visits from the version in force on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice, pairwise
from typing import NamedTuple

from planning.agenda.queries.calendar import holidays_between
from planning.models import Holiday, Institute
from planning.plans.queries.changes import WeekChanges, changes_between
from planning.plans.queries.published import Timeline, Version
from planning.plans.queries.rosters import own_names, roster_of
from planning.plans.queries.times import TimedDay, times_of

# A change of hers stays on her page through this many versions that leave her week alone.
_LOOKED_BACK = 4


@dataclass(frozen=True)
class DatedDay:
    date: date
    version: Version | None
    holiday: Holiday | None
    # What the version has for this day of the week, holiday or not; None at the weekend or if she is not in it.
    planned: TimedDay | None

    @property
    def timed(self) -> TimedDay | None:
        """None unless she has visits on this date."""
        return self.planned if self.planned and self.planned.visits and not self.holiday else None


class News(NamedTuple):
    version: Version
    changes: WeekChanges


class Agenda:
    """Her `days`, and what the versions around `focus` change for her. Names are read once for all of it."""

    def __init__(self, timeline: Timeline, assistant_id: int, dates: Sequence[date], focus: date) -> None:
        self.current, self.coming = timeline.on(focus), timeline.next_after(focus)
        self._assistant_id = assistant_id
        self._recent = [self.current, *islice(timeline.before(self.current), _LOOKED_BACK)] if self.current else []
        in_force = {day: timeline.on(day) for day in dates}
        versions = filter(None, {*in_force.values(), *self._recent, self.coming})
        self._parts = {version: version.part_for(assistant_id) for version in versions}
        self._names = own_names(assistant_id, self._parts.values())
        holidays, institute = holidays_between(min(dates), max(dates)), Institute.load()
        weeks = {version: self._week(version, institute) for version in set(in_force.values())}
        self.days = {
            day: DatedDay(day, version, holidays.get(day), weeks[version].get(day.weekday()))
            for day, version in in_force.items()
        }

    def latest_news(self) -> News | None:
        """The last change to her week, in the current version or shortly before it."""
        return next(filter(None, (self._news(old, new) for new, old in pairwise(self._recent))), None)

    def coming_news(self) -> News | None:
        return self._news(self.current, self.coming) if self.current and self.coming else None

    def _news(self, old: Version, new: Version) -> News | None:
        weeks = changes_between(self._parts[old], self._parts[new], self._names)
        return next((News(new, week) for week in weeks if week.changes), None)

    def _week(self, version: Version | None, institute: Institute) -> dict[int, TimedDay]:
        part = version and self._parts[version]
        roster = part and roster_of(part, self._assistant_id, self._names)
        return dict(enumerate(times_of(part, roster, institute))) if part and roster else {}
