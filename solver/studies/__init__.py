"""Questions that take several plans to answer. Each gives variants of one problem to `solver.solve`.

A study is a generator: whenever it has learnt something, it yields its whole answer so far.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

from solver.options import Options, Prices, Progress, Watch
from solver.plan import Route, SolverPlan
from solver.problem import Problem
from solver.solve import solve
from solver.studies.figures import Figures, Rank, figures_of, rank_of

_INSTITUTE_PUPILS, _INSTITUTE_SECONDS = 200, 45


def usual_seconds(problem: Problem) -> float:
    """A study's budget: the same for any institute of 200 to 400 pupils, and in proportion outside that range."""
    size = len(problem.pupils) / _INSTITUTE_PUPILS
    return max(_INSTITUTE_SECONDS * max(min(size, 1), size / 2), 3)


class StoppedError(Exception):
    """The search under way is dropped: cut short, it would make its variant look worse than it is."""


class Trials:
    """Spends the seconds or iterations of `options` on one search after another. `watch` hears of them as one."""

    def __init__(self, options: Options, watch: Watch = Watch()) -> None:  # noqa: B008
        self._options, self._watch = options, watch
        self._spent = 0.0
        self._count = 0

    def solve(
        self, problem: Problem, share: float, start: tuple[Route, ...] | None = None, prices: Prices | None = None
    ) -> SolverPlan:
        """Spend this share of the budget. If `start` is a valid plan and there are no prices, none worse comes back."""
        whole, spent = self._options, self._spent
        options = replace(
            whole,
            seconds=None if whole.seconds is None else whole.seconds * share,
            iterations=None if whole.iterations is None else max(round(whole.iterations * share), 1),
            seed=whole.seed + self._count,
            start=start or None,
            prices=prices or Prices(),
        )

        def report(progress: Progress) -> None:
            self._watch.report(progress._replace(share=min(spent + progress.share * share, 1)))

        self._end_if_stopped()
        plan = solve(problem, options, Watch(report, self._watch.should_stop)).plan
        self._end_if_stopped()
        self._spent += share
        self._count += 1
        return plan

    def _end_if_stopped(self) -> None:
        if self._watch.should_stop():
            raise StoppedError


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
    plan: SolverPlan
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
