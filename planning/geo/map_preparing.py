"""Turning an OpenStreetMap file into a folder of arrays that every process can use without loading them.

It runs as a program of its own, so that it holds up no page, can be stopped, and gives back all its memory.
"""

import io
import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import osmium
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from planning.geo.addresses import letters
from planning.geo.estimate import flat_m, straight_m
from planning.geo.houses import FLAT_LAT
from planning.geo.map_reading import MapContents, degrees_of, read_map
from planning.geo.postcodes import all_postcodes
from planning.geo.road_map import MapError
from planning.geo.road_rules import DRAWN, TRANSPORTS
from planning.geo.roads import CELL, CELLS_IN_ROW, DEGREE, ENTRY, TENTH_S, Array, lightest, ranges

_READING_SHARE = 0.8
# For slowing down and turning, at each junction of three roads or more.
_JUNCTION_S = 1.0
_POINTS_AT_ONCE = 500_000
_LONGEST_NAME = 80


def prepare_apart(file: Path, folder: Path, go_on: Callable[[float], bool]) -> None:
    """As `prepare`, in another process, while `go_on(share done)`. The file and the folder lie side by side."""
    command = [sys.executable, "-P", "-m", __name__, file.name, folder.name]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(path).absolute()) for path in sys.path)}
    # With plain names, since osmium cannot open every path on Windows.
    with subprocess.Popen(command, cwd=file.parent, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            for line in process.stdout or ():
                if not line[0].isdigit():
                    raise MapError(line.strip())
                if not go_on(float(line)):
                    raise MapError("stopped")
            if process.wait():
                raise MapError("crashed")
        finally:
            process.kill()


def prepare(file: Path, folder: Path, report: Callable[[float], None] = lambda share: None) -> None:
    """Raises MapError, or OSError if the folder cannot be written."""
    try:
        contents = read_map(file, lambda share: report(share * _READING_SHARE))
    except (RuntimeError, ValueError, osmium.InvalidLocationError):
        raise MapError("damaged") from None
    if not contents.roads:
        raise MapError("no_roads")
    folder.mkdir()
    points = _whole(contents.road_points)
    contents.road_points.clear()
    sizes, uses, ranks = np.array(contents.roads).reshape(-1, 3).T
    _store(folder, "drawing", points=points, **_drawing(points, sizes, ranks))
    along_m = _along_m(points)
    for index, transport in enumerate(TRANSPORTS):
        report(_READING_SHARE + 0.06 * (index + 1))
        rules = np.array([both[index] for both in contents.uses], np.float32)[uses]
        _store(folder, transport, **_network(points, along_m, sizes, rules, _whole(contents.barriers[index])))
    report(0.98)
    _store(folder, "houses", **(houses := _houses(contents)))
    texts = {name: list(getattr(contents, name)) for name in ("streets", "numbers", "postcodes")}
    counts = {"roads": len(sizes), "addresses": int(np.count_nonzero(houses["rows"][3]))}
    for name, value in (("texts", texts), ("counts", counts)):
        _write(folder / f"{name}.json", json.dumps(value).encode())


def _network(points: Array, along_m: Array, sizes: Array, rules: Array, barriers: Array) -> dict[str, Array]:
    """The part of the roads in which every junction can be reached from every other. `rules` has a Use for each."""
    roads = np.flatnonzero(rules[:, :2].any(axis=1))
    spans, roads, ends, is_junction = _segments(
        points, (np.cumsum(sizes) - sizes)[roads], sizes[roads], roads, barriers
    )
    km_h, is_local, may_start = rules[roads, :2], rules[roads, 2] > 0, rules[roads, 3] > 0
    metres = np.diff(along_m[spans])
    seconds = metres * 3.6 / np.maximum(km_h, 0.1) + _JUNCTION_S / 2 * is_junction[ends].sum(axis=1, keepdims=True)
    is_public = np.bincount(ends[~is_local].ravel(), minlength=len(is_junction)) > 0
    weights = ENTRY * (is_local[:, None] & is_public[ends]) + np.rint(seconds * 10) * TENTH_S + np.rint(metres * 10)
    weights[km_h == 0] = np.inf

    graph, _ = lightest(ends.ravel(), ends[:, ::-1].ravel(), weights.ravel(), len(is_junction))
    parts = connected_components(graph, connection="strong")[1]
    is_mainland = parts == np.bincount(parts, minlength=1).argmax()
    kept = is_mainland[ends].all(axis=1)
    if not may_start[kept].any():
        raise MapError("no_roads")
    spans, weights, ends = spans[kept], weights[kept], (np.cumsum(is_mainland, dtype=np.int32) - 1)[ends[kept]]
    graph, edges = lightest(ends.ravel(), ends[:, ::-1].ravel(), weights.ravel(), is_mainland.sum())
    # By column, so that the latitudes can be searched where they lie.
    junctions = np.empty((graph.shape[0], 2), np.int32, order="F")
    junctions[ends] = points[spans]
    return {
        "junctions": junctions,
        "spans": spans,
        "ends": ends,
        "weights": weights,
        "rows": graph.indptr,
        "heads": graph.indices,
        "edge_weights": graph.data,
        "edge_segments": (edges // 2).astype(np.int32),
        "cells": _cells(points, spans, np.flatnonzero(may_start[kept])),
    }


def _segments(points: Array, firsts: Array, sizes: Array, roads: Array, barriers: Array) -> tuple[Array, ...]:
    """Cut these roads where they share a point or meet a barrier.

    For each segment: its first and last point, its road and its two junctions. Then which junctions are real ones.
    """
    indexes, lasts = ranges(firsts, sizes).astype(np.int32), np.cumsum(sizes) - 1
    keys = _keys(points[indexes])
    ordered = np.sort(keys)
    is_cut = _among(keys, np.append(ordered[1:][ordered[1:] == ordered[:-1]], _keys(barriers)))
    is_cut[lasts] = is_cut[lasts - sizes + 1] = True
    cuts = np.flatnonzero(is_cut)
    owners = np.searchsorted(lasts, cuts)
    is_segment = owners[:-1] == owners[1:]
    pairs = np.column_stack([cuts[:-1], cuts[1:]])[is_segment]
    order = np.argsort(end_keys := keys[pairs].ravel())
    # Each side of a barrier is a dead end of its own.
    is_new = (np.diff(end_keys[order], prepend=-1) != 0) | _among(end_keys[order], _keys(barriers))
    ends = np.empty(len(order), np.int32)
    ends[order] = np.cumsum(is_new) - 1
    return indexes[pairs], roads[owners[:-1][is_segment]], ends.reshape(-1, 2), np.bincount(ends) > 2


def _cells(points: Array, spans: Array, segments: Array) -> Array:
    """In order of cell: each cell that the box around one of these segments touches, and that segment."""
    low, high = (corner // CELL for corner in _boxes(points, spans[segments]))
    heights, widths = (high - low + 1).astype(np.int64).T
    owners = np.repeat(np.arange(len(segments)), heights * widths)
    rows, columns = np.divmod(ranges(np.zeros_like(widths), heights * widths), widths[owners])
    cells = (low[owners, 0] + rows) * CELLS_IN_ROW + low[owners, 1] + columns
    order = np.argsort(cells)
    return np.array([cells[order], segments[owners[order]]])


def _drawing(points: Array, sizes: Array, ranks: Array) -> dict[str, Array]:
    """For each road that maps draw, by rank: that rank, its first point and size, and its box."""
    firsts = np.cumsum(sizes) - sizes
    low, high = _boxes(points, np.column_stack([firsts, firsts + sizes - 1]))
    drawn = np.argsort(ranks, kind="stable")[: (ranks < len(DRAWN)).sum()]
    return {"roads": np.ascontiguousarray(np.vstack([ranks, firsts, sizes, *low.T, *high.T])[:, drawn], np.int32)}


def _houses(contents: MapContents) -> dict[str, Array]:
    points, texts = _whole(contents.house_points), np.array(contents.houses, np.int32).reshape(-1, 3)
    order = np.argsort(points[:, 0])
    points, texts = points[order], texts[order]
    flat, is_named = flat_m(points / DEGREE, FLAT_LAT), texts[:, 2] > 0
    centres = flat_m([(postcode.lat, postcode.lon) for postcode in all_postcodes().values()], FLAT_LAT)
    # How far each is from the nearest sign of any postcode.
    anchor_m = np.zeros(len(points), np.int32)
    anchor_m[~is_named] = KDTree(np.vstack([flat[is_named], centres]), balanced_tree=False).query(flat[~is_named])[0]
    borders = [
        np.column_stack([np.full(len(line) - 1, contents.postcodes[code]), line[:-1], line[1:]])
        for code, lines in contents.borders.items()
        for line in map(_whole, lines)
    ]
    return {
        "rows": np.ascontiguousarray(np.vstack([*points.T, *texts.T, anchor_m])),
        "letters": np.array([letters(name)[:_LONGEST_NAME] for name in contents.streets], "S"),
        "borders": np.ascontiguousarray(np.vstack([np.empty((0, 5)), *borders]).T, np.int32),
    }


def _along_m(points: Array) -> Array:
    """Metres from the first point, by way of all others."""
    parts = (points[start : start + _POINTS_AT_ONCE + 1] / DEGREE for start in range(0, len(points), _POINTS_AT_ONCE))
    return np.cumsum(np.concatenate([[0], *(straight_m(part[:-1], part[1:]) for part in parts)]))


def _boxes(points: Array, spans: Array) -> list[Array]:
    """The south-west and the north-east corner around each span of points."""
    return [pick(pick.reduceat(points, spans.ravel())[::2], points[spans[:, 1]]) for pick in (np.minimum, np.maximum)]


def _whole(packed: bytes | bytearray) -> Array:
    return np.rint(degrees_of(packed) * DEGREE).astype(np.int32, order="C")


def _keys(points: Array) -> Array:
    """One number for each point, rising from south to north."""
    return (points[:, 0].astype(np.int64) << 32) + points[:, 1]


def _among(keys: Array, others: Array) -> Array:
    """As numpy's isin, in a third of its memory."""
    others = np.append(np.sort(others), np.iinfo(np.int64).max)
    return others[np.searchsorted(others, keys)] == keys


def _store(folder: Path, part: str, **arrays: Array) -> None:
    for name, array in arrays.items():
        # numpy's own writing does not tell a full disk from other failures.
        np.save(content := io.BytesIO(), array)
        _write(folder / f"{part}.{name}.npy", content.getvalue())


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


if __name__ == "__main__":
    try:
        prepare(Path(sys.argv[1]), Path(sys.argv[2]), lambda share: print(f"{share:.3f}", flush=True))
    except MapError as error:
        print(error.cause)
    except MemoryError:
        print("crashed")
    except OSError as error:
        print(MapError.of_disk(error).cause)
