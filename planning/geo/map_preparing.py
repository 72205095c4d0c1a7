"""Turning an OpenStreetMap file into a folder of arrays that every process can use without loading them.

This runs as a program of its own, so that it holds up no page, can be stopped, and gives back all its memory.
"""

import errno
import io
import json
import os
import struct
import subprocess
import sys
from array import array
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from osmium.filter import IdFilter, KeyFilter, TagFilter
from osmium.osm import NODE, RELATION, WAY
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from planning.geo.addresses import letters
from planning.geo.estimate import flat_m, straight_m
from planning.geo.network import GeoError
from planning.geo.postcodes import all_postcodes
from planning.geo.road_map import FLAT_LAT
from planning.geo.road_rules import ACCESS_KEYS, DRAWN, TRANSPORTS, WAY_KEYS, RoadUse, is_barred, uses_of
from planning.geo.roads import CELL, CELLS_IN_ROW, DEGREE, ENTRY, TENTH_S, Array, lightest, ranges

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2", b"\0\0": "pbf"}
_POINT = struct.Struct("<2d")
_WKB_HEADER_BYTES = 9
_REPORT_EVERY = 20_000
# Roughly, in a PBF file. It only paces the progress bar.
_BYTES_PER_OBJECT = 120

_READING_SHARE = 0.8
# For slowing down and turning, at each junction of three roads or more.
_JUNCTION_S = 1.0
_POINTS_AT_ONCE = 500_000
_LONGEST_NAME = 80


