"""Invented problems: the paper's recipes (sections 5.1 and 5.2) and an institute like its real one (5.3).

A week is drawn first, and hours and skills are fitted to it, so each problem has a plan that serves everyone.
"""

import cmath
import math
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from solver.files.places import straight_lines_m
from solver.plan import Route
from solver.problem import Problem, SolverAssistant, SolverPupil

LEVELS = NEEDS = range(3)
# Latitude and longitude of invented town centres in central Belgium.
TOWNS = (
    (50.86, 4.42),
    (50.88, 4.70),
    (51.02, 4.49),
    (50.74, 4.25),
    (50.98, 4.83),
    (50.81, 4.93),
    (50.92, 4.20),
    (50.77, 4.55),
)

_DAY_GAP = 2
_SHORTEST_DAY_HOURS = 2
_LONGEST_DAY_HOURS = (8, 8, 4, 8, 8, 8, 8)  # in a full week; Belgian schools close on Wednesday afternoon
_SQUARE_M = 100_000
_CLUSTER_SPREAD_M = 8_000

_PUPILS, _ASSISTANTS, _SCHOOLS, _TWICE_WEEKLY, _THRICE_WEEKLY = 212, 24, 138, 53, 2
# An assistant's district lies near a town, the home and days near the district, and schools near a day.
# Together these set how much longer the hand-made plan is than the best.
_TOWN_SPREAD_M, _COMMUTE_SPREAD_M, _DISTRICT_SPREAD_M, _DAY_SPREAD_M = 8_000, 5_000, 3_200, 1_000
_INSTITUTES_APART_M = 50_000
_ROAD_FACTOR = 1.3
_METRES_PER_DEGREE = 111_200
_GAPS_IGNORED = 4


@dataclass
class _Booking:
    visits: int
    hours: int
    assistant: int = 0
    days: tuple[int, ...] = ()
    school: int = 0


def paper_problem(
    seed: int, pupils: int = 20, assistants: int = 3, days: int = 3, *, clustered: bool = False, long: bool = False
) -> Problem:
    """A problem on a square of 100 km, without a spare hour. `long` makes 70% of visits last two hours, not half."""
    rng = random.Random(seed)
    twice_weekly = 0.25 if days > _DAY_GAP else 0
    bookings = [
        _Booking(1 + (rng.random() < twice_weekly), 1 + (rng.random() < (0.7 if long else 0.5)), school=assistants + n)
        for n in range(pupils)
    ]
    hours = _book_week(rng, bookings, assistants, days)

    def anywhere() -> complex:
        return complex(rng.uniform(0, _SQUARE_M), rng.uniform(0, _SQUARE_M))

    centres = [anywhere() for _ in range(3)]
    points = [anywhere() for _ in range(assistants)]
    points += [_near(rng, centres[n % 3], _CLUSTER_SPREAD_M) if clustered else anywhere() for n in range(pupils)]
    locations: tuple[dict[str, float], ...] = tuple({"x": round(at.real), "y": round(at.imag)} for at in points)
    name = f"p{pupils}-{'clustered' if clustered else 'uniform'}-{'long' if long else 'even'}-{seed}"
    people = _people(rng, bookings, hours)
    return Problem(days, _DAY_GAP, straight_lines_m(locations), *people, name=name, locations=locations)


