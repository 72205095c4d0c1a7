"""Distances, times and lines along the roads of a prepared map, for one transport. scipy does the searching.

A road is cut into segments at its junctions. The weight of an edge is a whole number that holds three counts, the
weightiest first: entries into roads for local traffic, tenths of a second, and decimetres. So one search finds the
fastest route that takes no forbidden short cut, and its sum tells both the time and the length.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planning.geo.estimate import flat_m, straight_m
from planning.geo.osrm import FAR_FROM_ROAD_M, NO_ROUTE, Point, RoadTable

Array = NDArray[Any]

# Stored points are whole numbers, of which this many make a degree.
DEGREE = 10**7
TENTH_S, ENTRY = 2.0**25, 2.0**47
# Segments are indexed by the cells that they touch, which are at least _CELL_M wide up to the north of Denmark.
CELL, CELLS_IN_ROW, _CELL_M = DEGREE // 200, 2**17, 300
# From this many searches on, it pays to shrink the graph first.
_MANY_SEARCHES = 12
_SHRINKING_ROUNDS, _MOST_BYPASSES = 24, 36
_LINE_MARGIN_DEGREES = 0.04
_POINTS_IN_ROUGH_LEG = 40


class _Spot(NamedTuple):
    """Where a place joins the roads."""

    segment: int
    # How far along the segment, from 0 to 1, and the index of the last point before it.
    share: float
    after: int
    point: Point
    snapped_m: float


class Roads:
    """The roads of one transport, from the arrays that map_preparing has stored."""

    def __init__(self, points: Array, arrays: dict[str, Array]) -> None:
        self._points, self._junctions, self._cells = points, arrays["junctions"], arrays["cells"]
        # For each segment: its first and last point, the junctions there, and its weights forward and backward.
        self._spans, self._ends, self._weights = arrays["spans"], arrays["ends"], arrays["weights"]
        layout, shape = (arrays["heads"], arrays["rows"]), (len(self._junctions),) * 2
        self._graph = csr_array((arrays["edge_weights"], *layout), shape)
        self._edge_segments = csr_array((arrays["edge_segments"], *layout), shape)
        self._spot, self._leg = lru_cache(8192)(self._find_spot), lru_cache(2048)(self._find_leg)

    def table(
        self, origins: Sequence[Point], destinations: Sequence[Point], go_on: Callable[[float], bool] = lambda _: True
    ) -> RoadTable | None:
        """The fastest routes between all origins and destinations, or None once `go_on(share done)` says no."""
        starts, goals = ([self._spot(point) for point in points] for points in (origins, destinations))
        leaving, arriving = self._links(starts, arriving=False), self._links(goals, arriving=True)
        if len(starts) <= len(goals):
            weights = _search(self._graph, leaving, arriving, go_on)
        elif (weights := _search(self._graph.T.tocsr(), arriving, leaving, go_on)) is not None:
            weights = weights.T
        if weights is None:
            return None
        weights = np.minimum(weights, self._within_segment(starts, goals))
        tenths_s, decimetres = np.divmod(np.nan_to_num(weights, posinf=0) % ENTRY, TENTH_S)
        metres, seconds = np.where(np.isfinite(weights), np.rint([decimetres / 10, tenths_s / 10]), NO_ROUTE)
        snapped_m = np.array([spot.snapped_m for spot in starts], np.int32)
        return RoadTable(metres.astype(np.int32), seconds.astype(np.int32), snapped_m)

    def line(self, stops: Sequence[Point], *, detailed: bool = True) -> list[Point] | None:
        """The way along the roads past all stops, or None if a stop is far from any road."""
        way = []
        for origin, destination in pairwise(stops):
            if (leg := self._leg(origin, destination)) is None:
                return None
            way += [*leg[: -1 : 1 if detailed else len(leg) // _POINTS_IN_ROUGH_LEG + 1].tolist(), leg[-1].tolist()]
        return [(lat, lon) for lat, lon in way]

    def _find_spot(self, point: Point) -> _Spot:
        row, column = (int(degrees * DEGREE // CELL) for degrees in point)
        for reach in (1, FAR_FROM_ROAD_M // _CELL_M + 1):
            middles = np.arange(row - reach, row + reach + 1) * CELLS_IN_ROW + column
            first, last = (np.searchsorted(self._cells[0], middles + side) for side in (-reach, reach + 1))
            segments = np.unique(self._cells[1][ranges(first, last - first)])
            if len(segments) and (spot := self._nearest(point, segments)).snapped_m <= reach * _CELL_M:
                return spot
        some = self._cells[1][:: self._cells.shape[1] // 1000 + 1]
        spot = self._nearest(point, some)
        return spot._replace(snapped_m=float(straight_m(point, spot.point)))

    def _nearest(self, point: Point, segments: Array) -> _Spot:
        first, last = self._spans[segments].T
        pieces, owners = ranges(first, last - first), np.repeat(segments, last - first)
        ends = self._points[pieces] / DEGREE, self._points[pieces + 1] / DEGREE
        start, step = flat_m(ends[0] - point, point[0]), flat_m(ends[1] - ends[0], point[0])
        lengths = np.maximum(np.hypot(*step.T), 1e-6)
        along = np.clip(-(start * step).sum(axis=1) / lengths**2, 0, 1)
        away_m = np.hypot(*(start + along[:, None] * step).T)
        best = away_m.argmin()
        own = owners == owners[best]
        share = (lengths[own & (pieces < pieces[best])].sum() + along[best] * lengths[best]) / lengths[own].sum()
        lat, lon = ends[0][best] + along[best] * (ends[1][best] - ends[0][best])
        return _Spot(int(owners[best]), float(share), int(pieces[best]), (lat, lon), float(away_m[best]))

    def _links(self, spots: Sequence[_Spot], *, arriving: bool) -> tuple[Array, Array]:
        """The junctions at both ends of each spot's segment, and the weights from or to those junctions."""
        segments, shares = [spot.segment for spot in spots], np.array([spot.share for spot in spots])
        parts, whole = np.column_stack([shares, 1 - shares]), self._weights[segments]
        if not arriving:
            return self._ends[segments], _part(whole[:, ::-1], parts)
        return self._ends[segments], _part(whole, parts) + np.where(np.isfinite(whole) & (whole >= ENTRY), ENTRY, 0)

    def _within_segment(self, starts: Sequence[_Spot], goals: Sequence[_Spot]) -> Array:
        """The weights of the trips that pass no junction."""
        (here, start), (there, goal) = (np.array([spot[:2] for spot in spots]).T for spots in (starts, goals))
        rows, columns = np.nonzero(here[:, None] == there)
        ahead, weights = goal[columns] - start[rows], np.full((len(starts), len(goals)), np.inf)
        weights[rows, columns] = _part(self._weights[here[rows].astype(int), (ahead < 0).astype(int)], abs(ahead))
        return weights

    def _find_leg(self, origin: Point, destination: Point) -> Array | None:
        """The points between two places. To be quick, the search stays near them as long as that gives a way."""
        start, goal = self._spot(origin), self._spot(destination)
        if max(start.snapped_m, goal.snapped_m) > FAR_FROM_ROAD_M:
            return None
        if np.isfinite(self._within_segment([start], [goal])[0, 0]):
            first, last = sorted((start.after, goal.after))
            return self._joined(start, [self._points[first + 1 : last + 1][:: 1 if first == start.after else -1]], goal)
        leaving, ([ends], [last_weights]) = self._links([start], arriving=False), self._links([goal], arriving=True)
        corners = self._junctions[[*leaving[0][0], *ends]]
        for margin in (_LINE_MARGIN_DEGREES * DEGREE + np.ptp(corners, axis=0).max() / 3, 360 * DEGREE):
            near = self._junctions_within(corners.min(axis=0) - margin, corners.max(axis=0) + margin)
            graph = _with_sources(self._graph[near][:, near], np.searchsorted(near, leaving[0]), leaving[1])
            weights, before = dijkstra(graph, indices=len(near), return_predecessors=True)
            if np.isfinite(totals := weights[np.searchsorted(near, ends)] + last_weights).any():
                path = [np.searchsorted(near, ends[totals.argmin()])]
                while before[path[-1]] != len(near):
                    path.append(before[path[-1]])
                junctions = near[path[::-1]]
                side = np.where(leaving[0][0] == junctions[0], leaving[1][0], np.inf).argmin()
                parts = [self._to_end(start, side), *self._past(junctions), self._to_end(goal, totals.argmin())[::-1]]
                return self._joined(start, parts, goal)
        return None

    def _junctions_within(self, low: Array, high: Array) -> Array:
        """The junctions between two corners. Junctions are stored from south to north."""
        first, last = np.searchsorted(self._junctions[:, 0], np.clip([low[0], high[0]], -1e9, 1e9).astype(np.int32))
        lons = self._junctions[first:last, 1]
        return first + np.flatnonzero((low[1] <= lons) & (lons <= high[1]))

    def _to_end(self, spot: _Spot, side: np.intp) -> Array:
        """The points from a spot to the start of its segment (side 0) or to its end."""
        first, last = self._spans[spot.segment]
        return self._points[spot.after + 1 : last + 1] if side else self._points[first : spot.after + 1][::-1]

    def _past(self, junctions: Array) -> Iterator[Array]:
        segments = self._edge_segments[junctions[:-1], junctions[1:]] if len(junctions) > 1 else []
        for segment, tail in zip(segments, junctions, strict=False):
            first, last = self._spans[segment]
            yield self._points[first : last + 1][:: 1 if self._ends[segment, 0] == tail else -1][1:]

    def _joined(self, start: _Spot, parts: list[Array], goal: _Spot) -> Array:
        return np.vstack([start.point, np.vstack(parts) / DEGREE, goal.point])


