"""Charts and route sketches as SVG, for pages and PDFs. Shape and text carry the meaning; colour only repeats it.

A chart's horizontal positions are percentages and it has no viewBox, so on a narrow screen it gets narrower while its
text keeps its size. A PDF has no screen to fill: give `width`, in pixels.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from django.utils.safestring import SafeString

from planning.formats.numbers import number

_INK, _MUTED, _GRID, _ACCENT = "#1c2733", "#566372", "#dde3ea", "#1b5e8c"
_FONT = "system-ui, 'DejaVu Sans', sans-serif"
_NARROWEST_PX = 320
_LETTER_PX, _LINE_PX = 9, 15

_PLOT_LEFT, _PLOT_RIGHT = 16, 93  # percent
_PLOT_TOP, _BELOW_PLOT = 44, 48  # pixels

_NAMES_END, _BARS_START, _BARS_END = 34, 36, 86  # percent
_LEGEND_PX, _PAIR_PX, _BAR_PX = 66, 34, 11

# A sketch, in the units of its viewBox.
_WIDTH, _HEIGHT, _MARGIN, _SCALE_HEIGHT = 170, 110, 14, 10
_RADIUS = 8
_KM_PER_DEGREE = 111.2
_SMALLEST_SPAN_KM = 1
_SCALE_BARS_KM = (0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000)
Position = tuple[float, float]  # lat, lon

# Dark enough to carry white text and to stand out on a map; neighbours in the list differ most.
_PALETTE = (
    "#1f66b3", "#c2410c", "#15803d", "#a21caf", "#0e7490", "#b91c1c", "#6d28d9", "#8a6d00",
    "#be185d", "#3f6212", "#1e3a8a", "#92400e", "#0f766e", "#701a75", "#475569", "#d12f6a",
    "#4f46e5", "#5b7a00", "#7f1d1d", "#0369a1", "#a85b00", "#14532d", "#8b46c9", "#6b5b4d",
)  # fmt: skip


class Point(NamedTuple):
    """A point of a line, with a dot if it has a `description`. Its `label` stands beside it where there is room."""

    x: float
    y: float
    label: str = ""
    description: str = ""
    href: str = ""


class Reference(NamedTuple):
    """A dashed level to compare with."""

    y: float
    label: str


class Pair(NamedTuple):
    """Two bars with one label. None is a bar that does not exist, which is not the same as zero."""

    label: str
    before: float | None
    after: float | None
    colour: str = _ACCENT


class _Axis(NamedTuple):
    ticks: list[float]
    decimals: int
    start: float
    end: float

    def at(self, value: float) -> float:
        low, high = self.ticks[0], self.ticks[-1]
        return self.start + (self.end - self.start) * (value - low) / (high - low)


def line_chart(
    points: Sequence[Point],
    *,
    title: str,
    x_title: str,
    y_title: str,
    reference: Reference | None = None,
    x_end: float = 0,
    width: int | None = None,
    height: int = 340,
) -> SafeString:
    """The x axis runs from zero to at least `x_end`, so that a chart that is still growing stands still."""
    levels = [point.y for point in points] + ([reference.y] if reference else [])
    x_axis = _axis(0, max([x_end, 1, *(point.x for point in points)]), _PLOT_LEFT, _PLOT_RIGHT)
    y_axis = _axis(min(levels, default=0), max(levels, default=1), height - _BELOW_PLOT, _PLOT_TOP)
    svg = _canvas(title, width, height, has_links=any(point.href for point in points))
    _draw_axes(svg, x_axis, y_axis)
    _text(svg, 0, 14, y_title, fill=_MUTED)
    _text(svg, (_PLOT_LEFT + _PLOT_RIGHT) / 2, height - 6, x_title, "middle", fill=_MUTED)
    if reference:
        level = y_axis.at(reference.y)
        _line(svg, (_PLOT_LEFT, level), (_PLOT_RIGHT, level), stroke=_INK, stroke_dasharray="6 4")
        _text(svg, _PLOT_RIGHT, level - 6, reference.label, "end")
    placed = [point._replace(x=x_axis.at(point.x), y=y_axis.at(point.y)) for point in points]
    for here, there in pairwise(placed):
        _line(svg, here[:2], there[:2], stroke=_ACCENT, stroke_width=2.5, stroke_linecap="round")
    _draw_labels(svg, placed, width or _NARROWEST_PX)
    for point in placed:
        if point.description:
            _draw_dot(svg, point)
    return SafeString(tostring(svg, encoding="unicode"))


def paired_bars(pairs: Sequence[Pair], *, title: str, before: str, after: str, decimals: int = 0) -> SafeString:
    """Two bars for each row: a hollow one named `before`, and a solid one named `after`."""
    svg = _canvas(title, None, _LEGEND_PX + _PAIR_PX * len(pairs))
    _text(svg, 0, 14, title, fill=_MUTED)
    for top, name, fill in ((24, before, "#fff"), (42, after, _MUTED)):
        _add(svg, "rect", x=1, y=top, width=22, height=_BAR_PX, fill=fill, stroke=_MUTED)
        _text(svg, 0, top + _BAR_PX - 1, name, dx=30)
    longest = max((value or 0 for pair in pairs for value in (pair.before, pair.after)), default=0) or 1
    for row, pair in enumerate(pairs):
        top = _LEGEND_PX + row * _PAIR_PX
        # An inner svg cuts off a name that is too long.
        _text(_add(svg, "svg", y=top, width=f"{_NAMES_END}%", height=_PAIR_PX), 0, 17, pair.label)
        for y, value, fill in ((top, pair.before, "#fff"), (top + _BAR_PX + 2, pair.after, pair.colour)):
            length = (_BARS_END - _BARS_START) * (value or 0) / longest
            size = {"width": _percent(length), "height": _BAR_PX}
            _add(svg, "rect", x=_percent(_BARS_START), y=y, fill=fill, stroke=pair.colour, **size)
            shown = "–" if value is None else number(value, decimals)
            _text(svg, _BARS_START + length, y + _BAR_PX - 1, shown, dx=5, font_size=12)
    return SafeString(tostring(svg, encoding="unicode"))


def _axis(low: float, high: float, start: float, end: float) -> _Axis:
    """Up to six round ticks that enclose both values."""
    if high <= low:
        margin = abs(low) / 50 or 1
        low, high = (max(low - margin, 0) if low >= 0 else low - margin), high + margin
    power = math.floor(math.log10((high - low) / 5))
    for step in (factor * 10**power for factor in (1, 2, 5, 10, 20)):
        first, last = math.floor(low / step), math.ceil(high / step)
        if last - first <= 5:
            break
    decimals = max(-math.floor(math.log10(step)), 0)
    return _Axis([index * step for index in range(first, last + 1)], decimals, start, end)


def _draw_axes(svg: Element, x_axis: _Axis, y_axis: _Axis) -> None:
    for tick in y_axis.ticks:
        y = y_axis.at(tick)
        _line(svg, (_PLOT_LEFT, y), (_PLOT_RIGHT, y), stroke=_GRID)
        _text(svg, _PLOT_LEFT, y + 4, number(tick, y_axis.decimals), "end", dx=-9, fill=_MUTED, font_size=12)
    for tick in x_axis.ticks:
        x = x_axis.at(tick)
        _line(svg, (x, y_axis.start), (x, y_axis.start + 5), stroke=_MUTED)
        _text(svg, x, y_axis.start + 20, number(tick, x_axis.decimals), "middle", fill=_MUTED, font_size=12)


def _draw_labels(svg: Element, points: Sequence[Point], width_px: int) -> None:
    """Place labels from the last point back, because the end of a curve is what a reader looks for first."""
    later_left_px = later_y = math.inf
    for point in reversed([point for point in points if point.label]):
        needed_px, point_px = len(point.label) * _LETTER_PX, point.x * width_px / 100
        left_px = min(point_px + 3, width_px - needed_px)
        if abs(later_y - point.y) >= _LINE_PX or left_px + needed_px < later_left_px:
            _text(svg, point.x, point.y - 9, point.label, dx=left_px - point_px, font_weight=600)
            later_left_px, later_y = left_px, point.y


def _draw_dot(svg: Element, point: Point) -> None:
    dot = _add(svg, "a", href=point.href, aria_label=point.description) if point.href else _add(svg, "g")
    _add(dot, "title").text = _printable(point.description)
    centre = {"cx": _percent(point.x), "cy": point.y}
    _add(dot, "circle", r=12, fill="#fff", fill_opacity=0, **centre)  # room for a finger
    _add(dot, "circle", r=5, fill=_ACCENT, stroke="#fff", stroke_width=1.5, **centre)


def _canvas(title: str, width: int | None, height: int, has_links: bool = False) -> Element:
    attributes = {
        "xmlns": "http://www.w3.org/2000/svg",
        "class": "chart",
        "role": "group" if has_links else "img",
        "aria-label": _printable(title),
        "width": str(width or "100%"),
        "height": str(height),
        "font-family": _FONT,
        "font-size": "13",
        "fill": _INK,
    }
    return Element("svg", attributes)


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    written = {
        name.replace("_", "-"): f"{value:.1f}" if isinstance(value, float) else _printable(value)
        for name, value in attributes.items()
    }
    return SubElement(parent, tag, written)


def _line(svg: Element, start: tuple[float, float], end: tuple[float, float], **look: object) -> None:
    _add(svg, "line", x1=_percent(start[0]), y1=start[1], x2=_percent(end[0]), y2=end[1], **look)


def _text(svg: Element, x: float, y: float, text: str, anchor: str = "start", **look: object) -> None:
    _add(svg, "text", x=_percent(x), y=y, text_anchor=anchor, **look).text = _printable(text)


def _percent(value: float) -> str:
    return f"{value:.2f}%"


def _printable(text: object) -> str:
    """XML has no way to write control characters, and a PDF refuses a chart that holds one."""
    return "".join(" " if char < " " or char in "\ufffe\uffff" else char for char in str(text))


def colour_of(assistant_id: int | str) -> str:
    """The colour that an assistant has in all tables, maps, charts and PDFs."""
    return _PALETTE[(int(assistant_id) - 1) % len(_PALETTE)]


def sketch_route(home: Position, stops: Sequence[Position], colour: str) -> str:
    """Draw a day's route from home past its numbered stops and back, north up, with no base map and no names."""
    points, per_km = _fitted([home, *stops])
    points = _spread(points)
    legs = "".join(
        f'<path d="M{_xy(here)}L{_xy(there)}" stroke="{colour}" stroke-width="1.5"/>'
        for here, there in pairwise([*points, points[0]])
    )
    marks = "".join(_stop(point, index, colour) for index, point in enumerate(points[1:], 1))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" font-family="DejaVu Sans">'
        f"{_scale_bar(per_km)}{legs}{_house(points[0])}{marks}</svg>"
    )


