"""How close the roads of a map file come to a real OSRM, and how fast they are on a generated map.

python -m benchmarks.roads accuracy MAP...     needs OSRM: see docs/positions-and-roads.md
python -m benchmarks.roads speed --share 1     1 is about the size of Belgium
"""

import os
import resource
import sys
import tempfile
import time
import zlib
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from scipy.spatial import KDTree

from planning.geo.addresses import Address
from planning.geo.estimate import flat_m, road_estimate_m
from planning.geo.map_preparing import prepare, prepare_apart
from planning.geo.osrm import Osrm, Point
from planning.geo.postcodes import all_postcodes
from planning.geo.road_map import PreparedMap
from planning.geo.roads import DEGREE, Array
from tests.planning.geo.servers import prepare_roads, running_osrm

_NODES, _ROADS, _ADDRESSES = 80_000_000, 1_500_000, 4_000_000
_MIDDLE, _BLOCK_DEGREES = np.array([50.7, 4.6]), np.array([0.0014, 0.0022])
_POINTS_IN_ROAD, _PER_BLOCK = 9, 8000
_KINDS = ["motorway", "primary", "secondary", "tertiary", "residential", "track"]


def accuracy(file: Path, folder: Path, count: int) -> None:
    """Places lie 5 to 40 m beside a point of a residential street. Trips under 1 km do not count."""
    copy = folder / "map.pbf"
    with osmium.SimpleWriter(copy) as writer:
        osmium.apply(file, writer)
    prepare(file, folder / "prepared")
    streets: Any = osmium.FileProcessor(file).with_locations()
    streets.with_filter(osmium.filter.TagFilter(("highway", "residential")))
    spots = [(node.lat, node.lon) for way in streets if way.is_way() for node in way.nodes if node.location.valid()]
    random = np.random.default_rng(1)
    angles, away_m = random.uniform(0, 2 * np.pi, count), random.uniform(5, 40, (count, 1))
    beside = away_m * np.column_stack([np.sin(angles), np.cos(angles)]) / flat_m((1, 1), spots[0][0])
    places = [(lat, lon) for lat, lon in random.choice(spots, count, replace=False) + beside]
    for transport, profile in (("car", "car"), ("bike", "bicycle")):
        with running_osrm(prepare_roads(copy, profile, smallest_part=1000)) as url:
            theirs = Osrm(url).table(places, places)
        ours = PreparedMap(folder / "prepared").roads[transport].table(places, places)
        assert ours is not None
        trips = theirs.metres > 1000
        error = partial(_error, theirs.metres, trips)
        print(
            f"{file.name}, {transport}, {trips.sum()} trips: km {error(ours.metres)}; "
            f"estimated km {error(road_estimate_m(places))}; "
            f"time {np.median(ours.seconds[trips] / theirs.seconds[trips]) - 1:+.1%} at the median"
        )


def _error(right: Array, trips: Array, found: Array) -> str:
    median, ninth = np.percentile(abs(found[trips] / right[trips] - 1), [50, 90])
    return f"off by {median:.2%} at the median and {ninth:.2%} at the 90th percentile"


def speed(folder: Path, share: float) -> None:
    file = folder / "generated.pbf"
    # In a process that outlives the reading of the peak below, so that its memory does not count.
    pool = ProcessPoolExecutor(1)
    with _timed("generating"):
        corners, addresses = pool.submit(generate, file, share).result()
    print(f"A generated map of {share:g} times Belgium's size: {file.stat().st_size / 1e6:.0f} MB")
    with _timed("preparing (target 900 s)"):
        prepare_apart(file, folder / "prepared", lambda share: True)
    size = sum(path.stat().st_size for path in (folder / "prepared").iterdir())
    counts = PreparedMap(folder / "prepared").counts
    print(f"  {counts}, {size / 1e6:.0f} MB on disk, peak {_peak_gb(resource.RUSAGE_CHILDREN):.2f} GB (target 3)")
    pool.shutdown()
    random = np.random.default_rng(1)
    places: list[Point] = [(lat, lon) for lat, lon in random.uniform(corners[0], corners[1], (1001, 2))]
    for transport in ("car", "bike"):
        for count, target_s in ((200, 60), (1000, 300)):
            with _timed(f"{transport}, {count} places all over the map (target {target_s} s)"):
                PreparedMap(folder / "prepared").roads[transport].table(places[:count], places[:count])
        with _timed(f"{transport}, one new school among 1,000 (target 3 s)"):
            roads = PreparedMap(folder / "prepared").roads[transport]
            roads.table(places[-1:], places)
            roads.table(places[:-1], places[-1:])
    prepared = PreparedMap(folder / "prepared")
    with _timed("20 legs of about 12 km drawn"):
        for lat, lon in places[:20]:
            prepared.roads["car"].line([(lat, lon), (max(lat - 0.1, corners[0, 0]), lon)])
    with _timed("the main roads of the whole map"):
        prepared.main_roads(*corners.ravel())
    with _timed(f"{len(addresses)} addresses"):
        print(f"  {sum(prepared.houses.find(address) is not None for address in addresses)} found")
    print(f"Peak while searching: {_peak_gb(resource.RUSAGE_SELF):.2f} GB")


