"""Which version is in force when, and one assistant's part of it.

A published plan never changes, so its routes are cached. Names are not: they can be erased.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from planning.models import Plan, Publication, User
from planning.plans.queries.plans import plans_for


class Version(NamedTuple):
    """A publication, light enough to read them all for every page."""

    number: int
    starts_on: date
    ends_on: date | None  # the last day before a later version takes over, or of its school year
    published_at: datetime
    plan_id: int
    snapshot_digest: str
    scenario_id: int

    @property
    def is_overruled(self) -> bool:
        """Whether it was replaced before its start, and so never counts."""
        return self.ends_on is not None and self.ends_on < self.starts_on

    @property
    def plan(self) -> Plan:
        """Shared between threads: read it, never change it."""
        return _read(self).plan

    def part_for(self, assistant_id: int) -> Plan:
        """The plan with no one else's routes, to read from and never to save."""
        plan, routes = _read(self)
        rows = routes.get(str(assistant_id), [])
        starts = {id_: plan.fixed_starts[id_] for row in rows for id_ in row["pupils"] if id_ in plan.fixed_starts}
        return Plan(
            pk=plan.pk,
            snapshot=plan.snapshot,
            route_rows=rows,
            fixed_starts=starts,
            published_bells=plan.published_bells,
        )


class Timeline:
    """On any date the highest version that has started counts, until its school year ends."""

    def __init__(self) -> None:
        fields = "version", "starts_on", "plan__scenario__ends_on", "published_at", "plan_id", "plan__snapshot__digest"
        rows = Publication.objects.order_by("-version").values_list(*fields, "plan__scenario_id")
        self.versions: list[Version] = []  # newest first
        replaced_on = None
        for number, starts_on, year_end, *rest in rows:
            ends = filter(None, (year_end, replaced_on and replaced_on - timedelta(days=1)))
            self.versions.append(Version(number, starts_on, min(ends, default=None), *rest))
            replaced_on = min(replaced_on or date.max, starts_on)

    def since(self, day: date) -> list[Version]:
        """Those that count on this day or on a later one, in the order of their dates."""
        effective = (version for version in reversed(self.versions) if not version.is_overruled)
        return [version for version in effective if day <= (version.ends_on or date.max)]

    def on(self, day: date) -> Version | None:
        return next((version for version in self.since(day) if version.starts_on <= day), None)

    def next_after(self, day: date) -> Version | None:
        return next((version for version in self.since(day) if version.starts_on > day), None)

    def of_plan(self, plan_id: int, day: date) -> list[Version]:
        """A plan that was put back has several: those that count on this day or later, else its last."""
        own = [version for version in self.versions if version.plan_id == plan_id]
        return [version for version in self.since(day) if version in own] or own[:1]

    def before(self, version: Version) -> Iterator[Version]:
        """The version that assistants drove until this one took over, the one before that, and so on."""
        for earlier in self.versions:
            handover = max(version.starts_on - timedelta(days=1), timezone.localdate(version.published_at))
            if earlier.number < version.number and earlier.starts_on <= handover:
                yield earlier
                version = earlier


def plans_with_roster_for(user: User, assistant_id: int) -> QuerySet[Plan]:
    """The plans in which this user may see that assistant's roster: her own, once published."""
    if user.assistant_id == assistant_id and not user.may_plan:
        return plans_for(None).filter(pk__in=Publication.objects.values("plan_id"))
    return plans_for(user)


class _Read(NamedTuple):
    plan: Plan
    routes: dict[str, list[dict[str, Any]]]  # by assistant


@lru_cache(maxsize=64)
def _read(version: Version) -> _Read:
    plans = Plan.objects.select_related("snapshot")
    fields = "route_rows", "fixed_starts", "published_bells", "snapshot__digest", "snapshot__sources"
    plan = plans.only(*fields).get(pk=version.plan_id)
    routes = defaultdict(list)
    for row in plan.route_rows:
        routes[row["ta"]].append(row)
    return _Read(plan, dict(routes))
