"""An assistant's dates: each takes its visits from the version in force on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice, pairwise
from typing import NamedTuple

from planning.models import Holiday, Institute, Plan
from planning.queries.calendar import holidays_between
from planning.queries.changes import WeekChanges, changes_for
from planning.queries.published import Timeline, Version
from planning.queries.rosters import roster_of
from planning.queries.times import TimedDay, times_of

# A change of hers stays on her page through this many versions that leave her week alone.
_VERSIONS_LOOKED_BACK = 4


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


def agenda_of(timeline: Timeline, assistant_id: int, dates: Sequence[date]) -> list[DatedDay]:
    holidays, institute = holidays_between(min(dates), max(dates)), Institute.load()
    versions = [timeline.on(day) for day in dates]
    weeks = {version: _week(version, assistant_id, institute) for version in set(versions)}
    return [
        DatedDay(day, version, holidays.get(day), weeks[version].get(day.weekday()))
        for day, version in zip(dates, versions, strict=True)
    ]


def latest_news(timeline: Timeline, assistant_id: int, version: Version) -> News | None:
    """The last change to her week, in this version or shortly before it."""
    recent = [version, *islice(timeline.before(version), _VERSIONS_LOOKED_BACK)]
    return next(filter(None, (news_of(assistant_id, old, new) for new, old in pairwise(recent))), None)


def news_of(assistant_id: int, old: Version | None, new: Version) -> News | None:
    """None if her week stays the same."""
    before, after = old and old.part_for(assistant_id), new.part_for(assistant_id)
    if before and _essence(before) == _essence(after):
        return None
    changes = changes_for(assistant_id, before, after)
    return News(new, changes) if changes.changes else None


def _essence(part: Plan) -> tuple[object, ...]:
    """Comparing this spares reading names for the many versions that leave her alone."""
    return part.snapshot.digest, part.route_rows, part.fixed_starts


def _week(version: Version | None, assistant_id: int, institute: Institute) -> dict[int, TimedDay]:
    part = version and version.part_for(assistant_id)
    roster = part and roster_of(part, assistant_id)
    return dict(enumerate(times_of(part, roster, institute))) if part and roster else {}
