"""A prepared map: the roads that it draws and the addresses that it knows.

Its arrays stay on disk, so it opens at once and all processes share its memory.
"""

import json
import re
from collections import defaultdict
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planning.geo.addresses import Address, AddressMatch, letters
from planning.geo.estimate import flat_m
from planning.geo.osrm import Point
from planning.geo.postcodes import FAR_FROM_POSTCODE_M, find_postcode
from planning.geo.road_rules import DRAWN, TRANSPORTS
from planning.geo.roads import DEGREE, Array, Roads, ranges

_STEPS_ACROSS_VIEW = 600
_MOST_POINTS_DRAWN = 20_000

# Distances that only decide between postcodes are all taken on one flat map.
FLAT_LAT = 50.6
_NAMES_COMPARED = 40
# A house that names no postcode may be this many times further from the asked one than from the nearest.
_LEEWAY = 1.5
_SAME_STREET_M = 500


class _PostcodeArea(NamedTuple):
    codes: list[int]  # indexes among the map's postcodes, where one may be written in several ways
    anchors: KDTree  # the postcode's centre, and the houses that name the postcode
    rows: slice  # the houses that are near enough
    streets: Array  # the streets of those houses


class Houses:
    """The map's addresses, from south to north. Each stretch of a street counts as a house without a number."""

    def __init__(self, arrays: dict[str, Array], texts: dict[str, list[str]]) -> None:
        self._lat, self._lon, self._street, self._number, self._postcode, self._anchor_m = arrays["rows"]
        self._letters, self._borders, self._texts = arrays["letters"], arrays["borders"], texts
        self._codes = defaultdict(list)
        for number, written in enumerate(texts["postcodes"]):
            for code in filter(None, re.split("[;,]", written)):
                self._codes[known.code if (known := find_postcode(code)) else letters(code)].append(number)
        self._area = lru_cache(64)(self._find_area)

    def find(self, address: Address) -> AddressMatch | None:
        """The position of the house, or else of its street within the postcode."""
        address = address.for_lookup()
        if not (address.street and address.postcode and (area := self._area(address.postcode))):
            return None
        rows = area.rows.start + np.flatnonzero(
            np.isin(self._street[area.rows], self._streets_named(address, area.streets))
        )
        if not len(rows := self._in_postcode(rows, area)):
            return None
        likeness = np.array([address.likeness_of_number(self._texts["numbers"][one]) for one in self._number[rows]])
        if likeness.any():
            rows = rows[likeness == likeness.max()]
            if (is_named := self._postcode[rows] > 0).any():
                rows = rows[is_named]
            if np.ptp(self._flat_m(rows), axis=0).max() > _SAME_STREET_M:
                # Two houses have this address, so either would be a guess.
                return None
        elif (is_road := self._number[rows] == 0).any():
            rows = rows[is_road]
        points = self._flat_m(rows)
        row = rows[np.hypot(*(points - np.median(points, axis=0)).T).argmin()]
        lat, lon = (round(int(column[row]) / DEGREE, 6) for column in (self._lat, self._lon))
        return AddressMatch(lat, lon, "exact" if likeness.any() else "street")

    def _find_area(self, postcode: str) -> _PostcodeArea | None:
        codes = self._codes.get(letters(postcode), [])
        named = np.flatnonzero(np.isin(self._postcode, codes, kind="sort"))
        points = np.column_stack([self._lat[named], self._lon[named]]) / DEGREE
        if known := find_postcode(postcode):
            points = np.vstack([points, (known.lat, known.lon)])
        elif not len(points):
            return None
        lat, lon = points[-1] if known else np.median(points, axis=0)
        reach = FAR_FROM_POSTCODE_M / flat_m((1, 1), lat)
        band = ((lat + np.array([-1, 1]) * reach[0]) * DEGREE).astype(np.int32)
        rows = slice(*np.searchsorted(self._lat, band).tolist())
        streets = np.unique(self._street[rows][abs(self._lon[rows] - lon * DEGREE) < reach[1] * DEGREE])
        return _PostcodeArea(codes, KDTree(flat_m(points, FLAT_LAT)), rows, streets)

    def _streets_named(self, address: Address, streets: Array) -> list[int]:
        """Find the address's street. Comparing is slow, so only names that share most runs of three letters count."""
        written, names = letters(address.street).encode(), self._letters[streets]
        shared = np.zeros(len(names), int)
        for start in range(max(len(written) - 2, 1)):
            shared += np.strings.find(names, written[start : start + 3]) >= 0
        likely = streets[np.lexsort((np.strings.str_len(names), -shared))[:_NAMES_COMPARED]]
        return [street for street in likely.tolist() if address.is_in_street(self._texts["streets"][street])]

    def _in_postcode(self, rows: Array, area: _PostcodeArea) -> Array:
        """Keep the houses in the area. One that names no postcode goes by the border, or else by its neighbours."""
        is_own, is_unnamed = np.isin(self._postcode[rows], area.codes), self._postcode[rows] == 0
        points = self._flat_m(rows)
        is_near = (own_m := area.anchors.query(points)[0]) < FAR_FROM_POSTCODE_M
        if (border := self._borders[1:, np.isin(self._borders[0], area.codes)]).size:
            inside = [_encloses(border, self._lat[row], self._lon[row]) for row in rows[is_unnamed & is_near]]
            is_own[is_unnamed & is_near] = inside
            return rows[is_own]
        is_likely = is_unnamed & is_near & (own_m <= _LEEWAY * (self._anchor_m[rows] + 1))
        if (is_sure := is_own | (is_likely & (own_m <= self._anchor_m[rows] + 1))).any():
            is_likely &= KDTree(points[is_sure]).query(points)[0] < _SAME_STREET_M
        return rows[is_own | is_likely]

    def _flat_m(self, rows: Array) -> Array:
        return flat_m(np.column_stack([self._lat[rows], self._lon[rows]]) / DEGREE, FLAT_LAT)