def institute(
    seed: int, spare: float = 0.1, size: int = 1, towns: Sequence[tuple[float, float]] = TOWNS, *, short: bool = False
) -> tuple[Problem, tuple[Route, ...]]:
    """`size` neighbouring institutes as one problem, and the routes of a simulated hand-made plan.

    Homes come first among the locations. `spare` is the share of hours on top of those needed. A skill is
    "level/need", each from 0 to 2. The hand-made plan breaks one rule: a few pupils' day gap.
    `short` gives more and shorter visits.
    """
    rng = random.Random(seed)
    metres_per_degree_east = _METRES_PER_DEGREE * math.cos(math.radians(towns[0][0]))
    homes: list[complex] = []
    schools: list[complex] = []
    bookings: list[_Booking] = []
    hours: list[list[int]] = []
    for number in range(size):
        shift = complex(*divmod(number, math.isqrt(size))) * _INSTITUTES_APART_M
        centres = [complex(lon * metres_per_degree_east, lat * _METRES_PER_DEGREE) + shift for lat, lon in towns]
        districts = [_near(rng, centres[n % len(centres)], _TOWN_SPREAD_M) for n in range(_ASSISTANTS)]
        own_homes = [_near(rng, district, _COMMUTE_SPREAD_M) for district in districts]
        own_bookings = _institute_bookings(rng, short)
        hours += _add_spare_hours(rng, _book_week(rng, own_bookings, _ASSISTANTS, 5), spare)
        _ignore_some_gaps(own_bookings)
        own_schools = _draw_schools(rng, own_bookings, districts)
        for booking in own_bookings:
            booking.assistant += len(homes)
            booking.school += size * _ASSISTANTS + len(schools)
        homes, schools, bookings = homes + own_homes, schools + own_schools, bookings + own_bookings

    points = homes + schools
    distances_m = straight_lines_m([{"x": at.real * _ROAD_FACTOR, "y": at.imag * _ROAD_FACTOR} for at in points])
    locations = tuple(
        {"lat": round(at.imag / _METRES_PER_DEGREE, 5), "lon": round(at.real / metres_per_degree_east, 5)}
        for at in points
    )
    assistants, pupils = _people(rng, bookings, hours)
    routes = []
    for (assistant, day), visited in sorted(_days_of(bookings).items()):
        order = _nearest_first(homes[assistant], {n: points[bookings[n].school] for n in visited})
        routes.append(Route(assistants[assistant].id, day, tuple(pupils[n].id for n in order)))
    problem = Problem(5, _DAY_GAP, distances_m, assistants, pupils, name=f"institute-{seed}", locations=locations)
    return problem, tuple(routes)


def _near(rng: random.Random, centre: complex, spread_m: float) -> complex:
    return centre + cmath.rect(abs(rng.gauss(0, 1.4 * spread_m)), rng.uniform(0, math.tau))


def _institute_bookings(rng: random.Random, short: bool) -> list[_Booking]:
    twice_weekly, long_share = (2 * _TWICE_WEEKLY, 0.4) if short else (_TWICE_WEEKLY, 0.75)
    visits = [3] * _THRICE_WEEKLY + [2] * twice_weekly + [1] * (_PUPILS - twice_weekly - _THRICE_WEEKLY)
    rng.shuffle(visits)
    return [_Booking(count, 1 + (rng.random() < long_share)) for count in visits]


def _book_week(rng: random.Random, bookings: list[_Booking], assistants: int, days: int) -> list[list[int]]:
    """Give each booking an assistant and days. Returns the hours that each assistant then teaches on each day."""
    longest = np.array(_LONGEST_DAY_HOURS[:days] if days >= 5 else [max(_LONGEST_DAY_HOURS)] * days)
    needed = sum(booking.visits * booking.hours for booking in bookings)
    # With little room the days fill up, as real ones do. Each failure to fit everyone opens more days.
    for room in np.linspace(1.15, 2, 200):
        free = np.zeros((assistants, days), dtype=int)
        for assistant in range(assistants):
            day = rng.randrange(days)
            free[assistant, day] = longest[day]
        keenness = [rng.uniform(0.2, 1) for _ in range(assistants)]
        for assistant, day in sorted(
            product(range(assistants), range(days)), key=lambda at: rng.random() / keenness[at[0]]
        ):
            if free.sum() < room * needed:
                free[assistant, day] = longest[day]
        taught = free.copy()
        if all(_book(rng, one, free) for one in sorted(bookings, key=lambda one: (-one.visits, -one.hours))):
            taught -= free
            _clear_short_days(bookings, taught, longest)
            return taught.tolist()
    raise ValueError(f"{assistants} assistants cannot teach {len(bookings)} pupils in {days} days")


