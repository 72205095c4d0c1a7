"""Problems along one straight road, so that every distance can be checked by eye. Positions are in km."""

from dataclasses import replace

import numpy as np

from solver.options import Options
from solver.plan import Route, placements
from solver.problem import Problem, SolverAssistant, SolverPupil
from solver.studies import Trials

_KM = np.arange(101) * 1000
ROAD_M = np.abs(_KM[:, None] - _KM).astype(np.int32)


def assistant(id_, at, hours=(4, 4, 4, 4, 4), skills=(), **terms):
    return SolverAssistant(id_, at, tuple(hours), frozenset(skills), **terms)


def pupil(id_, at, visits=1, hours=1, **terms):
    return SolverPupil(id_, at, visits, hours, **terms)


def routes(*days):
    """From ("A", 0, "pq"): assistant A visits p and then q on Monday."""
    return tuple(Route(who, day, tuple(pupils)) for who, day, pupils in days)


def road(assistants, pupils, now=(), gap=2):
    current = placements(now)
    pupils = [replace(one, current_ta=current[one.id].assistant) if one.id in current else one for one in pupils]
    return Problem(5, gap, ROAD_M, tuple(assistants), tuple(pupils))


def trials(iterations=40_000, **more):
    return Trials(Options(iterations=iterations, threads=1), **more)


def last(answers):
    *_, findings = answers
    return findings