class PreparedMap:
    def __init__(self, folder: Path) -> None:
        """Raises OSError, ValueError, EOFError or KeyError if the folder is not whole."""
        self.folder = folder
        self.counts: dict[str, int] = json.loads((folder / "counts.json").read_bytes())
        self._texts = (folder / "texts.json").read_bytes()
        self._drawing, self._houses = self._arrays("drawing"), self._arrays("houses")
        self.roads = {transport: Roads(self._drawing["points"], self._arrays(transport)) for transport in TRANSPORTS}

    @cached_property
    def houses(self) -> Houses:
        return Houses(self._houses, json.loads(self._texts))

    def main_roads(self, south: float, west: float, north: float, east: float) -> list[list[list[Point]]]:
        """The lines in this view for each kind of road in DRAWN, down to the smallest kind that leaves it readable."""
        ranks, *columns = self._drawing["roads"]
        step = max(north - south, east - west, 1e-3) * DEGREE / _STEPS_ACROSS_VIEW
        drawn: list[list[list[Point]]] = []
        room = _MOST_POINTS_DRAWN
        for rank in np.arange(len(DRAWN), dtype=np.int32):
            rows = slice(np.searchsorted(ranks, rank), np.searchsorted(ranks, rank, "right"))
            firsts, sizes, low_lat, low_lon, high_lat, high_lon = (column[rows] for column in columns)
            shown = (high_lat >= south * DEGREE) & (low_lat <= north * DEGREE)
            shown &= (high_lon >= west * DEGREE) & (low_lon <= east * DEGREE)
            points, owners = _coarse(self._drawing["points"][ranges(firsts[shown], sizes[shown])], sizes[shown], step)
            if (room := room - len(points)) < 0 and any(drawn):
                break
            lines = np.split(points, np.flatnonzero(np.diff(owners)) + 1)
            drawn.append([line.tolist() for line in lines if len(line)])
        return drawn

    def _arrays(self, part: str) -> dict[str, Array]:
        paths = self.folder.glob(f"{part}.*.npy")
        return {path.name.split(".")[1]: np.asarray(np.load(path, mmap_mode="r")) for path in paths}


def _coarse(points: Array, sizes: Array, step: float) -> tuple[Array, Array]:
    """Put lines on a grid and drop what is too small to see. Returns points in degrees, and the line of each."""
    cells, owners = np.rint(points / step), np.repeat(np.arange(len(sizes)), sizes)
    kept = np.diff(cells, axis=0, prepend=np.inf).any(axis=1) | (np.diff(owners, prepend=-1) > 0)
    kept &= np.bincount(owners[kept], minlength=len(sizes))[owners] > 1
    return np.round(cells[kept] * step / DEGREE, 5), owners[kept]


def _encloses(border: Array, lat: int, lon: int) -> bool:
    """Whether a point is inside a border: a line due east then crosses the border an odd number of times."""
    from_lat, from_lon, to_lat, to_lon = border[:, (border[0] > lat) != (border[2] > lat)].astype(float)
    return bool((from_lon + (lat - from_lat) / (to_lat - from_lat) * (to_lon - from_lon) > lon).sum() % 2)
