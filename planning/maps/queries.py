"""What the maps show: homes and schools, the routes of a plan, and an assistant's own week."""

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from django.conf import settings
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext, ngettext
from numpy.typing import NDArray

from planning.formats.charts import colour_of
from planning.formats.maps import Group, Line, MapContent, Marker, Point
from planning.formats.numbers import day_name, km, short_day_name
from planning.geo.estimate import straight_m
from planning.geo.network import GeoError
from planning.geo.osrm import Osrm
from planning.geo.postcodes import all_postcodes, postcode_position
from planning.models import Assistant, Plan, School, Workday
from planning.places.positions import Located, Position
from planning.places.road_cache import newest_map
from planning.plans.faults import day_in_week
from planning.plans.rosters import Roster
from planning.scenarios.names import Names
from planning.scenarios.snapshots import thaw

_LANDMARKS = 30
# Among more places than this, towns are the better labels.
_MOST_NAMED = 40

# One assistant's days have the same colour, so their dashes tell them apart.
_DAY_DASHES = ("", "12 8", "1 8", "14 8 1 8", "5 7", "20 7", "14 8 1 8 1 8")
_PATIENCE_S = 3
# With more routes than this in view, bends are too small to see and would make the page megabytes long.
_MOST_DETAILED = 10


class PlaceRemark(NamedTuple):
    place: Located
    text: str


def remarks_on(sources: dict[str, Any]) -> list[PlaceRemark]:
    """Name the places whose distances a snapshot's `sources` have doubts about, each with the reason."""
    names = Names()

    def find(kind: str, id_: int) -> Located:
        return names.assistant(id_) if kind == "assistant" else names.school(id_)

    far = gettext("%(km)s km from the nearest known road, so its distances are estimated.")
    detour = gettext(
        "A trip to a place nearby and back is about %(km)s km longer than expected. "
        "If it lies by a motorway or over a tunnel, move its pin to the street of its entrance."
    )
    lacking = gettext("Not in the imported table, or moved since.")
    swapped = gettext("Latitude and longitude look swapped.")
    return [
        *(PlaceRemark(find(*key), swapped) for key in sources.get("swapped", ())),
        *(PlaceRemark(find(*key), far % {"km": km(metres)}) for *key, metres in sources.get("far_from_road", ())),
        *(PlaceRemark(find(*key), detour % {"km": km(metres, 0)}) for *key, metres in sources.get("detour", ())),
        *(PlaceRemark(find(*row[:2]), _no_route(row[2], find(*row[3:]))) for row in sources.get("no_route", ())),
        *(PlaceRemark(find(*key), lacking) for key in sources.get("not_imported", ())),
    ]


def _no_route(count: int, first: Located) -> str:
    if count == 1:
        return gettext("No route to or from %(name)s, so that distance is estimated.") % {"name": first.name}
    text = ngettext(
        "No route to or from %(name)s and %(count)s other place, so those distances are estimated.",
        "No route to or from %(name)s and %(count)s other places, so those distances are estimated.",
        count - 1,
    )
    return text % {"name": first.name, "count": count - 1}


def map_of_positions(positions: Sequence[Position]) -> MapContent:
    by_name = len(positions) <= _MOST_NAMED
    return MapContent([_marker(each, point, by_name) for each in positions if (point := each.likely_point)])


def map_around(position: Position) -> MapContent:
    """The background for a pin: nearby towns, which are all there is to go by without tiles."""
    towns = {town.code: Marker(town[2:], "town", town.town, label=town.town) for town in all_postcodes().values()}
    own_town = postcode_position(position.place.postcode)
    centre = position.likely_point or own_town
    if centre is None:
        return MapContent([town for code, town in towns.items() if code.endswith("00")])
    markers = list(towns.values())
    nearest = np.argsort(straight_m(own_town or centre, [town.point for town in markers]))[:_LANDMARKS]
    reach = 0.03 if position.doubt else 0.01
    view = [(centre[0] - reach, centre[1] - reach), (centre[0] + reach, centre[1] + reach), own_town or centre]
    return MapContent([markers[row] for row in nearest], view=view)


def _home_badge(assistant: Assistant) -> str:
    """The end of the assistant's code, since long codes differ there."""
    return assistant.code[-5:] or "?"