def ranges(firsts: Array, counts: Array) -> Array:
    """`counts[i]` numbers from `firsts[i]` on, for each i in turn."""
    return np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def lightest(tails: Array, heads: Array, weights: Array, size: int) -> tuple[csr_array, Array]:
    """The graph with the lightest edge between each two junctions, and the indexes of those edges."""
    edges = np.flatnonzero((tails != heads) & np.isfinite(weights))
    pairs = tails[edges].astype(np.int64) * size + heads[edges]
    order = np.argsort(pairs, kind="stable")
    edges, is_first = edges[order], np.diff(pairs[order], prepend=-1) > 0
    groups, sorted_weights = np.cumsum(is_first) - 1, weights[edges]
    least = np.minimum.reduceat(sorted_weights, np.flatnonzero(is_first))
    kept, is_least = edges[is_first], sorted_weights == least[groups]
    kept[groups[is_least]] = edges[is_least]
    rows = np.append(0, np.cumsum(np.bincount(tails[kept], minlength=size)))
    return csr_array((least, heads[kept].astype(np.int32), rows.astype(np.int32)), (size, size)), kept


def _part(weights: Array, shares: Array) -> Array:
    """The weights of shares of segments, less the entry. Against a one-way street only a share of 0 is possible."""
    tenths_s, decimetres = np.divmod(np.nan_to_num(weights, posinf=0) % ENTRY, TENTH_S)
    part = np.rint(tenths_s * shares) * TENTH_S + np.rint(decimetres * shares)
    return np.where(np.isfinite(weights) | (shares < 1e-6), part, np.inf)


