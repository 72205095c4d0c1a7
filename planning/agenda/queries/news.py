"""What the versions around a date change in an assistant's ordinary week."""

from datetime import date
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

from planning.plans.queries.changes import WeekChanges, changes_between
from planning.plans.queries.published import Timeline, Version
from planning.plans.queries.rosters import own_names
from planning.scenarios.queries.names import Names

# A change of hers stays on her page through this many versions that leave her week alone.
_LOOKED_BACK = 4


class News(NamedTuple):
    version: Version
    changes: WeekChanges | None  # None where her visits stay the same, or she has no week to compare with


class WeekNews(NamedTuple):
    latest: News | None  # the last change, in the current version or shortly before it
    coming: list[News]  # each waiting version that changes her week, else the next one


def news_for(assistant_id: int, timeline: Timeline, day: date) -> WeekNews:
    current = timeline.on(day)
    recent = [current, *islice(timeline.before(current), _LOOKED_BACK)] if current else []
    waiting = [version for version in timeline.since(day) if version.starts_on > day]

    def news(old: Version | None, new: Version) -> News | None:
        if not _differs(assistant_id, old, new):
            return None
        before, after = old.part_for(assistant_id) if old else None, new.part_for(assistant_id)
        weeks = changes_between(before, after, own_names(assistant_id, list(filter(None, (before, after)))))
        return News(new, next(week for week in weeks if week.assistant.pk == assistant_id))

    latest = next(filter(None, (news(old, new) for new, old in pairwise(recent))), None)
    coming = list(filter(None, map(news, [current, *waiting], waiting)))
    return WeekNews(latest, coming or [News(version, None) for version in waiting[:1]])


@lru_cache(maxsize=8192)
def _differs(assistant_id: int, old: Version | None, new: Version) -> bool:
    """Most versions leave her week alone, and saying so needs no names."""
    weeks = changes_between(old.part_for(assistant_id) if old else None, new.part_for(assistant_id), Names([], [], []))
    return any(week.changes for week in weeks if week.assistant.pk == assistant_id)
