"""What the road server has answered, stored block by block so that no pair is asked twice."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from django.conf import settings
from django.db import transaction
from numpy.typing import NDArray

from planning.geo.osrm import BLOCK, Osrm, Point, RoadTable
from planning.models import Assistant, RoadBlock, RoadPoint, School

NOT_FETCHED = -2


class CacheState(NamedTuple):
    """Differs whenever the cache's content does."""

    points: int
    newest_block: object


def cache_state() -> CacheState:
    return CacheState(RoadPoint.objects.count(), RoadBlock.objects.values_list("token", flat=True).last())


def cached_roads(points: Sequence[Point | None]) -> RoadTable:
    """The square table of these points, with NOT_FETCHED where the cache has nothing."""
    stored = {(row.lat, row.lon): row for row in RoadPoint.objects.all()}
    found = [stored.get(point) if point else None for point in points]
    # Index 0 stands for every point that is not asked for, and the last index for every point that is not stored.
    indexes = {pk: index for index, pk in enumerate({row.pk for row in found if row}, start=1)}
    cells = np.full((2, len(indexes) + 2, len(indexes) + 2), NOT_FETCHED, np.int32)
    for block in RoadBlock.objects.order_by("pk"):
        rows, columns = ([indexes.get(pk, 0) for pk in ids] for ids in (block.origins, block.destinations))
        down, across = np.ix_(rows, columns)
        cells[:, down, across] = np.frombuffer(block.cells, "<i4").reshape(2, len(rows), len(columns))
    order = np.array([indexes[row.pk] if row else -1 for row in found], int)
    metres, seconds = cells.take(order, axis=1).take(order, axis=2)
    return RoadTable(metres, seconds, np.array([row.snapped_m if row else 0 for row in found], np.int32))


def fill_cache(points: Sequence[Point], go_on: Callable[[float], bool], anew: bool = False) -> None:
    """Ask for the pairs that are lacking, or `anew` for all, while `go_on(share done)`.

    An OsrmError loses nothing: neither the blocks before it, nor the old answers that they were to replace.
    """
    points = list(dict.fromkeys(points))
    older = list(RoadBlock.objects.defer("cells")) if anew else []
    blocks = list(_blocks((cached_roads(points).metres == NOT_FETCHED) | anew))
    osrm = Osrm(settings.TAARP_OSRM_URL)
    for done, (rows, columns) in enumerate(blocks):
        if not go_on(done / len(blocks)):
            return
        origins, destinations = [points[row] for row in rows], [points[column] for column in columns]
        _store(origins, destinations, osrm.table(origins, destinations))
    renewed = set(_ids_of(points).values())
    replaced = [block.pk for block in older if renewed.issuperset(block.origins + block.destinations)]
    RoadBlock.objects.filter(pk__in=replaced).delete()


@transaction.atomic
def drop_unused_road_points() -> None:
    """Forget the positions at which nobody lives or goes to school any more."""
    used = {point for model in (Assistant, School) for point in model.objects.values_list("lat", "lon")}
    RoadPoint.objects.filter(
        pk__in=[row.pk for row in RoadPoint.objects.all() if (row.lat, row.lon) not in used]
    ).delete()
    left = set(RoadPoint.objects.values_list("pk", flat=True))
    blocks = RoadBlock.objects.defer("cells")
    empty = [block.pk for block in blocks if left.isdisjoint(block.origins) or left.isdisjoint(block.destinations)]
    RoadBlock.objects.filter(pk__in=empty).delete()


def _blocks(lacking: NDArray[np.bool_]) -> Iterator[tuple[list[int], list[int]]]:
    """Rows that lack the same columns are asked together, so one new point costs a row and a column."""
    alike = defaultdict(list)
    for row, cells in enumerate(lacking):
        alike[cells.tobytes()].append(row)
    for rows in alike.values():
        columns = np.flatnonzero(lacking[rows[0]]).tolist()
        for top in range(0, len(rows), BLOCK):
            for left in range(0, len(columns), BLOCK):
                yield rows[top : top + BLOCK], columns[left : left + BLOCK]


@transaction.atomic
def _store(origins: list[Point], destinations: list[Point], table: RoadTable) -> None:
    snapped = [
        RoadPoint(lat=lat, lon=lon, snapped_m=metres)
        for (lat, lon), metres in zip(origins, table.snapped_m.tolist(), strict=True)
    ]
    RoadPoint.objects.bulk_create(
        snapped, update_conflicts=True, unique_fields=["lat", "lon"], update_fields=["snapped_m"]
    )
    RoadPoint.objects.bulk_create([RoadPoint(lat=lat, lon=lon) for lat, lon in destinations], ignore_conflicts=True)
    ids = _ids_of(origins + destinations)
    RoadBlock.objects.create(
        origins=[ids[point] for point in origins],
        destinations=[ids[point] for point in destinations],
        cells=np.array([table.metres, table.seconds], "<i4").tobytes(),
    )


def _ids_of(points: Sequence[Point]) -> dict[Point, int]:
    wanted = set(points)
    rows = RoadPoint.objects.filter(lat__in=[lat for lat, _ in wanted]).values_list("pk", "lat", "lon")
    return {(lat, lon): pk for pk, lat, lon in rows if (lat, lon) in wanted}