def _marker(position: Position, point: Point, by_name: bool) -> Marker:
    place = position.place
    home = place if isinstance(place, Assistant) else None
    return Marker(
        point,
        "home" if home else "school",
        place.name,
        details=tuple(filter(None, (place.address, position.reason))),
        badge=_home_badge(home) if home else "",
        label=place.name if by_name else place.town or place.name,
        colour=colour_of(home.pk) if home else "",
        doubtful=position.doubt is not None,
        link=reverse("position", args=[place.kind, place.pk]),
    )


class _SchoolStop(NamedTuple):
    assistant: Assistant
    weekday: int
    number: int  # among the stops of its day
    school: School
    point: Point | None
    text: str

    def __str__(self) -> str:
        return f"{capfirst(short_day_name(self.weekday))} {self.text}"


class _DayRoute(NamedTuple):
    weekday: int
    title: str
    stops: list[_SchoolStop]
    transport: str = "car"

    def line(self, home: Point | None, title: str, colour: str, group: int, dashes: str = "") -> Line:
        points = [point for point in (home, *(stop.point for stop in self.stops), home) if point]
        return Line(points, title, colour, group, dashes, self.transport)


def map_of_plan(plan: Plan, rosters: Sequence[Roster], week: str, day: int | None) -> MapContent:
    """Everyone's routes, with a legend by assistant."""
    points, markers, lines, legend, driven = _points(plan), [], [], [], []
    for roster in rosters:
        assistant, home, routes = roster.assistant, points.get(roster.home), _routes(roster, points, week, day)
        colour = colour_of(assistant.pk)
        markers += _home(assistant, home, [assistant.pk], assistant.address)
        lines += [route.line(home, f"{assistant.name} · {route.title}", colour, assistant.pk) for route in routes]
        legend += [Group(assistant.pk, f"{assistant.code} {assistant.name}", colour)] if routes else []
        driven += routes
    for (school, point), stops in _by_school(driven).items():
        ids = tuple({stop.assistant.pk for stop in stops})
        visits = (f"{stop} ({stop.assistant.name})" for stop in sorted(stops, key=lambda stop: stop.weekday))
        details, label = (school.address, *visits), school.town or school.name
        colour = colour_of(ids[0]) if len(ids) == 1 else ""
        markers.append(Marker(point, "school", school.name, details, label=label, colour=colour, groups=ids))
    return MapContent(markers, [line for line in lines if len(line.points) > 1], legend)


def map_of_roster(plan: Plan, roster: Roster, week: str, day: int | None) -> MapContent:
    """One assistant's routes and nothing of anyone else's, with a legend by day."""
    assistant, points = roster.assistant, _points(plan)
    home, routes, colour = points.get(roster.home), _routes(roster, points, week, day), colour_of(assistant.pk)
    lines, legend = [], []
    for route in routes:
        dashes = _DAY_DASHES[route.weekday] if day is None else ""
        lines.append(route.line(home, f"{assistant.name} · {route.title}", colour, route.weekday, dashes))
        legend.append(Group(route.weekday, route.title, colour, dashes))
    markers = _home(assistant, home, [route.weekday for route in routes], assistant.address)
    markers += _own_schools(routes, colour, are_numbered=len(routes) == 1)
    return MapContent(markers, [line for line in lines if len(line.points) > 1], legend)


def map_of_workdays(assistant: Assistant, workdays: Sequence[Workday]) -> MapContent:
    schools = School.objects.in_bulk({stop.school_id for workday in workdays for stop in workday.stops} - {None})
    routes, colour = [], colour_of(assistant.pk)
    for workday in workdays:
        weekday = workday.day.weekday()
        stops = [
            _SchoolStop(assistant, weekday, number, school, school.point, stop.span)
            for number, stop in enumerate(workday.stops, start=1)
            if (school := schools.get(stop.school_id))
        ]
        routes.append(_DayRoute(weekday, _day_and_km(day_name(weekday), workday.distance_m), stops))
    lines = [one.line(assistant.point, one.title, colour, one.weekday, _DAY_DASHES[one.weekday]) for one in routes]
    legend = [Group(line.group, line.title, colour, line.dashes) for line in lines]
    markers = _home(assistant, assistant.point, [route.weekday for route in routes]) + _own_schools(routes, colour)
    return MapContent(markers, [line for line in lines if len(line.points) > 1], legend)


