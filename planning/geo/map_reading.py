"""Reading the roads, houses and postcode borders of an OpenStreetMap file.

osmium drops what is not wanted and joins each way to its nodes, so that Python never sees a plain node.
"""

import struct
from array import array
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from numpy.typing import NDArray
from osmium.filter import IdFilter, KeyFilter, TagFilter
from osmium.osm import NODE, RELATION, WAY

from planning.geo.road_rules import ACCESS_KEYS, DRAWN, WAY_KEYS, Use, is_barred, uses_of

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2", b"\0\0": "pbf"}
_POINT = struct.Struct("<2d")
_WKB_HEADER_BYTES = 9
_REPORT_EVERY = 20_000
# Roughly, in a PBF file. It only paces the progress bar.
_BYTES_PER_OBJECT = 120


class MapContents:
    """Points are packed as two doubles, longitude first. Texts and uses are numbered in the order of their dict."""

    def __init__(self) -> None:
        self.road_points = bytearray()
        # For each road: how many points it has, the number of its uses, and its place in DRAWN.
        self.roads = array("i")
        self.uses: dict[tuple[Use, Use], int] = defaultdict(count().__next__)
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
        """Empty if the file lacks one of its nodes, or they all lie on one spot."""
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


def read_map(path: Path, report: Callable[[float], None]) -> MapContents:
    """Raises RuntimeError or ValueError if the file is damaged."""
    with path.open("rb") as stream:
        file = osmium.io.File(str(path), _FORMATS.get(stream.read(2), "osm"))
    contents, expected = MapContents(), path.stat().st_size / _BYTES_PER_OBJECT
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


def degrees_of(points: bytes | bytearray) -> NDArray[np.float64]:
    """[n, 2] of latitude and longitude."""
    return np.frombuffer(points, "<f8").reshape(-1, 2)[:, ::-1]


def _read_borders(file: osmium.io.File, locations: osmium.index.LocationTable, contents: MapContents) -> None:
    """A border that runs off the map is left out."""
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