def generate(file: Path, share: float) -> tuple[Array, list[Address]]:
    """Write a grid with a third of its small streets missing, and return its corners and some of its addresses.

    Half of the addresses are on nodes and half on buildings, and a third have a postcode. The other nodes are unused.
    """
    random, side = np.random.default_rng(0), int((_ROADS * share / 1.4) ** 0.5)
    south_west = _MIDDLE - _BLOCK_DEGREES * side / 2
    grid = np.arange(side * side).reshape(side, side)
    crossings = (np.column_stack(np.divmod(grid.ravel(), side)) + random.uniform(0, 0.6, (side**2, 2))) * _BLOCK_DEGREES
    ends = np.vstack([np.column_stack([each[:, :-1].ravel(), each[:, 1:].ravel()]) for each in (grid, grid.T)])
    lines = np.tile(np.repeat(np.arange(side), side - 1), 2)
    small = 4 + (random.random(len(ends)) < 0.25)
    kinds = np.select([lines % every == every // 2 for every in (160, 48, 24, 12)], [0, 1, 2, 3], small)
    kept = (kinds < 4) | (random.random(len(ends)) < 0.65)
    ends, kinds = ends[kept], kinds[kept]
    writer = _Pbf(file)
    crossing_ids = writer.nodes(crossings + south_west)
    steps = np.linspace(0, 1, _POINTS_IN_ROAD)[1:-1, None]
    bends = crossings[ends[:, :1]] * (1 - steps) + crossings[ends[:, 1:]] * steps + south_west
    bend_ids = writer.nodes(bends.reshape(-1, 2), scatter=5e-5).reshape(len(ends), -1)

    streets = random.integers(len(ends), size=int(_ADDRESSES * share))
    streets.sort()
    houses, half = bends[streets, random.integers(len(steps), size=len(streets))] + 1e-4, len(streets) // 2
    towns = list(all_postcodes().values())
    town_of = _nearest(houses, np.array([(town.lat, town.lon) for town in towns]))

    def address(row: int) -> Address:
        return Address(f"{_street(streets[row])} {row % 200 + 1}", towns[town_of[row]].code, "")

    def address_tags(row: int) -> dict[str, str]:
        tags = {"addr:street": _street(streets[row]), "addr:housenumber": str(row % 200 + 1)}
        return tags if row % 3 else tags | {"addr:postcode": towns[town_of[row]].code}

    writer.nodes(houses[: 2 * half : 2], tags=lambda row: address_tags(2 * row))
    corners = houses[1::2, None] + np.array([(0, 0), (0, 1), (1, 1), (1, 0)]) * 1e-4
    corner_ids = writer.nodes(corners.reshape(-1, 2)).reshape(-1, 4)
    while (lacking := int(_NODES * share) - writer.node_count) > 0:
        writer.nodes(houses[:lacking], scatter=1e-3)

    def road_tags(row: int) -> dict[str, str]:
        tags = {"highway": _KINDS[kinds[row]], "name": _street(row)}
        return tags | {"oneway": "yes"} if kinds[row] == 4 and row % 12 == 0 else tags | {"oneway": "no"}

    writer.ways(np.column_stack([crossing_ids[ends[:, 0]], bend_ids, crossing_ids[ends[:, 1]]]), road_tags)
    writer.ways(corner_ids[:, [0, 1, 2, 3, 0]], lambda row: address_tags(2 * row + 1))
    return np.array([south_west, 2 * _MIDDLE - south_west]), [address(row) for row in random.choice(len(houses), 200)]


def _street(road: int) -> str:
    """Four roads in a row share a name, and names repeat after 100,000."""
    return f"{road // 4 % 100_000 * 7919 % 100_000:05}".translate(str.maketrans("0123456789", "abdeiklmor")) + "straat"


def _nearest(points: Array, others: Array) -> Array:
    return KDTree(flat_m(others, 50.6)).query(flat_m(points, 50.6))[1]


class _Pbf:
    """Writes OpenStreetMap's PBF format from arrays, since osmium would take a Python call for each node."""

    def __init__(self, file: Path) -> None:
        self._file, self._random = file, np.random.default_rng(0)
        self.node_count = self._way_count = 0
        self._blob(b"OSMHeader", _field(4, b"OsmSchema-V0.6") + _field(4, b"DenseNodes"))

    def nodes(self, points: Array, scatter: float = 0, tags: Callable[[int], dict[str, str]] | None = None) -> Array:
        """Returns their ids, which lie apart as real ones do."""
        ids = (self.node_count + 1 + np.arange(len(points))) * 100
        self.node_count += len(points)
        for start in range(0, len(points), _PER_BLOCK):
            part, texts = points[start : start + _PER_BLOCK], {"": 0}
            lats, lons = np.rint((part + self._random.uniform(-scatter, scatter, part.shape)) * DEGREE).T
            columns = {1: ids[start : start + _PER_BLOCK], 8: lats, 9: lons}
            dense = b"".join(_field(number, _varints(_deltas(column))[0]) for number, column in columns.items())
            if tags:
                rows = (
                    [text for pair in tags(row).items() for text in pair] for row in range(start, start + len(part))
                )
                numbers = [texts.setdefault(text, len(texts)) for row in rows for text in (*row, "")]
                dense += _field(10, _varints(np.array(numbers))[0])
            self._block(texts, _field(2, dense))
        return ids

    def ways(self, nodes: Array, tags: Callable[[int], dict[str, str]]) -> None:
        for start in range(0, len(nodes), _PER_BLOCK):
            part, texts, ways = nodes[start : start + _PER_BLOCK], {"": 0}, []
            packed, sizes = _varints(_deltas(part).ravel())
            stops = np.cumsum(sizes.reshape(part.shape).sum(axis=1)).tolist()
            for row, (first, last) in enumerate(zip([0, *stops], stops, strict=False), start):
                self._way_count += 1
                own = tags(row)
                keys, values = (
                    b"".join([_varint(texts.setdefault(text, len(texts))) for text in side])
                    for side in (own, own.values())
                )
                way = _varint(self._way_count) + _field(2, keys) + _field(3, values) + _field(8, packed[first:last])
                ways.append(_field(3, b"\x08" + way))
            self._block(texts, b"".join(ways))

    def _block(self, texts: dict[str, int], group: bytes) -> None:
        self._blob(b"OSMData", _field(1, b"".join(_field(1, text.encode()) for text in texts)) + _field(2, group))

    def _blob(self, kind: bytes, content: bytes) -> None:
        blob = b"\x10" + _varint(len(content)) + _field(3, zlib.compress(content, 1))
        header = _field(1, kind) + b"\x18" + _varint(len(blob))
        with self._file.open("ab") as stream:
            stream.write(len(header).to_bytes(4) + header + blob)


def _field(number: int, content: bytes) -> bytes:
    return _varint(number << 3 | 2) + _varint(len(content)) + content


@lru_cache(maxsize=2**14)
def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)


def _varints(values: Array) -> tuple[bytes, Array]:
    """All of them packed, and the size of each."""
    rests = values[:, None] >> 7 * np.arange(6)
    is_used = (rests > 0) | (np.arange(6) == 0)
    return (rests & 127 | (rests > 127) << 7).astype(np.uint8)[is_used].tobytes(), is_used.sum(axis=1)


def _deltas(values: Array) -> Array:
    steps: Array = np.diff(values.astype(np.int64), prepend=0)
    return steps << 1 ^ steps >> 63


@contextmanager
def _timed(what: str) -> Iterator[None]:
    started, before = time.monotonic(), sum(os.times()[:4])
    yield
    print(f"{what}: {time.monotonic() - started:.2f} s, {sum(os.times()[:4]) - before:.2f} s of CPU", flush=True)


def _peak_gb(who: int) -> float:
    return resource.getrusage(who).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    against_osrm = parts.add_parser("accuracy")
    against_osrm.add_argument("maps", nargs="+", type=Path)
    against_osrm.add_argument("--places", type=int, default=100)
    parts.add_parser("speed").add_argument("--share", type=float, default=1, help="of the size of Belgium")
    options = parser.parse_args()
    for file in options.maps if options.part == "accuracy" else [None]:
        with tempfile.TemporaryDirectory() as folder:
            if file:
                accuracy(file, Path(folder), options.places)
            else:
                speed(Path(folder), options.share)


if __name__ == "__main__":
    main()
