"""The prepared maps in the data folder, and the road distances that they or the road server have given.

Distances are stored block by block, so that no pair is asked twice.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from django.conf import settings
from django.db import transaction
from numpy.typing import NDArray

from planning.geo.addresses import Address, AddressMatch
from planning.geo.osrm import BLOCK, Osrm, Point, RoadTable
from planning.geo.road_map import PreparedMap
from planning.models import Assistant, RoadBlock, RoadMap, RoadPoint, School, Site

ROAD_SERVER = ""  # the name of the road server's network
NOT_FETCHED = -2


def map_folder() -> Path:
    return settings.DATA_DIR / "map"


def map_numbers() -> list[int]:
    """The numbers of the maps on disk, the newest first. A map's folder gets its number once it is whole."""
    return sorted((int(path.name) for path in map_folder().glob("*") if path.name.isdecimal()), reverse=True)


def open_map(number: int) -> PreparedMap | None:
    folder = map_folder() / str(number)
    try:
        return _open(folder) if folder.is_dir() else None
    except (OSError, ValueError, EOFError, KeyError):
        return None


def newest_map() -> PreparedMap | None:
    """The map from which addresses are looked up and roads are drawn. Makes no query."""
    return next(filter(None, map(open_map, map_numbers())), None)


def find_on_map(address: Address) -> AddressMatch | None:
    prepared = newest_map()
    return prepared.houses.find(address) if prepared else None


def number_in_use() -> int:
    """The number of the map that distances come from, or 0."""
    return RoadMap.objects.values_list("number", flat=True).first() or 0


def is_map_missing() -> bool:
    """Whether distances come from a map that is not here, as after a restore on another machine."""
    number = number_in_use()
    return bool(number) and not any(open_map(found) for found in map_numbers() if found >= number)


def network_for(transport: str) -> str | None:
    """The name under which the road distances for this transport are stored, or None if there are no roads."""
    if settings.TAARP_OSRM_URL:
        return ROAD_SERVER
    return network_of(number, transport) if (number := number_in_use()) else None


def network_of(number: int, transport: str) -> str:
    return f"{number} {transport}"


@lru_cache(maxsize=1)
def _open(folder: Path) -> PreparedMap:
    return PreparedMap(folder)


def cache_version(network: str) -> tuple[object, ...]:
    """A value that changes whenever the network's stored distances do."""
    newest = RoadBlock.objects.filter(network=network).values_list("token", flat=True).last()
    return RoadPoint.objects.filter(network=network).count(), newest


def cached_roads(network: str, points: Sequence[Point | None]) -> RoadTable:
    """The square table of these points, with NOT_FETCHED where the cache has nothing."""
    stored = {(row.lat, row.lon): row for row in RoadPoint.objects.filter(network=network)}
    found = [stored.get(point) if point else None for point in points]
    # Index 0 stands for every point that is not asked for, and the last index for every point that is not stored.
    indexes = {pk: index for index, pk in enumerate({row.pk for row in found if row}, start=1)}
    cells = np.full((2, len(indexes) + 2, len(indexes) + 2), NOT_FETCHED, np.int32)
    for block in RoadBlock.objects.filter(network=network).order_by("pk"):
        rows, columns = ([indexes.get(pk, 0) for pk in ids] for ids in (block.origins, block.destinations))
        down, across = np.ix_(rows, columns)
        cells[:, down, across] = np.frombuffer(block.cells, "<i4").reshape(2, len(rows), len(columns))
    order = np.array([indexes[row.pk] if row else -1 for row in found], int)
    metres, seconds = cells.take(order, axis=1).take(order, axis=2)
    return RoadTable(metres, seconds, np.array([row.snapped_m if row else 0 for row in found], np.int32))


