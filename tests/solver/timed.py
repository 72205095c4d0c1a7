"""Small problems with a clock, written by hand. Places are km along one road, and a km takes a minute."""

from dataclasses import replace

from solver.clock import Clock, TravelMode, Week
from solver.plan import Route, Stop
from solver.problem import Pupil
from tests.solver.builders import along_a_road


def at(time):
    hours, minutes = time.split(":")
    return 3600 * int(hours) + 60 * int(minutes)


def span(text):
    return tuple(map(at, text.split("-")))


def daily(*spans, days=5):
    return (tuple(map(span, spans)),) * days


def hourly(id_, school, *spans, visits=1, **terms):
    """A pupil with visits of one hour, free at these times of every day."""
    return Pupil(id_, school, visits, 1, **{"duration_s": 3600, "windows": daily(*spans) if spans else None} | terms)


def timed(assistants, pupils, *, max_leg_m=None, **clock):
    problem = along_a_road(assistants, [*pupils, Pupil("", 60, 1, 1)])
    return replace(problem, pupils=tuple(pupils), clock=Clock(TravelMode(60, max_leg_m=max_leg_m), **clock))


def day_of(assistant, day, *visits):
    """Visits such as "p 9:00", "q 9:00 A", or "r" for one without a start."""
    stops = []
    for pupil, *rest in map(str.split, visits):
        stops.append(Stop(pupil, at(rest[0]) if rest else None, Week(rest[1]) if rest[1:] else Week.BOTH))
    return Route.of(assistant, day, stops)
