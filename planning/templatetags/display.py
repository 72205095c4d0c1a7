"""Filters and tags that every template has."""

from collections.abc import Callable, Sequence
from typing import Any

from django import template
from django.db.models import Model
from django.template import Context
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import ngettext

from planning.formats import numbers
from planning.formats.charts import colour_of
from planning.formats.maps import navigation_link
from planning.geo.postcodes import looks_swapped
from planning.models import Assistant, Precision, Pupil, Role, School
from planning.permissions import Request
from planning.places.distances import describe_sources
from planning.scenarios.limits import request_limit
from planning.scenarios.middleware import OPEN_ROUTES
from planning.scenarios.names import Names
from planning.visits.hours import hours_text
from planning.web.fields import spans_in_words

register = template.Library()


def _or_dash(format_: Callable[..., str]) -> Callable[..., str]:
    def filter_(value: Any, decimals: int | None = None) -> str:
        if value in (None, ""):
            return "–"
        return format_(value) if decimals is None else format_(value, decimals)

    return filter_


for _name in ("number", "km", "signed_km", "euros", "percent", "periods", "day_name", "short_day_name"):
    register.filter(_name, _or_dash(getattr(numbers, _name)))
register.filter("spans", spans_in_words)
register.filter("colour", colour_of)
register.filter("km_sources", describe_sources)
register.filter("hours", hours_text)
register.filter("date", numbers.date_text, expects_localtime=True)


@register.filter
def may_open(row: Model) -> bool:
    """Whether to link to the row's pages. A limited planner may not open those of another team."""
    return (limit := request_limit.get()) is None or row.pk in limit.ids(type(row))


@register.filter
def counting_other_teams(pupils: Sequence[Pupil]) -> list[Pupil | str]:
    """The pupils of the planner's own teams, followed by a count of the others."""
    own: list[Pupil | str] = [pupil for pupil in pupils if may_open(pupil)]
    count = len(pupils) - len(own)
    others = ngettext("%(count)s pupil of another team", "%(count)s pupils of other teams", count) % {"count": count}
    return [*own, others] if count else own


@register.filter
def with_colour(assistant: Assistant) -> SafeString:
    """The assistant's name after a dot in that assistant's colour. An SVG fill needs no inline style."""
    return format_html(
        '<span class="who"><svg viewBox="0 0 2 2" aria-hidden="true"><circle cx="1" cy="1" r="1" fill="{}"/></svg>'
        "<bdi>{}</bdi></span>",
        colour_of(assistant.pk),
        assistant.name,
    )


@register.simple_tag(takes_context=True)
def nav_link(context: Context, label: str, url_name: str, *args: Any, exact: bool = False) -> SafeString:
    """A link that is marked as current on its own page and, unless `exact`, on those below it."""
    user = context["request"].user
    if user.is_limited and user.role == Role.PLANNER and url_name not in OPEN_ROUTES:
        return SafeString()
    url, path = reverse(url_name, args=args), context["request"].path
    is_current = path == url or (not exact and path.startswith(url))
    return format_html('<a href="{}"{}>{}</a>', url, SafeString(' aria-current="page"') if is_current else "", label)


# From an id to its row, as in `{{ visit.pupil_id|pupil:names }}`.
for _kind in ("assistant", "pupil", "school", "meeting", "contacts", "enrolment"):
    register.filter(_kind, lambda id_, names, kind=_kind: getattr(Names, kind)(names, id_))


@register.filter
def directions(school: School, request: Request) -> str:
    """A link to a navigation app, if the school has a location. Its address is better than a doubtful position."""
    point = school.point
    if point and not (school.address and _is_doubtful(school, point)):
        destination = f"{school.lat:.6f},{school.lon:.6f}"
    else:
        destination = school.address
    return destination and navigation_link(destination, request.headers.get("User-Agent", ""))


def _is_doubtful(school: School, point: tuple[float, float]) -> bool:
    is_rougher_than_address = school.precision != Precision.EXACT and bool(school.street)
    return is_rougher_than_address or school.is_position_stale or looks_swapped(*point)
