"""A problem to and from the JSON and bytes that a snapshot stores. Stored rows must stay readable: only add keys."""

import zlib
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from solver.problem import Assistant, Matrix, Problem, Pupil


class FrozenPlace(NamedTuple):
    """A row of the distance table."""

    kind: str  # "assistant" or "school"
    id: int
    lat: float | None
    lon: float | None


def pack_matrix(matrix: Matrix) -> bytes:
    return zlib.compress(matrix.astype("<i4").tobytes(), level=1)


def unpack_matrix(packed: bytes | memoryview, size: int) -> Matrix:
    """Rows of `size` cells."""
    return np.frombuffer(zlib.decompress(packed), "<i4").reshape(-1 if size else 0, size).astype(np.int32)


def terms_to_json(problem: Problem, places: Sequence[FrozenPlace], no_priority: Sequence[str]) -> dict[str, Any]:
    """`no_priority` lists the pupils who get none even when they are in the published plan."""
    return {
        "days": problem.days,
        "min_day_gap": problem.min_day_gap,
        "places": [list(place) for place in places],
        "assistants": [
            {
                "id": assistant.id,
                "home": assistant.home,
                "hours": list(assistant.hours),
                "skills": sorted(assistant.skills),
                "max_week_m": assistant.max_week_m,
            }
            for assistant in problem.assistants
        ],
        "pupils": [
            {
                "id": pupil.id,
                "school": pupil.school,
                "visits": pupil.visits,
                "hours": pupil.hours,
                "skill": pupil.skill,
                "days": None if pupil.days is None else list(pupil.days),
                "pinned_ta": pupil.pinned_ta,
                "barred_tas": sorted(pupil.barred_tas),
                "priority": pupil.priority,
            }
            for pupil in problem.pupils
        ],
        "no_priority": list(no_priority),
    }


def without_people(terms: dict[str, Any], assistant_ids: Collection[int], pupil_ids: Collection[int]) -> dict[str, Any]:
    """Of these people only what km and hours rest on: no home, no need, no rule of their own."""
    pupils = {str(id_) for id_ in pupil_ids}
    blank: dict[str, Any] = {"skill": None, "days": None, "pinned_ta": None, "barred_tas": [], "priority": False}
    places = [
        place._replace(lat=None, lon=None) if place.kind == "assistant" and place.id in assistant_ids else place
        for place in places_from_json(terms)
    ]
    return terms | {
        "places": [list(place) for place in places],
        "pupils": [row | blank if row["id"] in pupils else row for row in terms["pupils"]],
        "no_priority": [id_ for id_ in terms["no_priority"] if id_ not in pupils],
    }


def places_from_json(terms: dict[str, Any]) -> tuple[FrozenPlace, ...]:
    return tuple(FrozenPlace(*row) for row in terms["places"])


def problem_from_json(terms: dict[str, Any], distances_m: Matrix) -> Problem:
    assistants = tuple(
        Assistant(**row | {"hours": tuple(row["hours"]), "skills": frozenset(row["skills"])})
        for row in terms["assistants"]
    )
    pupils = tuple(
        Pupil(
            **row
            | {"days": None if row["days"] is None else tuple(row["days"]), "barred_tas": frozenset(row["barred_tas"])}
        )
        for row in terms["pupils"]
    )
    locations = tuple(
        {} if place.lat is None or place.lon is None else {"lat": place.lat, "lon": place.lon}
        for place in places_from_json(terms)
    )
    return Problem(terms["days"], terms["min_day_gap"], distances_m, assistants, pupils, locations=locations)
