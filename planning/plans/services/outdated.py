"""Whether a plan's terms are still its scenario's."""

from dataclasses import dataclass

from django.core.exceptions import ValidationError

from planning.models import Plan
from planning.plans.queries.differences import Difference, describe_differences, differences
from planning.plans.queries.plans import day_asked_of
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import thaw
from planning.scenarios.services.snapshots import present_of


@dataclass(frozen=True)
class Outdated:
    differences: tuple[Difference, ...] = ()
    # Why today's terms cannot be had, such as a school without a position.
    obstacles: tuple[str, ...] = ()

    def sentences(self) -> list[str]:
        return [*self.obstacles, *describe_differences(self.differences, Names())]


def outdated(plan: Plan) -> Outdated | None:
    """None if the plan is up to date."""
    try:
        present = present_of(plan.scenario.on(day_asked_of(plan.run)))
    except ValidationError as error:
        return Outdated(obstacles=tuple(error.messages))
    if present.digest == plan.snapshot.digest:
        return None
    found = differences(thaw(plan.snapshot), present.frozen)
    return Outdated(tuple(found)) if found else None
