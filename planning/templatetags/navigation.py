from django import template

from planning.formats.navigation import navigation_link
from planning.models import Precision, School
from planning.permissions import Request

register = template.Library()


@register.filter
def directions(school: School, request: Request) -> str:
    """Empty for a school without any location. The app finds the door better than an approximate position does."""
    has_position = school.lat is not None and school.lon is not None
    if has_position and (school.precision == Precision.EXACT or not school.street):
        destination = f"{school.lat:.6f},{school.lon:.6f}"
    else:
        destination = school.address
    return destination and navigation_link(destination, request.headers.get("User-Agent", ""))