class _MapContents:
    """What is kept of the file. A point is two doubles, longitude first. Each dict numbers its keys in order."""

    def __init__(self) -> None:
        self.road_points = bytearray()
        # For each road: how many points it has, the number of its uses, and its place in DRAWN.
        self.roads = array("i")
        self.uses: dict[tuple[RoadUse, RoadUse], int] = defaultdict(count().__next__)
        self.barriers = (bytearray(), bytearray())
        # A named road counts as a house without a number.
        self.house_points = bytearray()
        # For each house: its street, number and postcode.
        self.houses = array("i")
        self.streets: dict[str, int] = defaultdict(count().__next__)
        self.numbers: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        self.postcodes: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        # The lines that together enclose each postcode.
        self.borders: dict[str, list[bytes]] = {}
        self._wkb = osmium.geom.WKBFactory()

    def add(self, item: Any) -> None:
        get = item.tags.get
        if item.is_node():
            points = _POINT.pack(item.lon, item.lat)
            if barrier := get("barrier"):
                barred = is_barred(barrier, {key: value for key in ACCESS_KEYS if (value := get(key))})
                for barriers, stops in zip(self.barriers, barred, strict=True):
                    barriers += points * stops
        elif not (points := self.line(item) or _line_within_file(item)):
            return
        elif kind := get("highway"):
            self._add_road(kind, points, get)
            return
        if (number := get("addr:housenumber")) and (street := get("addr:street") or get("addr:place")):
            # Halfway between two opposite corners is inside nearly every building.
            (x, y), (far_x, far_y) = _POINT.unpack_from(points), _POINT.unpack(_middle(points))
            self._add_house(_POINT.pack((x + far_x) / 2, (y + far_y) / 2), street, number, get("addr:postcode", ""))

    def line(self, way: Any) -> bytes:
        """The points of a way. Empty if the file lacks one of its nodes, or they all lie on one spot."""
        with suppress(osmium.InvalidLocationError, RuntimeError):
            return bytes.fromhex(self._wkb.create_linestring(way))[_WKB_HEADER_BYTES:]
        return b""

    def _add_road(self, kind: str, points: bytes, get: Callable[..., Any]) -> None:
        car, bike = uses = uses_of(tuple(map(get, WAY_KEYS)))
        if any(car[:2] + bike[:2]):
            self.road_points += points
            rank = DRAWN.index(kind) if kind in DRAWN else len(DRAWN)
            self.roads.extend((len(points) // _POINT.size, self.uses[uses], rank))
        if (car.may_start or bike.may_start) and (name := get("name")):
            self._add_house(_middle(points), name, "", get("postal_code", ""))

    def _add_house(self, point: bytes, street: str, number: str, postcode: str) -> None:
        self.house_points += point
        self.houses.extend((self.streets[street], self.numbers[number], self.postcodes[postcode]))


def _read_map(path: Path, report: Callable[[float], None]) -> _MapContents:
    """osmium drops what is not wanted and joins each way to its nodes, so that Python never sees a plain node."""
    with path.open("rb") as stream:
        file = osmium.io.File(str(path), _FORMATS.get(stream.read(2), "osm"))
    contents, expected = _MapContents(), path.stat().st_size / _BYTES_PER_OBJECT
    locations: Any = osmium.index.create_map("sparse_mem_array")
    of_nodes, of_ways = KeyFilter("addr:housenumber", "barrier"), KeyFilter("addr:housenumber", "highway")
    of_nodes.enable_for(NODE)
    of_ways.enable_for(WAY)
    items = osmium.FileProcessor(file, NODE | WAY).with_locations(locations).with_filter(of_nodes).with_filter(of_ways)
    for done, item in enumerate(items):
        contents.add(item)
        if not done % _REPORT_EVERY:
            report(min(done / expected, 1))
    _read_borders(file, locations, contents)
    return contents


def _read_borders(file: osmium.io.File, locations: osmium.index.LocationTable, contents: _MapContents) -> None:
    """Add the borders of postcodes, except those that run off the map."""
    members: dict[str, list[int]] = defaultdict(list)
    relation: Any
    for relation in osmium.FileProcessor(file, RELATION).with_filter(TagFilter(("boundary", "postal_code"))):
        members[relation.tags.get("postal_code", "")] += [part.ref for part in relation.members if part.type == "w"]
    if not (wanted := [id_ for ids in members.values() for id_ in ids if id_ > 0]):
        return
    locate = osmium.NodeLocationsForWays(locations)
    locate.ignore_errors()
    ways = osmium.FileProcessor(file, WAY).with_filter(IdFilter(wanted)).with_filter(locate)
    lines = {way.id: contents.line(way) for way in ways}
    contents.borders = {
        code: [lines[id_] for id_ in ids] for code, ids in members.items() if ids and all(map(lines.get, ids))
    }


def _line_within_file(way: Any) -> bytes:
    points = [_POINT.pack(node.lon, node.lat) for node in way.nodes if node.location.valid()]
    return b"".join(points) if len(set(points)) > 1 else b""


def _middle(points: bytes) -> bytes:
    start = len(points) // _POINT.size // 2 * _POINT.size
    return points[start : start + _POINT.size]


def prepare_apart(file: Path, folder: Path, go_on: Callable[[float], bool]) -> None:
    """Run `prepare` in another process while `go_on(share done)`. The file and the folder must lie side by side."""
    command = [sys.executable, "-P", "-m", __name__, file.name, folder.name]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(path).absolute()) for path in sys.path)}
    # With plain names, since osmium cannot open every path on Windows.
    with subprocess.Popen(command, cwd=file.parent, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            for line in process.stdout or ():
                if not line[0].isdigit():
                    raise GeoError(line.strip())
                if not go_on(float(line)):
                    raise GeoError("stopped")
            if process.wait():
                raise GeoError("crashed")
        finally:
            process.kill()


def disk_failure(error: OSError) -> str:
    return "disk_full" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "unwritable"


def prepare(file: Path, folder: Path, report: Callable[[float], None] = lambda share: None) -> None:
    """Write the arrays to a new folder. Raises GeoError ("damaged" or "no_roads"), or OSError if writing fails."""
    try:
        contents = _read_map(file, lambda share: report(share * _READING_SHARE))
    except (RuntimeError, ValueError, osmium.InvalidLocationError):
        raise GeoError("damaged") from None
    if not contents.roads:
        raise GeoError("no_roads")
    folder.mkdir()
    points = _unpacked(contents.road_points)
    contents.road_points.clear()
    sizes, uses, ranks = np.array(contents.roads).reshape(-1, 3).T
    _store(folder, "drawing", points=points, **_drawing(points, sizes, ranks))
    along_m = _along_m(points)
    for index, transport in enumerate(TRANSPORTS):
        report(_READING_SHARE + 0.06 * (index + 1))
        rules = np.array([both[index] for both in contents.uses], np.float32)[uses]
        _store(folder, transport, **_network(points, along_m, sizes, rules, _unpacked(contents.barriers[index])))
    report(0.98)
    _store(folder, "houses", **(houses := _houses(contents)))
    texts = {name: list(getattr(contents, name)) for name in ("streets", "numbers", "postcodes")}
    counts = {"roads": len(sizes), "addresses": int(np.count_nonzero(houses["rows"][3]))}
    for name, value in (("texts", texts), ("counts", counts)):
        _write(folder / f"{name}.json", json.dumps(value).encode())


def _network(points: Array, along_m: Array, sizes: Array, rules: Array, barriers: Array) -> dict[str, Array]:
    """The arrays of those roads on which every junction can be reached from every other. `rules` has a row a road."""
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
        raise GeoError("no_roads")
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

    Returns each segment's first and last point, road and two ends, and then at which ends three roads or more meet.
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
    """An index for finding segments: each cell that a segment's box touches, sorted, and that segment."""
    low, high = (corner // CELL for corner in _boxes(points, spans[segments]))
    heights, widths = (high - low + 1).astype(np.int64).T
    owners = np.repeat(np.arange(len(segments)), heights * widths)
    rows, columns = np.divmod(ranges(np.zeros_like(widths), heights * widths), widths[owners])
    cells = (low[owners, 0] + rows) * CELLS_IN_ROW + low[owners, 1] + columns
    order = np.argsort(cells)
    return np.array([cells[order], segments[owners[order]]])


def _drawing(points: Array, sizes: Array, ranks: Array) -> dict[str, Array]:
    """The roads that maps draw, sorted by rank: each has its rank, first point, size and box."""
    firsts = np.cumsum(sizes) - sizes
    low, high = _boxes(points, np.column_stack([firsts, firsts + sizes - 1]))
    drawn = np.argsort(ranks, kind="stable")[: (ranks < len(DRAWN)).sum()]
    return {"roads": np.ascontiguousarray(np.vstack([ranks, firsts, sizes, *low.T, *high.T])[:, drawn], np.int32)}


def _houses(contents: _MapContents) -> dict[str, Array]:
    points, texts = _unpacked(contents.house_points), np.array(contents.houses, np.int32).reshape(-1, 3)
    order = np.argsort(points[:, 0])
    points, texts = points[order], texts[order]
    flat, is_named = flat_m(points / DEGREE, FLAT_LAT), texts[:, 2] > 0
    centres = flat_m([(postcode.lat, postcode.lon) for postcode in all_postcodes().values()], FLAT_LAT)
    # How far each house is from the nearest sign of any postcode.
    anchor_m = np.zeros(len(points), np.int32)
    anchor_m[~is_named] = KDTree(np.vstack([flat[is_named], centres]), balanced_tree=False).query(flat[~is_named])[0]
    borders = [
        np.column_stack([np.full(len(line) - 1, contents.postcodes[code]), line[:-1], line[1:]])
        for code, lines in contents.borders.items()
        for line in map(_unpacked, lines)
    ]
    return {
        "rows": np.ascontiguousarray(np.vstack([*points.T, *texts.T, anchor_m])),
        "letters": np.array([letters(name)[:_LONGEST_NAME] for name in contents.streets], "S"),
        "borders": np.ascontiguousarray(np.vstack([np.empty((0, 5)), *borders]).T, np.int32),
    }


def _along_m(points: Array) -> Array:
    """The metres from the first point to each point, by way of all before it."""
    parts = (points[start : start + _POINTS_AT_ONCE + 1] / DEGREE for start in range(0, len(points), _POINTS_AT_ONCE))
    return np.cumsum(np.concatenate([[0], *(straight_m(part[:-1], part[1:]) for part in parts)]))


def _boxes(points: Array, spans: Array) -> list[Array]:
    """The south-west and the north-east corner around each span of points."""
    return [pick(pick.reduceat(points, spans.ravel())[::2], points[spans[:, 1]]) for pick in (np.minimum, np.maximum)]


def _unpacked(points: bytes | bytearray) -> Array:
    """Packed points as [n, 2] of latitude and longitude, in whole numbers."""
    return np.rint(np.frombuffer(points, "<f8").reshape(-1, 2)[:, ::-1] * DEGREE).astype(np.int32, order="C")


def _keys(points: Array) -> Array:
    """One number for each point, rising from south to north."""
    return (points[:, 0].astype(np.int64) << 32) + points[:, 1]


def _among(keys: Array, others: Array) -> Array:
    """Do what numpy's isin does, in a third of its memory."""
    others = np.append(np.sort(others), np.iinfo(np.int64).max)
    return others[np.searchsorted(others, keys)] == keys


def _store(folder: Path, part: str, **arrays: Array) -> None:
    for name, cells in arrays.items():
        # numpy's own writing does not tell a full disk from other failures.
        np.save(content := io.BytesIO(), cells)
        _write(folder / f"{part}.{name}.npy", content.getvalue())


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


if __name__ == "__main__":
    try:
        prepare(Path(sys.argv[1]), Path(sys.argv[2]), lambda share: print(f"{share:.3f}", flush=True))
    except GeoError as error:
        print(error.cause)
    except MemoryError:
        print("crashed")
    except OSError as error:
        print(disk_failure(error))