def along_roads(content: MapContent) -> tuple[MapContent, str]:
    """Bend the lines along the roads, and say in a sentence how far that worked.

    The lines are only a picture, so a page waits briefly for them and stores nothing.
    """
    lines, osrm = list(content.lines), Osrm(settings.TAARP_OSRM_URL, timeout_s=_PATIENCE_S, pauses_s=())
    prepared = None if osrm.url else newest_map()
    if not lines:
        return content, gettext("No routes to show.")
    if not (osrm.url or prepared):
        return content, gettext("Routes are drawn as straight lines.")
    deadline, straight = time.monotonic() + _PATIENCE_S, len(lines)
    for index, line in enumerate(content.lines):
        if time.monotonic() > deadline:
            break
        find = prepared.roads[line.transport].line if prepared else partial(_way, osrm)
        try:
            way = find(tuple(line.points), detailed=len(lines) <= _MOST_DETAILED)
        except GeoError:
            break
        if way is not None:
            lines[index], straight = replace(line, points=np.asarray(way).tolist()), straight - 1
    text = ngettext(
        "%(count)s route is drawn straight: no way was found, or not in time.",
        "%(count)s routes are drawn straight: no way was found, or not in time.",
        straight,
    )
    return replace(content, lines=lines), text % {"count": straight} if straight else gettext(
        "Routes follow the roads."
    )


@lru_cache(maxsize=4096)
def _way(osrm: Osrm, stops: tuple[Point, ...], *, detailed: bool) -> NDArray[np.float32] | None:
    way = osrm.line(stops, detailed=detailed)
    return None if way is None else np.array(way, np.float32)


def _points(plan: Plan) -> dict[int, Point]:
    """The positions in a plan's snapshot, by row. An erased home has none, and a place in a sheet needs none."""
    places = enumerate(thaw(plan.snapshot).places)
    return {row: (place.lat, place.lon) for row, place in places if place.lat is not None and place.lon is not None}


def _routes(roster: Roster, points: dict[int, Point], week: str, day: int | None) -> list[_DayRoute]:
    routes, assistant = [], roster.assistant
    for driven in filter(None, (each.in_week(week) for each in roster.days if day in (None, each.day))):
        planned = driven.planned
        stops = [
            _SchoolStop(assistant, planned.day, at, visit.school, points.get(visit.at.place), f"{at}. {visit.label}")
            for at, visit in enumerate(driven.visits, start=1)
        ]
        title = _day_and_km(day_in_week(day_name(planned.day), driven.only_week), planned.distance_m)
        routes.append(_DayRoute(planned.day, title, stops, "bike" if planned.assistant.mode else "car"))
    return routes


def _by_school(routes: Iterable[_DayRoute]) -> dict[tuple[School, Point], list[_SchoolStop]]:
    by_school = defaultdict(list)
    for stop in (stop for route in routes for stop in route.stops):
        if stop.point:
            by_school[stop.school, stop.point].append(stop)
    return by_school


def _home(assistant: Assistant, point: Point | None, groups: list[int], *details: str) -> list[Marker]:
    """The marker of a home, or none if the home has no position."""
    if point is None:
        return []
    title, colour = gettext("Home of %(name)s") % {"name": assistant.name}, colour_of(assistant.pk)
    return [Marker(point, "home", title, details, _home_badge(assistant), assistant.name, colour, groups=tuple(groups))]


def _own_schools(routes: Sequence[_DayRoute], colour: str, *, are_numbered: bool = False) -> list[Marker]:
    markers = []
    for (school, point), stops in _by_school(routes).items():
        marks = (str(stop.number) if are_numbered else short_day_name(stop.weekday) for stop in stops)
        details, badge = (school.address, *map(str, stops)), ", ".join(dict.fromkeys(marks))
        days = tuple({stop.weekday for stop in stops})
        markers.append(Marker(point, "school", school.name, details, badge, school.name, colour, groups=days))
    return markers


def _day_and_km(day: str, metres: int) -> str:
    return capfirst(gettext("%(day)s, %(km)s km") % {"day": day, "km": km(metres)})