def fill_cache(network: str, points: Sequence[Point], go_on: Callable[[float], bool], anew: bool = False) -> None:
    """Ask for the pairs that are lacking, or `anew` for all, while `go_on(share done)`.

    A GeoError loses nothing: neither the blocks before it, nor the old answers that they were to replace.
    A map that is not on this machine gives nothing.
    """
    number, _space, transport = network.partition(" ")
    prepared = None if network == ROAD_SERVER else open_map(int(number))
    if not (points and (prepared or network == ROAD_SERVER)):
        return
    points = list(dict.fromkeys(points))
    older = list(RoadBlock.objects.filter(network=network).defer("cells")) if anew else []
    # One search of the map reaches all destinations.
    size = len(points) if prepared else BLOCK
    blocks = list(_blocks((cached_roads(network, points).metres == NOT_FETCHED) | anew, size))
    for done, (rows, columns) in enumerate(blocks):

        def go_on_within(share: float, done: int = done) -> bool:
            return go_on((done + share) / len(blocks))

        origins, destinations = [points[row] for row in rows], [points[column] for column in columns]
        if prepared:
            table = prepared.roads[transport].table(origins, destinations, go_on_within)
        else:
            table = Osrm(settings.TAARP_OSRM_URL).table(origins, destinations) if go_on_within(0) else None
        if table is None:
            return
        _store(network, origins, destinations, table)
    renewed = set(_ids_of(network, points).values())
    replaced = [block.pk for block in older if renewed.issuperset(block.origins + block.destinations)]
    RoadBlock.objects.filter(pk__in=replaced).delete()


@transaction.atomic
def drop_unused_road_points() -> None:
    """Forget the positions at which nobody lives, lived or goes to school, and the distances of older maps."""
    used = {point for model in (Assistant, School, Site) for point in model.objects.values_list("lat", "lon")}
    rows, in_use = RoadPoint.objects.all(), number_in_use()
    older = {row.network for row in rows if row.network != ROAD_SERVER and int(row.network.split()[0]) < in_use}
    unused = [row.pk for row in rows if row.network in older or (row.lat, row.lon) not in used]
    RoadPoint.objects.filter(pk__in=unused).delete()
    left = set(RoadPoint.objects.values_list("pk", flat=True))
    blocks = RoadBlock.objects.defer("cells")
    empty = [block.pk for block in blocks if left.isdisjoint(block.origins) or left.isdisjoint(block.destinations)]
    RoadBlock.objects.filter(pk__in=empty).delete()


def _blocks(lacking: NDArray[np.bool_], size: int) -> Iterator[tuple[list[int], list[int]]]:
    """Cut the lacking pairs into requests. Rows that lack the same columns go together, so a new point costs two."""
    alike = defaultdict(list)
    for row, cells in enumerate(lacking):
        alike[cells.tobytes()].append(row)
    for rows in alike.values():
        columns = np.flatnonzero(lacking[rows[0]]).tolist()
        for top in range(0, len(rows), size):
            for left in range(0, len(columns), size):
                yield rows[top : top + size], columns[left : left + size]


@transaction.atomic
def _store(network: str, origins: list[Point], destinations: list[Point], table: RoadTable) -> None:
    snapped = [
        RoadPoint(network=network, lat=lat, lon=lon, snapped_m=metres)
        for (lat, lon), metres in zip(origins, table.snapped_m.tolist(), strict=True)
    ]
    RoadPoint.objects.bulk_create(
        snapped, update_conflicts=True, unique_fields=["network", "lat", "lon"], update_fields=["snapped_m"]
    )
    others = [RoadPoint(network=network, lat=lat, lon=lon) for lat, lon in destinations]
    RoadPoint.objects.bulk_create(others, ignore_conflicts=True)
    ids = _ids_of(network, origins + destinations)
    RoadBlock.objects.create(
        network=network,
        origins=[ids[point] for point in origins],
        destinations=[ids[point] for point in destinations],
        cells=np.array([table.metres, table.seconds], "<i4").tobytes(),
    )


def _ids_of(network: str, points: Sequence[Point]) -> dict[Point, int]:
    wanted = set(points)
    rows = RoadPoint.objects.filter(network=network).values_list("pk", "lat", "lon")
    return {(lat, lon): pk for pk, lat, lon in rows if (lat, lon) in wanted}
