"""A prepared map. Its arrays stay on disk, so it opens at once and all processes share its memory."""

import errno
import json
from functools import cached_property
from pathlib import Path

import numpy as np

from planning.geo.houses import Houses
from planning.geo.osrm import Point
from planning.geo.road_rules import DRAWN, TRANSPORTS
from planning.geo.roads import DEGREE, Array, Roads, ranges

_STEPS_ACROSS_VIEW = 600
_MOST_POINTS_DRAWN = 20_000


class MapError(Exception):
    """`cause` is "damaged", "no_roads", "disk_full", "unwritable", "crashed", "stopped", "unreachable" or "refused"."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    @classmethod
    def of_disk(cls, error: OSError) -> "MapError":
        return cls("disk_full" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "unwritable")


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
    """Lines on a grid, without what is too small to see: their points in degrees, and the line of each point."""
    cells, owners = np.rint(points / step), np.repeat(np.arange(len(sizes)), sizes)
    kept = np.diff(cells, axis=0, prepend=np.inf).any(axis=1) | (np.diff(owners, prepend=-1) > 0)
    kept &= np.bincount(owners[kept], minlength=len(sizes))[owners] > 1
    return np.round(cells[kept] * step / DEGREE, 5), owners[kept]
