"""The places that a snapshot's `sources` list, by name.

What the maps of homes and schools show.

What the maps of a plan's routes show, for week A or week B. Positions are the snapshot's, as the km are.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext, ngettext

from planning.formats.charts import colour_of
from planning.formats.maps import Group, Line, MapContent, Marker, Point
from planning.formats.numbers import day_name, km, short_day_name
from planning.geo.estimate import straight_m
from planning.geo.postcodes import all_postcodes, postcode_position
from planning.models import Assistant, Plan
from planning.places.positions import Located, Position
from planning.plans.faults import day_in_week
from planning.plans.rosters import DayInWeek, Roster, RosterVisit
from planning.scenarios.names import Names
from planning.scenarios.problems import thaw


class Remark(NamedTuple):
    place: Located
    text: str


def remarks_on(sources: dict[str, Any]) -> list[Remark]:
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
        *(Remark(find(*key), swapped) for key in sources.get("swapped", ())),
        *(Remark(find(*key), far % {"km": km(metres)}) for *key, metres in sources.get("far_from_road", ())),
        *(Remark(find(*key), detour % {"km": km(metres, 0)}) for *key, metres in sources.get("detour", ())),
        *(Remark(find(*row[:2]), _no_route(row[2], find(*row[3:]))) for row in sources.get("no_route", ())),
        *(Remark(find(*key), lacking) for key in sources.get("not_imported", ())),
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


_LANDMARKS = 30
# Among more places than this, towns are the better labels.
_MOST_NAMED = 40


def map_of_positions(positions: Sequence[Position]) -> MapContent:
    by_name = len(positions) <= _MOST_NAMED
    return MapContent([_marker(each, point, by_name) for each in positions if (point := each.likely_point)])


def map_around(position: Position) -> MapContent:
    """The background for a pin: nearby towns, which are all there is to go by without tiles."""
    towns = list(all_postcodes().values())
    own_town = postcode_position(position.place.postcode)
    centre = position.likely_point or own_town
    if centre is None:
        return MapContent([_town(town.town, town.lat, town.lon) for town in towns if town.code.endswith("00")])
    nearest = np.argsort(straight_m(own_town or centre, [(town.lat, town.lon) for town in towns]))[:_LANDMARKS]
    reach = 0.03 if position.doubt else 0.01
    view = [(centre[0] - reach, centre[1] - reach), (centre[0] + reach, centre[1] + reach), own_town or centre]
    return MapContent([_town(towns[row].town, towns[row].lat, towns[row].lon) for row in nearest], view=view)


def home_badge(assistant: Assistant) -> str:
    """The end of a long code, since codes differ there."""
    return assistant.code[-5:] or "?"


def _marker(position: Position, point: Point, by_name: bool) -> Marker:
    place = position.place
    home = place if isinstance(place, Assistant) else None
    return Marker(
        point,
        "home" if home else "school",
        place.name,
        details=tuple(filter(None, (place.address, position.reason))),
        badge=home_badge(home) if home else "",
        label=place.name if by_name else place.town or place.name,
        colour=colour_of(home.pk) if home else "",
        doubtful=position.doubt is not None,
        link=reverse("position", args=[place.kind, place.pk]),
    )


def _town(name: str, lat: float, lon: float) -> Marker:
    return Marker((lat, lon), "town", name, label=name)


# One assistant's days share her colour.
_DAY_DASHES = ("", "12 8", "1 8", "14 8 1 8", "5 7", "20 7", "14 8 1 8 1 8")


class _Stop(NamedTuple):
    roster: Roster
    day: int
    number: int
    visit: RosterVisit


def map_of_plan(plan: Plan, rosters: Sequence[Roster], week: str, day: int | None) -> MapContent:
    """Everyone's routes, with a legend by assistant."""
    points = _points(plan)
    driving = [(roster, days) for roster in rosters if (days := _driven(roster, week, day))]
    homes = [_home(roster, points, [roster.assistant.pk]) for roster in rosters if roster.home in points]
    schools = [_shared_school(stops, points[row]) for row, stops in _stops(driving).items() if row in points]
    lines = [_line(roster, each, points, roster.assistant.pk) for roster, days in driving for each in days]
    assistants = [roster.assistant for roster, _ in driving]
    legend = [Group(one.pk, f"{one.code} {one.name}", colour_of(one.pk)) for one in assistants]
    return MapContent(homes + schools, [line for line in lines if len(line.points) > 1], legend)


