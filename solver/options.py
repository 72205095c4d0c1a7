"""How a search is asked for, watched and stopped."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from solver.plan import Route, SolverPlan

WATCH_SECONDS = 0.1  # between two calls of a `Watch`


class Method(StrEnum):
    DEFAULT = "default"
    PAPER = "paper"


@dataclass(frozen=True)
class Prices:
    """Optional additions to the objective, in metres. They never cost a served hour."""

    # For each served pupil whose assistant, or whose days, are not the current ones.
    changed_assistant_m: int = 0
    changed_days_m: int = 0
    # For each visit of a pupil with current starts that is not on its current day at its current start.
    changed_start_m: int = field(default=0, kw_only=True)
    # For each metre that an assistant drives above `even_m_per_hour` times the hours taught.
    uneven: float = 0.0
    even_m_per_hour: int = 0
    # For each pupil and each of `unlike` in which the pupil has the same assistant.
    resemblance_m: int = 0
    unlike: tuple[tuple[Route, ...], ...] = ()
    # Shares the load. An average assistant whose share of hours used is n tenths off the mean costs n² times this.
    uneven_load_m: int = 0
    # For each assistant who visits a school, at each school.
    assistant_at_school_m: int = 0


@dataclass(frozen=True)
class Options:
    """Give `seconds` or `iterations`. Only a count of iterations makes a seed repeat its plan."""

    seconds: float | None = None
    iterations: int | None = None
    seed: int = 1
    threads: int | None = None  # None: every core
    method: Method = Method.DEFAULT
    # Routes to start from. They may break rules, lack pupils or name unknown ones.
    # If they make a valid plan, the result is no worse.
    start: tuple[Route, ...] | None = None
    prices: Prices = field(default_factory=Prices)

    @property
    def thread_count(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or cores or 1


class Phase(StrEnum):
    COMPILING = "compiling"
    SEARCHING = "searching"


class Progress(NamedTuple):
    phase: Phase
    share: float  # of the budget, 0 to 1
    seconds: float  # of search
    best_m: int | None
    unserved_hours: int | None


@dataclass(frozen=True)
class Watch:
    """Two functions that the solver calls several times a second, from the thread that called it."""

    report: Callable[[Progress], None] = lambda progress: None
    should_stop: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class Result:
    plan: SolverPlan
    seconds: float
    iterations: int


class UnsupportedRuleError(ValueError):
    """The chosen method cannot honour a rule. `rule` is the field's name in the problem file."""

    def __init__(self, rule: str) -> None:
        super().__init__(f"the paper's method does not support {rule}; use the default method")
        self.rule = rule
