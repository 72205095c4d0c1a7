"""What a change to many pupils would do."""

from typing import Any, NamedTuple

from django.db.models import Count, QuerySet

from planning.models import Scenario
from planning.models.week import DAYS


class PupilsPreview(NamedTuple):
    pupils: int
    hours_before: int
    hours_after: int
    # Those whose visits would not fit in a week with the scenario's day gap.
    without_days: int


def kinds_of_week(scenario: Scenario, **chosen: Any) -> QuerySet[Any]:
    """How many `pupils` have each number of `visits` and `hours`."""
    terms = scenario.pupil_terms.filter(**chosen)
    return terms.values("visits", "hours").annotate(pupils=Count("pk")).order_by("visits", "hours")


def preview_change(scenario: Scenario, chosen: dict[str, Any], changes: dict[str, Any]) -> PupilsPreview:
    before = list(kinds_of_week(scenario, **chosen))
    after = [kind | changes for kind in before]
    hours_before, hours_after = (
        sum(kind["pupils"] * kind["visits"] * kind["hours"] for kind in kinds) for kinds in (before, after)
    )
    without_days = sum(kind["pupils"] for kind in after if (kind["visits"] - 1) * scenario.min_day_gap >= DAYS)
    return PupilsPreview(sum(kind["pupils"] for kind in before), hours_before, hours_after, without_days)
