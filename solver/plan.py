"""An answer to a problem, from the solver or from anywhere else. It may break rules."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain, repeat
from typing import NamedTuple

from solver.clock import Week


class Reason(StrEnum):
    NO_QUALIFIED_TA = "no_qualified_ta"
    NO_DAY_PATTERN = "no_day_pattern"
    SHORT_OF_HOURS = "short_of_hours"
    NOT_PLACED = "not_placed"


class Stop(NamedTuple):
    """One visit of a route."""

    pupil: str
    start_s: int | None = None
    week: Week = Week.BOTH
    length: int = 0  # which of the pupil's `lengths`, if the week is uneven


class Route(NamedTuple):
    """One assistant's day: from home, through these pupils in order, and back.

    The last three fields are empty or have an entry for each pupil. `stops` and `of` keep them in step.
    """

    assistant: str
    day: int
    pupils: tuple[str, ...]
    starts_s: tuple[int | None, ...] = ()
    weeks: tuple[Week, ...] = ()
    lengths: tuple[int, ...] = ()

    @classmethod
    def of(cls, assistant: str, day: int, stops: Iterable[Stop]) -> "Route":
        """A field that would hold nothing but its default stays empty."""
        pupils, starts_s, weeks, lengths = tuple(zip(*stops, strict=True)) or ((), (), (), ())
        return cls(
            assistant,
            day,
            pupils,
            starts_s if any(start_s is not None for start_s in starts_s) else (),
            weeks if any(week != Week.BOTH for week in weeks) else (),
            lengths if any(lengths) else (),
        )

    def in_week(self, week: Week) -> "Route":
        """The visits of week A or B alone, as a route of every week."""
        stops = (stop._replace(week=Week.BOTH) for stop in self.stops if stop.week.meets(week))
        return Route.of(self.assistant, self.day, stops)

    @property
    def stops(self) -> tuple[Stop, ...]:
        starts_s, weeks = chain(self.starts_s, repeat(None)), chain(self.weeks, repeat(Week.BOTH))
        return tuple(map(Stop, self.pupils, starts_s, weeks, chain(self.lengths, repeat(0))))


class Unserved(NamedTuple):
    pupil: str
    reason: Reason


class Placement(NamedTuple):
    assistant: str
    days: tuple[int, ...]


@dataclass(frozen=True)
class SolverPlan:
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...]
    total_m: int
    lower_bound_m: int | None = None


def visits_to(routes: Iterable[Route], pupils: Collection[str]) -> tuple[Route, ...]:
    """The routes with only these pupils' visits, less the routes that are then empty."""
    cut = (Route.of(*route[:2], (stop for stop in route.stops if stop.pupil in pupils)) for route in routes)
    return tuple(route for route in cut if route.pupils)


def placements(routes: Iterable[Route]) -> dict[str, Placement]:
    """Each visited pupil's assistant and days. If there are several assistants, the first counts."""
    found: dict[str, Placement] = {}
    for route in sorted(routes, key=lambda route: route.day):
        for pupil in route.pupils:
            assistant, days = found.get(pupil, Placement(route.assistant, ()))
            found[pupil] = Placement(assistant, (*days, route.day))
    return found
