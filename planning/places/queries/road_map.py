"""The prepared maps in the data folder. Each lies in a folder that is named after its number once it is whole."""

from functools import lru_cache
from pathlib import Path

from django.conf import settings

from planning.geo.addresses import Address, Finding
from planning.geo.road_map import PreparedMap
from planning.models import RoadMap

ROAD_SERVER = ""


def map_folder() -> Path:
    return settings.DATA_DIR / "map"


def map_numbers() -> list[int]:
    """Of the maps on disk, the newest first."""
    return sorted((int(path.name) for path in map_folder().glob("*") if path.name.isdecimal()), reverse=True)


def open_map(number: int) -> PreparedMap | None:
    folder = map_folder() / str(number)
    try:
        return _open(folder) if folder.is_dir() else None
    except (OSError, ValueError, EOFError, KeyError):
        return None


def newest_map() -> PreparedMap | None:
    """For addresses and pictures. Makes no query."""
    return next(filter(None, map(open_map, map_numbers())), None)


def find_on_map(address: Address) -> Finding | None:
    prepared = newest_map()
    return prepared.houses.find(address) if prepared else None


def number_in_use() -> int:
    """Of the map that distances come from, or 0."""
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
