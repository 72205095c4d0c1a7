"""What a study yields."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

from solver.plan import Plan
from solver.problem import Problem
from solver.studies.figures import Figures, Rank, figures_of, rank_of


class FindingKind(StrEnum):
    """The comments name the keys of a finding's `details`."""

    SHORTEST = "shortest"  # the plan that the others are priced against; ceilings if they leave pupils unserved
    POINT = "point"  # cap, parts
    NO_MORE_THAN_NOW = "no_more_than_now"  # ceilings
    ONE_CEILING = "one_ceiling"  # ceilings
    RAISED_CEILINGS = "raised_ceilings"
    EVENER = "evener"
    EVENEST = "evenest"
    WITHOUT = "without"  # assistant
    SMALLEST_TEAM = "smallest_team"  # absent
    MORE_HOURS = "more_hours"  # requests
    HIRE = "hire"  # pupils, hours, distance_m
    ALTERNATIVE = "alternative"  # differs


@dataclass(frozen=True, eq=False)
class StudyPlan:
    kind: FindingKind
    problem: Problem  # the variant that the plan answers
    plan: Plan
    details: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def figures(self) -> Figures:
        return figures_of(self.problem, self.plan.routes)

    @cached_property
    def rank(self) -> Rank:
        return rank_of(self.problem, self.plan)

    @property
    def is_imagined(self) -> bool:
        """Whether the plan uses an assistant or hours that the institute does not have."""
        return self.kind in (FindingKind.MORE_HOURS, FindingKind.HIRE)

    def serves_as_well_as(self, other: "StudyPlan") -> bool:
        return self.rank.unserved <= other.rank.unserved


Answers = Iterator[list[StudyPlan]]
