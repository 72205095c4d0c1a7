"""Leaflet maps, made with folium, and links to a phone's navigation app.

folium runs whatever it is given as a Jinja template, so it gets only numbers and ids. Text travels
beside its script as JSON, and static/js/map.js attaches it by id with `textContent`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast
from urllib.parse import quote

import folium

Point = tuple[float, float]

_BELGIUM = ((49.5, 2.55), (51.5, 6.4))
_CREDIT = '&copy; <a href="https://www.openstreetmap.org/copyright" target="_blank" rel="noopener">OpenStreetMap</a>'


@dataclass(frozen=True)
class Marker:
    point: Point
    # "home", "school" or "town": the shape.
    kind: str
    title: str
    details: tuple[str, ...] = ()
    # A few characters inside the shape, and a name beside it where there is room.
    badge: str = ""
    label: str = ""
    colour: str = ""
    doubtful: bool = False
    link: str = ""
    groups: tuple[int, ...] = ()


@dataclass(frozen=True)
class Line:
    points: Sequence[Point]
    title: str
    colour: str
    group: int
    # An SVG dash pattern, so that lines of one colour can be told apart.
    dashes: str = ""
    transport: str = "car"


@dataclass(frozen=True)
class Group:
    """An entry of the legend, which picks out the markers and lines with its id."""

    id: int
    name: str
    colour: str
    dashes: str = ""


@dataclass(frozen=True)
class MapContent:
    markers: Sequence[Marker]
    lines: Sequence[Line] = ()
    legend: Sequence[Group] = ()
    # The points to fit into view, if not all of the above.
    view: Sequence[Point] = ()


@dataclass(frozen=True)
class DrawnMap:
    element_id: str
    # Holds no user's text, and may go into a script element unescaped.
    script: str
    captions: dict[str, list[dict[str, Any]]]
    legend: Sequence[Group]


def draw_map(content: MapContent, tile_url: str) -> DrawnMap:
    """The parts of a map, for templates/maps/_map.html. With an empty `tile_url` the background is plain."""
    markers, lines = content.markers, content.lines
    leaflet = folium.Map(tiles=None, zoom_snap=0.25, scroll_wheel_zoom=False, zoom_control=False)
    points = [marker.point for marker in markers] + [point for line in lines for point in line.points]
    leaflet.fit_bounds(_bounds(content.view or points or _BELGIUM), padding=(64, 32), max_zoom=15)
    if tile_url:
        # OpenStreetMap refuses tiles without a Referer; this policy sends the site's origin and no path.
        folium.TileLayer(tile_url, attr=_CREDIT, referrer_policy="strict-origin-when-cross-origin").add_to(leaflet)
    routes = folium.GeoJson(_features("LineString", [[_lon_lat(point) for point in line.points] for line in lines]))
    places = folium.GeoJson(
        _features("Point", [_lon_lat(marker.point) for marker in markers]), marker=folium.Marker(icon=folium.DivIcon())
    )
    leaflet.add_child(routes).add_child(places)
    # Of folium's page only the script is kept: its head links to CDNs and has inline styles.
    page = cast(folium.Figure, leaflet.get_root())
    leaflet.render()
    script = f"{page.script.render()}\nshowMap({leaflet.get_name()}, {places.get_name()}, {routes.get_name()});"
    captions = {
        "markers": [_without(marker, "point") for marker in markers],
        "lines": [_without(line, "points") for line in lines],
    }
    return DrawnMap(leaflet.get_name(), script, captions, content.legend)


def _bounds(points: Sequence[Point]) -> list[Point]:
    lats, lons = zip(*points, strict=True)
    return [(min(lats), min(lons)), (max(lats), max(lons))]


def _lon_lat(point: Point) -> list[float]:
    return [round(float(point[1]), 5), round(float(point[0]), 5)]


def _features(shape: str, coordinates: Sequence[Any]) -> dict[str, Any]:
    features = [
        {"type": "Feature", "id": index, "properties": {}, "geometry": {"type": shape, "coordinates": where}}
        for index, where in enumerate(coordinates)
    ]
    return {"type": "FeatureCollection", "features": features}


def _without(item: Marker | Line, field: str) -> dict[str, Any]:
    return {name: value for name, value in vars(item).items() if name != field}


def navigation_link(destination: str, user_agent: str) -> str:
    """`destination` is an address or "lat,lon". No one kind of link opens the app on every phone."""
    target = quote(destination, safe=",")
    if "Android" in user_agent:
        return f"geo:0,0?q={target}"
    if any(device in user_agent for device in ("iPhone", "iPad", "Macintosh")):
        return f"https://maps.apple.com/?daddr={target}&dirflg=d"
    return f"https://www.google.com/maps/dir/?api=1&destination={target}&travelmode=driving"
