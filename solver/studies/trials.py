"""One budget, spent on one search after another."""

from dataclasses import replace

from solver.options import Options, Prices, Progress, Watch
from solver.plan import Plan, Route
from solver.problem import Problem
from solver.solve import solve

_INSTITUTE_PUPILS, _INSTITUTE_SECONDS = 200, 45


def usual_seconds(problem: Problem) -> float:
    """A study's budget: the same for any institute of 200 to 400 pupils, and in proportion outside that range."""
    size = len(problem.pupils) / _INSTITUTE_PUPILS
    return max(_INSTITUTE_SECONDS * max(min(size, 1), size / 2), 3)


class StoppedError(Exception):
    """The search under way is dropped: cut short, it would make its variant look worse than it is."""


class Trials:
    """`options` holds the seconds or iterations of the whole study, and `watch` hears of the whole study."""

    def __init__(self, options: Options, watch: Watch = Watch()) -> None:  # noqa: B008
        self._options, self._watch = options, watch
        self._spent = 0.0
        self._count = 0

    def solve(
        self, problem: Problem, share: float, start: tuple[Route, ...] | None = None, prices: Prices | None = None
    ) -> Plan:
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
