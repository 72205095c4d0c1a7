"""Finding an address among the houses and streets of a prepared map."""

import re
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planning.geo.addresses import Address, Finding, letters
from planning.geo.estimate import flat_m
from planning.geo.postcodes import FAR_FROM_POSTCODE_M, find_postcode
from planning.geo.roads import DEGREE, Array

# Distances that only decide between postcodes are all taken on one flat map.
FLAT_LAT = 50.6
_NAMES_COMPARED = 40
# How much further off than another postcode its own may be, for a house that names none.
_LEEWAY = 1.5
_SAME_STREET_M = 500


class _Area(NamedTuple):
    """What is known of where a postcode lies."""

    # Its numbers among the map's postcodes, where it may be written in several ways.
    codes: list[int]
    # Its centre, and the houses that name it.
    anchors: KDTree
    # The rows of the houses that are near enough, and their streets.
    rows: slice
    streets: Array


class Houses:
    """A street counts as a house without a number, once for each stretch. Rows go from south to north."""

    def __init__(self, arrays: dict[str, Array], texts: dict[str, list[str]]) -> None:
        self._lat, self._lon, self._street, self._number, self._postcode, self._anchor_m = arrays["rows"]
        self._letters, self._borders, self._texts = arrays["letters"], arrays["borders"], texts
        self._codes = defaultdict(list)
        for number, written in enumerate(texts["postcodes"]):
            for code in filter(None, re.split("[;,]", written)):
                self._codes[known.code if (known := find_postcode(code)) else letters(code)].append(number)
        self._area = lru_cache(64)(self._find_area)

    def find(self, address: Address) -> Finding | None:
        """Its house, else its street within the postcode."""
        known = find_postcode(address.postcode)
        address = address.without_letterbox()._replace(postcode=known.code if known else address.postcode)
        if not (address.street and address.postcode and (area := self._area(address.postcode))):
            return None
        rows = area.rows.start + np.flatnonzero(np.isin(self._street[area.rows], self._named(address, area.streets)))
        if not len(rows := self._within(rows, area)):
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
        return Finding(lat, lon, "exact" if likeness.any() else "street")

    def _find_area(self, postcode: str) -> _Area | None:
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
        return _Area(codes, KDTree(flat_m(points, FLAT_LAT)), rows, streets)

    def _named(self, address: Address, streets: Array) -> list[int]:
        """Comparing names is slow, so only those that share most runs of three letters are compared."""
        written, names = letters(address.street).encode(), self._letters[streets]
        shared = np.zeros(len(names), int)
        for start in range(max(len(written) - 2, 1)):
            shared += np.strings.find(names, written[start : start + 3]) >= 0
        likely = streets[np.lexsort((np.strings.str_len(names), -shared))[:_NAMES_COMPARED]]
        return [street for street in likely.tolist() if address.is_in_street(self._texts["streets"][street])]

    def _within(self, rows: Array, area: _Area) -> Array:
        """A house without a postcode goes by the postcode's border, and without that by its neighbours."""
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


def _encloses(border: Array, lat: int, lon: int) -> bool:
    """From inside, a line due east crosses the border an odd number of times."""
    from_lat, from_lon, to_lat, to_lon = border[:, (border[0] > lat) != (border[2] > lat)].astype(float)
    return bool((from_lon + (lat - from_lat) / (to_lat - from_lat) * (to_lon - from_lon) > lon).sum() % 2)
