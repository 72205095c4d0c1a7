"""Snapshots as the solver's problems. A digest names one content for ever, so these are cached by it."""

from functools import lru_cache
from typing import NamedTuple

from planning.formats.snapshots import FrozenPlace, places_from_json, problem_from_json
from planning.models import Snapshot
from planning.places.queries.distance_tables import read_table
from solver.problem import Matrix, Problem


class Frozen(NamedTuple):
    """Shared between threads: read it, never change it."""

    problem: Problem
    places: tuple[FrozenPlace, ...]  # one for each row of the matrices
    seconds: Matrix | None  # driving times, where they are more than estimates
    no_priority: frozenset[str]


def thaw(snapshot: Snapshot) -> Frozen:
    return _thaw(snapshot.digest)


def problem_of(snapshot: Snapshot) -> Problem:
    return thaw(snapshot).problem


def frozen_ids(kind: str) -> set[int]:
    """Each "assistant", "school" or "pupil" that some plan or run names."""
    if kind == "pupil":
        return {int(row["id"]) for rows in Snapshot.objects.values_list("terms__pupils", flat=True) for row in rows}
    places = (FrozenPlace(*row) for rows in Snapshot.objects.values_list("terms__places", flat=True) for row in rows)
    return {place.id for place in places if place.kind == kind}


@lru_cache(maxsize=16)
def _thaw(digest: str) -> Frozen:
    terms, table_digest = Snapshot.objects.values_list("terms", "distances__digest").get(digest=digest)
    metres, seconds = read_table(table_digest)
    return Frozen(problem_from_json(terms, metres), places_from_json(terms), seconds, frozenset(terms["no_priority"]))
