"""Whether a plan shares the load."""

from collections.abc import Iterable
from typing import NamedTuple

from planning.plans.queries.totals import AssistantTotals

# From this difference in the share of their hours that two assistants teach, the plan's page says so.
_TELLING_GAP = 0.5


class UnevenLoad(NamedTuple):
    fullest: AssistantTotals
    emptiest: AssistantTotals


def uneven_load(weeks: Iterable[AssistantTotals]) -> UnevenLoad | None:
    def share(one: AssistantTotals) -> float:
        return one.week.hours / one.available_hours

    ranked = sorted((one for one in weeks if one.available_hours), key=share)
    return (
        UnevenLoad(ranked[-1], ranked[0]) if ranked and share(ranked[-1]) - share(ranked[0]) >= _TELLING_GAP else None
    )
