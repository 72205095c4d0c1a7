"""Two plans' problems on one set of distances, so that a difference in km is a difference between the plans."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from planning.models import Plan
from planning.places.queries.positions import all_places
from planning.places.services.distances import measure
from planning.scenarios.queries.snapshots import thaw
from solver.problem import Matrix, Problem

_Key = tuple[str, int]


class SameDistances(NamedTuple):
    """Each plan's own terms and rows. A problem is the snapshot's own object where no distance had to change."""

    first: Problem
    second: Problem
    sources: dict[str, Any]
    # Whether a plan's km here differ from those on its own page, which the reader must be told.
    is_recosted: bool


class _Table(NamedTuple):
    rows: dict[_Key, int]
    metres: Matrix
    sources: dict[str, Any]


def on_same_distances(first: Plan, second: Plan) -> SameDistances:
    """The plans' own distances if they agree; else those of the newer plan if it has every place; else today's."""
    own = [thaw(plan.snapshot).problem for plan in (first, second)]
    # Distances that an outage left half estimated count as the older ones.
    ranked = sorted((first, second), key=lambda plan: (not plan.snapshot.sources.get("incomplete"), plan.snapshot_id))
    older, common = (_table_of(plan) for plan in ranked)
    if first.snapshot_id == second.snapshot_id or _moved_to(common, ranked[0]) is thaw(ranked[0].snapshot).problem:
        return SameDistances(own[0], own[1], common.sources, is_recosted=False)
    if not older.rows.keys() <= common.rows.keys():
        common = _today(older.rows.keys() | common.rows.keys())
    return SameDistances(_moved_to(common, first), _moved_to(common, second), common.sources, is_recosted=True)


def _table_of(plan: Plan) -> _Table:
    frozen = thaw(plan.snapshot)
    rows = {(place.kind, place.id): row for row, place in enumerate(frozen.places)}
    return _Table(rows, frozen.problem.distances_m, plan.snapshot.sources)


def _today(keys: set[_Key]) -> _Table:
    places = [place for place in all_places() if (place.kind, place.pk) in keys and place.point]
    metres, _, sources = measure(places)
    return _Table({(place.kind, place.pk): row for row, place in enumerate(places)}, metres, sources)


def _moved_to(table: _Table, plan: Plan) -> Problem:
    """A place that the table lacks, such as an erased home, keeps the plan's own distances."""
    problem = thaw(plan.snapshot).problem
    shared = {row: table.rows[key] for key, row in _table_of(plan).rows.items() if key in table.rows}
    here, there = np.array(list(shared), int), np.array(list(shared.values()), int)
    metres = problem.distances_m.copy()
    metres[np.ix_(here, here)] = table.metres[np.ix_(there, there)]
    return problem if np.array_equal(metres, problem.distances_m) else replace(problem, distances_m=metres)
