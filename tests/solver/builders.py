"""Small problems written by hand, and plans as plain values."""

import numpy as np

from solver.options import Options
from solver.plan import placements
from solver.problem import Problem
from solver.solve import solve

FULL_WEEK = (4, 4, 4, 4, 4)


def along_a_road(assistants, pupils, *, min_day_gap=2, max_moves=None):
    """Homes and schools are given as km along one straight road."""
    km = np.arange(max([0, *(a.home for a in assistants), *(pupil.school for pupil in pupils)]) + 1)
    distances_m = (1000 * abs(km[:, None] - km)).astype(np.int32)
    days = len(assistants[0].hours) if assistants else 5
    return Problem(days, min_day_gap, distances_m, tuple(assistants), tuple(pupils), max_moves)


def solved(problem, iterations=10_000, threads=1, **options):
    return solve(problem, Options(iterations=iterations, threads=threads, **options)).plan


def teachers(routes):
    return {pupil: placement.assistant for pupil, placement in placements(routes).items()}