def _fitted(positions: Sequence[Position]) -> tuple[list[complex], float]:
    """The positions as points of the sketch, x + yj, and how many of its units make a km."""
    narrowing = math.cos(math.radians(positions[0][0]))
    xs = [lon * narrowing * _KM_PER_DEGREE for _, lon in positions]
    ys = [-lat * _KM_PER_DEGREE for lat, _ in positions]
    per_km = min(
        (_WIDTH - 2 * _MARGIN) / max(max(xs) - min(xs), _SMALLEST_SPAN_KM),
        (_HEIGHT - _SCALE_HEIGHT - 2 * _MARGIN) / max(max(ys) - min(ys), _SMALLEST_SPAN_KM),
    )
    middle = complex(max(xs) + min(xs), max(ys) + min(ys)) / 2
    centre = complex(_WIDTH, _HEIGHT - _SCALE_HEIGHT) / 2
    return [centre + (complex(x, y) - middle) * per_km for x, y in zip(xs, ys, strict=True)], per_km


def _spread(points: list[complex]) -> list[complex]:
    """Push marks apart until each number can be read."""
    for _ in range(30):
        pushes: dict[int, complex] = defaultdict(complex)
        for (first, here), (second, there) in combinations(enumerate(points), 2):
            if (overlap := 2 * _RADIUS - abs(there - here)) > 0:
                away = there - here or 1j**second
                push = away / abs(away) * (overlap + 1) / 2
                pushes[first] -= push
                pushes[second] += push
        if not pushes:
            break
        points = [_inside(point + pushes[index]) for index, point in enumerate(points)]
    return points


