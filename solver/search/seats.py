"""A plan as an array of SEAT records, one for each pupil, so that parts can be cut out and pasted back."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from solver.kernels.packed import Ints, mask_of
from solver.kernels.state import ABSENT, MAX_DAYS, SEAT, Records, records
from solver.plan import Route
from solver.problem import Problem
from solver.search.terms import Terms

# The pupils of each assistant and day, in driving order.
Days = dict[tuple[int, int], tuple[int, ...]]


def empty_seats(count: int) -> Records:
    seats = records(count, SEAT)
    seats.assistant = seats.position = ABSENT
    return seats


def seats_on_days(terms: Terms, assistants: Ints, days: Ints) -> Records:
    """Seats in no particular order, for the pupils who may have this assistant on these days."""
    packed, seats = terms.packed, empty_seats(len(assistants))
    known = np.flatnonzero((assistants >= 0) & (assistants < len(packed.home)) & (days > 0))
    is_pattern = (packed.patterns[known] == days[known, None]).any(axis=1)
    kept = known[is_pattern & (terms.matches.days[known, assistants[known]] & days[known] == days[known])]
    seats.assistant[kept] = assistants[kept]
    seats.position[kept] = np.where(days[kept, None] >> np.arange(MAX_DAYS) & 1, 0, ABSENT)
    return seats


def seats_of(problem: Problem, terms: Terms, routes: Iterable[Route]) -> Records:
    """What can be kept of any routes: each pupil's visits by his first assistant, if they make an allowed week."""
    assistant_index = {assistant.id: number for number, assistant in enumerate(problem.assistants)}
    pupil_index = {pupil.id: number for number, pupil in enumerate(problem.pupils)}
    assistants = np.full(len(pupil_index), ABSENT)
    positions: dict[int, dict[int, int]] = defaultdict(dict)
    for route in routes:
        if route.assistant not in assistant_index or not 0 <= route.day < problem.days:
            continue
        known = dict.fromkeys(pupil_index[id_] for id_ in route.pupils if id_ in pupil_index)
        for position, pupil in enumerate(known):
            if assistants[pupil] in (ABSENT, assistant_index[route.assistant]):
                assistants[pupil] = assistant_index[route.assistant]
                positions[pupil][route.day] = position
    days = np.array([mask_of(positions[pupil]) for pupil in range(len(assistants))], np.int64)
    seats = seats_on_days(terms, assistants, days)
    seat_positions = seats.position
    for pupil in np.flatnonzero(seats.assistant != ABSENT).tolist():
        seat_positions[pupil, list(positions[pupil])] = list(positions[pupil].values())
    return seats


def days_of(seats: Records) -> Days:
    pupils, days = np.nonzero(seats.position != ABSENT)
    order = np.argsort(seats.position[pupils, days], kind="stable")
    pupils, days = pupils[order], days[order]
    found = defaultdict(list)
    for pupil, assistant, day in zip(pupils.tolist(), seats.assistant[pupils].tolist(), days.tolist(), strict=True):
        found[assistant, day].append(pupil)
    return {key: tuple(stops) for key, stops in found.items()}


def routes_of(problem: Problem, days: Days) -> tuple[Route, ...]:
    return tuple(
        Route(problem.assistants[assistant].id, day, tuple(problem.pupils[pupil].id for pupil in stops))
        for (assistant, day), stops in sorted(days.items())
        if stops
    )
