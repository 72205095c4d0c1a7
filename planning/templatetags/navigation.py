from django import template

from planning.formats.navigation import navigation_link
from planning.geo.doubts import looks_swapped
from planning.models import Precision, School
from planning.permissions import Request
from planning.privacy.queries.retention import due_removal

register = template.Library()


@register.filter
def directions(school: School, request: Request) -> str:
    """Empty for a school without any location. The app finds the door better than a doubtful position does."""
    point = school.point
    if point and not (school.address and _is_doubtful(school, point)):
        destination = f"{school.lat:.6f},{school.lon:.6f}"
    else:
        destination = school.address
    return destination and navigation_link(destination, request.headers.get("User-Agent", ""))


def _is_doubtful(school: School, point: tuple[float, float]) -> bool:
    is_rougher_than_address = school.precision != Precision.EXACT and bool(school.street)
    return is_rougher_than_address or school.is_position_stale or looks_swapped(*point)


@register.inclusion_tag("privacy/removal_note.html")
def removal_note() -> dict[str, object]:
    return {"due": due_removal()}
