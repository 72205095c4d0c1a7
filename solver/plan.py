"""An answer to a problem, from the solver or from anywhere else. It may break rules."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class Reason(StrEnum):
    NO_QUALIFIED_TA = "no_qualified_ta"
    NO_DAY_PATTERN = "no_day_pattern"
    SHORT_OF_HOURS = "short_of_hours"
    NOT_PLACED = "not_placed"


class Route(NamedTuple):
    """One assistant's day: from home, through these pupils in order, and back."""

    assistant: str
    day: int
    pupils: tuple[str, ...]


class Unserved(NamedTuple):
    pupil: str
    reason: Reason


class Placement(NamedTuple):
    assistant: str
    days: tuple[int, ...]


@dataclass(frozen=True)
class Plan:
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...]
    total_m: int
    lower_bound_m: int | None = None


def placements(routes: Iterable[Route]) -> dict[str, Placement]:
    """Each visited pupil's assistant and days. Of several assistants, the week's first counts."""
    found: dict[str, Placement] = {}
    for route in sorted(routes, key=lambda route: route.day):
        for pupil in route.pupils:
            assistant, days = found.get(pupil, Placement(route.assistant, ()))
            found[pupil] = Placement(assistant, (*days, route.day))
    return found