def map_of_roster(plan: Plan, roster: Roster, week: str, day: int | None) -> MapContent:
    """One assistant's routes and nothing of anyone else's, with a legend by day."""
    points, days = _points(plan), _driven(roster, week, day)
    homes = [_home(roster, points, [each.planned.day for each in days])] if roster.home in points else []
    stops = _stops([(roster, days)])
    schools = [_own_school(stops[row], points[row], is_one_day=len(days) == 1) for row in stops if row in points]
    by_number = {each.planned.day: each for each in days}
    lines = [_line(roster, each, points, at, _DAY_DASHES[at] if day is None else "") for at, each in by_number.items()]
    legend = [Group(line.group, _day_and_km(by_number[line.group]), line.colour, line.dashes) for line in lines]
    return MapContent(homes + schools, [line for line in lines if len(line.points) > 1], legend)


def _points(plan: Plan) -> dict[int, Point]:
    """By row of the snapshot. An erased home has no position, and a place in a Distances sheet needs none."""
    places = enumerate(thaw(plan.snapshot).places)
    return {row: (place.lat, place.lon) for row, place in places if place.lat is not None and place.lon is not None}


def _driven(roster: Roster, week: str, day: int | None) -> list[DayInWeek]:
    return [driven for each in roster.days if day in (None, each.day) and (driven := each.in_week(week))]


def _stops(driving: Iterable[tuple[Roster, list[DayInWeek]]]) -> dict[int, list[_Stop]]:
    by_school = defaultdict(list)
    for roster, days in driving:
        for each in days:
            for number, visit in enumerate(each.visits, start=1):
                by_school[visit.at.place].append(_Stop(roster, each.planned.day, number, visit))
    return by_school


def _home(roster: Roster, points: dict[int, Point], groups: list[int]) -> Marker:
    assistant = roster.assistant
    return Marker(
        points[roster.home],
        "home",
        gettext("Home of %(name)s") % {"name": assistant.name},
        details=(assistant.address,),
        badge=home_badge(assistant),
        label=assistant.name,
        colour=colour_of(assistant.pk),
        groups=tuple(groups),
    )


def _shared_school(stops: list[_Stop], point: Point) -> Marker:
    school = stops[0].visit.school
    assistants = tuple({stop.roster.assistant.pk for stop in stops})
    visits = (f"{_visit_text(stop)} ({stop.roster.assistant.name})" for stop in sorted(stops, key=lambda s: s.day))
    return Marker(
        point,
        "school",
        school.name,
        details=(school.address, *visits),
        label=school.town or school.name,
        colour=colour_of(assistants[0]) if len(assistants) == 1 else "",
        groups=assistants,
    )


def _own_school(stops: list[_Stop], point: Point, *, is_one_day: bool) -> Marker:
    school = stops[0].visit.school
    marks = (str(stop.number) if is_one_day else short_day_name(stop.day) for stop in stops)
    return Marker(
        point,
        "school",
        school.name,
        details=(school.address, *map(_visit_text, stops)),
        badge=", ".join(dict.fromkeys(marks)),
        label=school.name,
        colour=colour_of(stops[0].roster.assistant.pk),
        groups=tuple({stop.day for stop in stops}),
    )


def _line(roster: Roster, day: DayInWeek, points: dict[int, Point], group: int, dashes: str = "") -> Line:
    rows = (roster.home, *(visit.at.place for visit in day.visits), roster.home)
    title = f"{roster.assistant.name} · {_day_and_km(day)}"
    stops, transport = [points[row] for row in rows if row in points], "bike" if day.planned.assistant.mode else "car"
    return Line(stops, title, colour_of(roster.assistant.pk), group, dashes, transport)


def _day_and_km(day: DayInWeek) -> str:
    name, metres = day_in_week(day_name(day.planned.day), day.only_week), day.planned.distance_m
    return capfirst(gettext("%(day)s, %(km)s km") % {"day": name, "km": km(metres)})


def _visit_text(stop: _Stop) -> str:
    return f"{capfirst(short_day_name(stop.day))} {stop.number}. {stop.visit.label}"