def _book(rng: random.Random, booking: _Booking, free: np.ndarray) -> bool:
    patterns = [
        days
        for days in combinations(range(free.shape[1]), booking.visits)
        if all(later - earlier >= _DAY_GAP for earlier, later in pairwise(days))
    ]
    room = free[:, patterns].min(axis=2)
    options = np.argwhere(room >= booking.hours)
    if not len(options):
        return False
    ((booking.assistant, pattern),) = rng.choices(options.tolist(), weights=room[room >= booking.hours].tolist())
    booking.days = patterns[pattern]
    free[booking.assistant, booking.days] -= booking.hours
    return True


def _clear_short_days(bookings: list[_Booking], taught: np.ndarray, longest: np.ndarray) -> None:
    """Nobody comes in for one hour: a lone short visit is made longer."""
    for booking in bookings:
        own = taught[booking.assistant, booking.days]
        if own.min() < _SHORTEST_DAY_HOURS and (own < longest[list(booking.days)]).all():
            booking.hours += 1
            taught[booking.assistant, booking.days] += 1


def _add_spare_hours(rng: random.Random, hours: list[list[int]], spare: float) -> list[list[int]]:
    """Lengthen working days first, and open other days only when those are full."""
    slots = [(week, day) for week in hours for day in range(len(week))]
    for _ in range(round(spare * sum(map(sum, hours)))):
        unfilled = [(week, day) for week, day in slots if week[day] < _LONGEST_DAY_HOURS[day]]
        if unfilled:
            week, day = rng.choice([(week, day) for week, day in unfilled if week[day]] or unfilled)
            week[day] += 1
    return hours


def _draw_schools(rng: random.Random, bookings: list[_Booking], districts: list[complex]) -> list[complex]:
    """Put the pupils of one day close together, so that the drawn week looks like a planner's work."""
    day_centres = {day: _near(rng, districts[day[0]], _DISTRICT_SPREAD_M) for day in _days_of(bookings)}
    schools: list[complex] = []
    for booking in bookings:
        centre = sum(day_centres[booking.assistant, day] for day in booking.days) / booking.visits
        wanted = _near(rng, centre, _DAY_SPREAD_M)
        if len(schools) < _SCHOOLS:
            schools.append(wanted)
        _, booking.school = min((abs(school - wanted), number) for number, school in enumerate(schools))
    return schools


def _ignore_some_gaps(bookings: list[_Booking]) -> None:
    """Trade days with a once-weekly pupil of the same assistant, so that every day keeps its hours."""
    left = _GAPS_IGNORED
    for twice, once in product(bookings, repeat=2):
        alike = (twice.visits, once.visits, twice.assistant, twice.hours) == (2, 1, once.assistant, once.hours)
        if left and alike and twice.days[0] + 1 == once.days[0] < twice.days[1]:
            twice.days, once.days = (twice.days[0], once.days[0]), twice.days[1:]
            left -= 1


def _days_of(bookings: list[_Booking]) -> dict[tuple[int, int], list[int]]:
    visited = defaultdict(list)
    for number, booking in enumerate(bookings):
        for day in booking.days:
            visited[booking.assistant, day].append(number)
    return visited


def _nearest_first(home: complex, stops: dict[int, complex]) -> list[int]:
    order, here, left = [], home, dict(stops)
    while left:
        _, nearest = min((abs(there - here), number) for number, there in left.items())
        order.append(nearest)
        here = left.pop(nearest)
    return order


def _people(
    rng: random.Random, bookings: list[_Booking], hours: list[list[int]]
) -> tuple[tuple[SolverAssistant, ...], tuple[SolverPupil, ...]]:
    def some(values: range) -> list[int]:
        return rng.sample(values, rng.choice([1, 2, 2, 3, 3, 3]))

    skills = [[f"{level}/{need}" for level, need in product(some(LEVELS), some(NEEDS))] for _ in hours]
    assistants = tuple(
        SolverAssistant(f"T{n + 1:02}", n, tuple(week), frozenset(skills[n])) for n, week in enumerate(hours)
    )
    pupils = tuple(
        SolverPupil(f"P{n + 1:03}", one.school, one.visits, one.hours, rng.choice(skills[one.assistant]))
        for n, one in enumerate(bookings)
    )
    return assistants, pupils
