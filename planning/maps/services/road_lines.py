"""Routes drawn along the roads. They are only a picture, so a page waits briefly for them and stores nothing."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from django.conf import settings
from numpy.typing import NDArray

from planning.formats.maps import Line
from planning.geo.osrm import Osrm, OsrmError, Point
from planning.places.queries.road_map import newest_map

_PATIENCE_S = 3
# With more routes than this in view, bends are too small to see and would make the page megabytes long.
_MOST_DETAILED = 10


def along_roads(lines: Sequence[Line]) -> tuple[list[Line], int]:
    """The lines, bent along the roads where their way is found in time, and how many stayed straight."""
    osrm = Osrm(settings.TAARP_OSRM_URL, timeout_s=_PATIENCE_S, pauses_s=())
    prepared = None if osrm.url else newest_map()
    deadline = time.monotonic() + _PATIENCE_S
    drawn, straight = list(lines), len(lines)
    for index, line in enumerate(lines):
        if not (osrm.url or prepared) or time.monotonic() > deadline:
            break
        find = prepared.roads[line.transport].line if prepared else partial(_way, osrm)
        try:
            way = find(tuple(line.points), detailed=len(lines) <= _MOST_DETAILED)
        except OsrmError:
            break
        if way is not None:
            drawn[index], straight = replace(line, points=np.asarray(way).tolist()), straight - 1
    return drawn, straight


@lru_cache(maxsize=4096)
def _way(osrm: Osrm, stops: tuple[Point, ...], *, detailed: bool) -> NDArray[np.float32] | None:
    way = osrm.line(stops, detailed=detailed)
    return None if way is None else np.array(way, np.float32)
