"""Comparing two plans on one set of distances, so that a difference in km is a difference between the plans."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from planning.models import Plan, Snapshot
from planning.places.queries.positions import all_places
from planning.places.services.distances import measure
from planning.plans.queries.comparisons import Comparison, CostedPlan, SameDistances, known_routes
from planning.plans.queries.savings import Tariff
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.snapshots import problem_of, thaw
from solver.problem import Matrix, Problem

_Key = tuple[str, int]


class _PlaceDistances(NamedTuple):
    rows: dict[_Key, int]
    metres: Matrix
    sources: dict[str, Any]


def compare(before: Plan, after: Plan, names: Names | None = None) -> Comparison:
    same = on_same_distances(before.snapshot, after.snapshot)
    is_alike = before.snapshot_id == after.snapshot_id
    old, new = (
        known_routes(one.routes, other.routes) if is_alike and one.has_guessed_days else one.routes
        for one, other in ((before, after), (after, before))
    )
    plans = CostedPlan.of(before.snapshot, old, same.first), CostedPlan.of(after.snapshot, new, same.second)
    return Comparison(*plans, same, Tariff.today(), names or Names())


def on_same_distances(first: Snapshot, second: Snapshot) -> SameDistances:
    """Their own distances if they agree; else those of the newer one if it has every place; else today's."""
    # Distances that an outage left half estimated count as the older ones.
    older, newer = sorted((first, second), key=lambda snapshot: (not snapshot.sources.get("incomplete"), snapshot.pk))
    common = _table_of(newer)
    if first.distances_id == second.distances_id or _moved_to(common, older) is problem_of(older):
        return SameDistances(problem_of(first), problem_of(second), common.sources, is_recosted=False)
    if not (places := _table_of(older).rows.keys()) <= common.rows.keys():
        common = _today(places | common.rows.keys())
    return SameDistances(_moved_to(common, first), _moved_to(common, second), common.sources, is_recosted=True)


def _table_of(snapshot: Snapshot) -> _PlaceDistances:
    frozen = thaw(snapshot)
    rows = {(place.kind, place.id): row for row, place in enumerate(frozen.places)}
    return _PlaceDistances(rows, frozen.problem.distances_m, snapshot.sources)


def _today(keys: set[_Key]) -> _PlaceDistances:
    places = [place for place in all_places() if (place.kind, place.pk) in keys and place.point]
    metres, _, sources = measure(places)
    return _PlaceDistances({(place.kind, place.pk): row for row, place in enumerate(places)}, metres, sources)


def _moved_to(table: _PlaceDistances, snapshot: Snapshot) -> Problem:
    """A place that the table lacks, such as an erased home, keeps the snapshot's own distances."""
    problem = problem_of(snapshot)
    shared = {row: table.rows[key] for key, row in _table_of(snapshot).rows.items() if key in table.rows}
    here, there = np.array(list(shared), int), np.array(list(shared.values()), int)
    metres = problem.distances_m.copy()
    metres[np.ix_(here, here)] = table.metres[np.ix_(there, there)]
    return problem if np.array_equal(metres, problem.distances_m) else replace(problem, distances_m=metres)
