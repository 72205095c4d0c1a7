"""Whether a plan's terms are still its scenario's."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.core.exceptions import ValidationError

from planning.models import Plan, Scenario, Snapshot
from planning.plans.queries.differences import Difference, describe_difference, differences
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import thaw
from planning.scenarios.services.snapshots import Present, present_of

# A year leaves many snapshots. Of those that are not today's, only the newest may differ in nothing that matters.
_LOOKED_INTO = 3


@dataclass(frozen=True)
class Outdated:
    differences: tuple[Difference, ...] = ()
    present: Present | None = None
    # Why today's terms cannot be had, such as a school without a position.
    obstacles: tuple[str, ...] = ()

    def sentences(self) -> list[str]:
        names = Names()
        return [*self.obstacles, *(describe_difference(difference, names) for difference in self.differences)]


def outdated(plan: Plan) -> Outdated | None:
    """None if the plan is up to date."""
    try:
        present = present_of(plan.scenario)
    except ValidationError as error:
        return Outdated(obstacles=tuple(error.messages))
    if present.digest == plan.snapshot.digest:
        return None
    found = differences(thaw(plan.snapshot), present.frozen)
    return Outdated(tuple(found), present) if found else None


def outdated_snapshots(scenario: Scenario, snapshots: Sequence[Snapshot]) -> set[int]:
    """For a list of plans: the ids of the snapshots whose plans are out of date."""
    try:
        present = present_of(scenario) if snapshots else None
    except ValidationError:
        present = None
    if present is None:
        return {snapshot.pk for snapshot in snapshots}
    others = sorted({one for one in snapshots if one.digest != present.digest}, key=lambda one: -one.pk)
    return {one.pk for rank, one in enumerate(others) if rank >= _LOOKED_INTO or differences(thaw(one), present.frozen)}