def _search(
    graph: csr_array, sources: tuple[Array, Array], targets: tuple[Array, Array], go_on: Callable[[float], bool]
) -> Array | None:
    """The weights of the routes by [source, target]. Sources and targets are given as `_links` returns them."""
    (starts, first_weights), (goals, last_weights) = sources, targets
    if len(starts) >= _MANY_SEARCHES:
        graph, left = _shrunk(graph, np.append(starts, goals))
        starts, goals = np.searchsorted(left, starts), np.searchsorted(left, goals)
    size, graph = graph.shape[0], _with_sources(graph, starts, first_weights)
    weights = np.empty((len(starts), len(goals)))
    for row in range(len(starts)):
        if not go_on(row / len(starts)):
            return None
        weights[row] = (dijkstra(graph, indices=size + row)[goals] + last_weights).min(axis=1)
    return weights


def _with_sources(graph: csr_array, junctions: Array, weights: Array) -> csr_array:
    """Add a node to the graph for each row of links, from which a search can start."""
    is_open = np.isfinite(weights)
    rows = np.append(graph.indptr, graph.nnz + np.cumsum(is_open.sum(axis=1), dtype=np.int32))
    heads = np.append(graph.indices, junctions[is_open].astype(np.int32))
    return csr_array((np.append(graph.data, weights[is_open]), heads, rows), (len(rows) - 1,) * 2)


def _shrunk(graph: csr_array, wanted: Array) -> tuple[csr_array, Array]:
    """A smaller graph with the same weights between the wanted junctions, and the junctions that are left in it.

    Each round takes out small junctions, no two of them neighbours, and joins every edge into one to every edge out.
    """
    left, random = np.arange(graph.shape[0]), np.random.default_rng(0)
    for _ in range(_SHRINKING_ROUNDS):
        size, outs, heads, weights = len(left), np.diff(graph.indptr), graph.indices, graph.data
        tails = np.repeat(np.arange(size, dtype=np.int32), outs)
        bypasses = outs * np.bincount(heads, minlength=size)
        bypasses[np.searchsorted(left, wanted)] = _MOST_BYPASSES + 1
        goes, turn = bypasses <= _MOST_BYPASSES, bypasses + random.random(size)
        goes[np.where(turn[tails] > turn[heads], tails, heads)] = False
        into, stays = goes[heads], ~(goes[heads] | goes[tails])
        counts, numbers = outs[heads[into]], np.cumsum(~goes, dtype=np.int32) - 1
        onward, left = ranges(graph.indptr[heads[into]], counts), left[~goes]
        graph, _ = lightest(
            numbers[np.append(tails[stays], np.repeat(tails[into], counts))],
            numbers[np.append(heads[stays], heads[onward])],
            np.append(weights[stays], np.repeat(weights[into], counts) + weights[onward]),
            len(left),
        )
    return graph, left