def _inside(point: complex) -> complex:
    edge = _RADIUS + 1
    return complex(min(max(point.real, edge), _WIDTH - edge), min(max(point.imag, edge), _HEIGHT - edge))


def _stop(point: complex, index: int, colour: str) -> str:
    return (
        f'<g transform="translate({_xy(point)})"><circle r="{_RADIUS}" fill="{colour}" stroke="#fff"/>'
        f'<text y="3.6" text-anchor="middle" font-size="10" font-weight="bold" fill="#fff">{index}</text></g>'
    )


def _house(point: complex) -> str:
    return (
        f'<path transform="translate({_xy(point)})" d="M0-8l8 7h-2v8H-6v-8h-2z" '
        'fill="#fff" stroke="#1c2530" stroke-width="1.4" stroke-linejoin="round"/>'
    )


def _scale_bar(per_km: float) -> str:
    length_km = max((bar for bar in _SCALE_BARS_KM if bar * per_km <= _WIDTH / 3), default=_SCALE_BARS_KM[0])
    length, y = length_km * per_km, _HEIGHT - 3
    return (
        f'<path d="M3 {y - 3}v3h{length:.1f}v-3" fill="none" stroke="#55616e" stroke-width=".7"/>'
        f'<text x="{length + 7:.1f}" y="{y + 1}" font-size="8" fill="#55616e">'
        f"{number(length_km, 1 if length_km < 1 else 0)} km</text>"
    )


def _xy(point: complex) -> str:
    return f"{point.real:.1f} {point.imag:.1f}"
