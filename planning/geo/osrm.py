"""Distances, driving times and lines along the roads from an OSRM server, which is sent only coordinates."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import requests
from numpy.typing import NDArray

from planning.geo.network import GeoError, set_up_session

Point = tuple[float, float]

NO_ROUTE = -1
# The server's default limit is 100 by 100 cells.
BLOCK = 100
# A point further than this from any road is misplaced, or lies outside the server's map.
FAR_FROM_ROAD_M = 1_000


class _TooBigError(Exception):
    """The server takes fewer points in one request."""


class RoadTable(NamedTuple):
    """Routes by [origin, destination], with NO_ROUTE where there is no way."""

    metres: NDArray[np.int32]
    seconds: NDArray[np.int32]
    # How far each origin lies from the road that stands in for it. The server sets no limit to this.
    snapped_m: NDArray[np.int32]


@dataclass(frozen=True)
class Osrm:
    """A road server. Its failures are a GeoError: "unreachable", "timeout", "failing" or "not_osrm"."""

    url: str
    timeout_s: float = 20
    # One pause before each further try.
    pauses_s: tuple[float, ...] = (0.2, 1)

    def table(self, origins: Sequence[Point], destinations: Sequence[Point], block: int = BLOCK) -> RoadTable:
        """The fastest routes between all origins and destinations, in blocks that the server accepts."""
        shape = (len(origins), len(destinations))
        table = RoadTable(np.zeros(shape, np.int32), np.zeros(shape, np.int32), np.zeros(shape[0], np.int32))
        try:
            for top in range(0, shape[0], block):
                for left in range(0, shape[1], block):
                    rows, columns = slice(top, top + block), slice(left, left + block)
                    part = self._block(origins[rows], destinations[columns])
                    table.metres[rows, columns], table.seconds[rows, columns], table.snapped_m[rows] = part
        except _TooBigError:
            if block == 1:
                raise GeoError("failing") from None
            return self.table(origins, destinations, block // 2)
        return table

    def line(self, stops: Sequence[Point], *, detailed: bool = True) -> list[Point] | None:
        """The way along the roads past all stops, or None if there is none or a stop is far from any road."""
        # Turning at a stop is allowed, as it is between the cells of a table.
        query = f"overview={'full' if detailed else 'simplified'}&geometries=geojson&continue_straight=false"
        try:
            answer = self._ask("route", stops, query)
            if answer["code"] == "NoRoute" or any(stop["distance"] > FAR_FROM_ROAD_M for stop in answer["waypoints"]):
                return None
            return [(lat, lon) for lon, lat in answer["routes"][0]["geometry"]["coordinates"]]
        except _TooBigError:
            return None
        except (LookupError, TypeError, ValueError):
            raise GeoError("not_osrm") from None

    def _block(self, origins: Sequence[Point], destinations: Sequence[Point]) -> RoadTable:
        indexes = [str(index) for index in range(len(origins) + len(destinations))]
        sources, targets = ";".join(indexes[: len(origins)]), ";".join(indexes[len(origins) :])
        query = f"annotations=distance,duration&sources={sources}&destinations={targets}"
        answer = self._ask("table", [*origins, *destinations], query)
        shape = (len(origins), len(destinations))
        try:
            return RoadTable(
                _rounded(answer["distances"], shape),
                _rounded(answer["durations"], shape),
                _rounded([source["distance"] for source in answer["sources"]], shape[:1]),
            )
        except (LookupError, TypeError, ValueError):
            raise GeoError("not_osrm") from None

    def _ask(self, service: str, points: Sequence[Point], query: str) -> dict[str, Any]:
        coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in points)
        url = f"{self.url.rstrip('/')}/{service}/v1/driving/{coordinates}?{query}&generate_hints=false"
        for pause_s in self.pauses_s:
            try:
                return self._get(url)
            except GeoError as error:
                if error.cause == "not_osrm":
                    raise
                time.sleep(pause_s)
        return self._get(url)

    def _get(self, url: str) -> dict[str, Any]:
        try:
            with set_up_session(requests.Session()) as session:
                response = session.get(url, timeout=(min(3, self.timeout_s), self.timeout_s))
        except requests.Timeout:
            raise GeoError("timeout") from None
        except requests.RequestException:
            raise GeoError("unreachable") from None
        if response.status_code >= 500 or response.status_code == 429:
            raise GeoError("failing")
        if response.status_code == 414:
            raise _TooBigError
        try:
            answer = response.json()
            code = answer["code"]
        except (LookupError, TypeError, ValueError):
            raise GeoError("not_osrm") from None
        if code == "TooBig":
            raise _TooBigError
        if code not in ("Ok", "NoRoute"):
            raise GeoError("failing")
        return answer


def _rounded(cells: list[Any], shape: tuple[int, ...]) -> NDArray[np.int32]:
    values = np.array(cells, dtype=float).reshape(shape)
    # Two points on one spot can come out a hair below zero, which must not read as NO_ROUTE.
    return np.where(np.isnan(values), NO_ROUTE, np.rint(np.maximum(values, 0))).astype(np.int32)
