"""A day's route as a small SVG drawing without a base map. It holds numbers only."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise

from planning.formats.numbers import number

Position = tuple[float, float]  # lat, lon

_WIDTH, _HEIGHT, _MARGIN, _SCALE_HEIGHT = 170, 110, 14, 10
_RADIUS = 8
_KM_PER_DEGREE = 111.2
_SMALLEST_SPAN_KM = 1
_SCALE_BARS_KM = (0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000)


def sketch_route(home: Position, stops: Sequence[Position], colour: str) -> str:
    """From home past the stops, numbered from 1, and back, with north at the top."""
    points, per_km = _fitted([home, *stops])
    points = _spread(points)
    legs = "".join(_leg(here, there, colour) for here, there in pairwise([*points, points[0]]))
    marks = "".join(_stop(point, index, colour) for index, point in enumerate(points[1:], 1))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" font-family="DejaVu Sans">'
        f"{_scale_bar(per_km)}{legs}{_house(points[0])}{marks}</svg>"
    )


def _fitted(positions: Sequence[Position]) -> tuple[list[complex], float]:
    """Points of the drawing, as x + yj, and its units in a km."""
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


def _leg(here: complex, there: complex, colour: str) -> str:
    return f'<path d="M{_xy(here)}L{_xy(there)}" stroke="{colour}" stroke-width="1.5"/>'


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
