"""Freezing a scenario's terms and distances."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from planning.formats.snapshots import FrozenPlace, Supports, terms_to_json, with_distances
from planning.models import Scenario, Snapshot
from planning.places.distance_tables import drop_unused_tables, store_table
from planning.places.distances import Measured, measure_for_plans
from planning.scenarios.problems import Frozen
from planning.scenarios.terms import terms_of
from solver.problem import Problem


@dataclass(frozen=True)
class Present:
    """A scenario as it stands now, not yet stored."""

    problem_without_distances: Problem
    places: tuple[FrozenPlace, ...]
    measured: Measured
    supports: Supports

    @cached_property
    def frozen(self) -> Frozen:
        """As its snapshot would be read."""
        metres, seconds, _sources = self.measured
        problem = with_distances(self.problem_without_distances, metres, seconds)
        return Frozen.of(problem, self.places, seconds, self.supports)

    @property
    def problem(self) -> Problem:
        return self.frozen.problem

    @cached_property
    def terms(self) -> dict[str, Any]:
        return terms_to_json(self.problem_without_distances, self.places, self.supports)

    @cached_property
    def table_digest(self) -> str:
        digest = hashlib.sha256()
        for matrix in (self.measured.metres, self.measured.seconds):
            if matrix is not None:
                digest.update(np.ascontiguousarray(matrix, "<i4").ravel().data)
        return digest.hexdigest()

    @cached_property
    def digest(self) -> str:
        content = json.dumps([self.terms, self.table_digest, self.measured.sources], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()


def freeze(scenario: Scenario, *, fetch: bool = False) -> Snapshot:
    """Raises ValidationError if the distances cannot be had."""
    return store_snapshot(present_of(scenario, fetch=fetch))


def present_of(
    scenario: Scenario, *, fetch: bool = False, go_on: Callable[[float], bool] = lambda share: True
) -> Present:
    problem, places, supports = terms_of(scenario)
    cyclists = [assistant.home for assistant in problem.assistants if assistant.mode]
    measured = measure_for_plans(places, cyclists, fetch=fetch, go_on=go_on)
    return Present(
        problem,
        tuple(FrozenPlace(place.kind, place.pk, place.lat, place.lon) for place in places),
        measured,
        supports,
    )


def store_snapshot(present: Present) -> Snapshot:
    if known := Snapshot.objects.defer("terms").filter(digest=present.digest).first():
        return known
    metres, seconds, sources = present.measured
    table = store_table(present.table_digest, present.places, metres, seconds)
    defaults = {"terms": present.terms, "distances": table, "sources": sources}
    return Snapshot.objects.get_or_create(digest=present.digest, defaults=defaults)[0]


def drop_unused_snapshots() -> None:
    Snapshot.objects.filter(plans=None, runs=None).only("pk").delete()
    drop_unused_tables()
