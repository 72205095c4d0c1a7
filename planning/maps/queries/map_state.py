"""How things stand with the map file."""

from django.urls import reverse
from django.utils.translation import gettext

from planning.models import Run, RunKind, User
from planning.places.queries.road_map import is_map_missing
from planning.runs.queries import unfinished_runs


def unfinished_map_run() -> Run | None:
    return unfinished_runs().filter(kind=RunKind.MAP).first()


def missing_map(user: User) -> list[tuple[str, str]]:
    """A sentence and a link for an admin's Today."""
    if not (user.is_admin and is_map_missing()):
        return []
    return [(gettext("The map is not on this server, so new places get estimated km."), reverse("road_map"))]
