from dataclasses import replace
from itertools import pairwise

import pytest

from solver.check import check
from solver.generate import institute, paper_problem
from solver.options import Options, Watch
from solver.plan import placements
from solver.solve import solve
from solver.studies import StoppedError, Trials, usual_seconds
from solver.studies.curve import caps_between, curve
from solver.studies.figures import rank_of
from solver.studies.split import SavingPart
from tests.solver.studies.streets import assistant, last, pupil, road, routes, trials

NOW = routes(("A", 0, "p"), ("A", 1, "q"), ("A", 2, "r"), ("B", 0, "s"))
CROSSED = road(
    [assistant("A", 0), assistant("B", 100)], [pupil("p", 10), pupil("q", 20), pupil("r", 95), pupil("s", 30)], NOW
)


def test_each_point_is_the_shortest_plan_for_its_moves():
    points = last(curve(CROSSED, NOW, trials()))
    assert [(point.figures.moves, point.plan.total_m) for point in points] == [(0, 330_000), (1, 180_000), (2, 70_000)]
    assert [point.details["cap"] for point in points] == [0, 1, None]


def test_each_point_has_its_split():
    points = last(curve(CROSSED, NOW, trials()))
    assert [point.details["parts"] for point in points] == [
        {SavingPart.ORDER: 0, SavingPart.DAYS: 60_000, SavingPart.ASSISTANTS: metres}
        for metres in (0, 150_000, 260_000)
    ]


def test_points_appear_as_they_are_solved():
    assert [len(points) for points in curve(CROSSED, NOW, trials())] == [1, 2, 3, 3]


@pytest.mark.parametrize("seed", range(3))
def test_however_short_the_searches_the_curve_never_rises_and_keeps_its_caps(seed):
    drawn = paper_problem(seed, pupils=40, assistants=6, days=5)
    now = solve(drawn, Options(iterations=300, threads=1)).plan.routes
    problem = replace(drawn, pupils=road([], drawn.pupils, now).pupils)
    for points in curve(problem, now, trials(3000)):
        assert all(a.figures.moves < b.figures.moves and a.rank > b.rank for a, b in pairwise(points))
        assert all(check(point.problem, point.plan).faults == () for point in points)


@pytest.mark.parametrize(
    ("pupils", "most_moves", "caps"),
    [
        (212, 145, [5, 10, 20, 40, 60, 100]),
        (2120, 1400, [50, 100, 200, 400, 600, 1000]),
        (212, 12, [1, 2, 3, 4, 6, 10]),
        (212, 4, [1, 2, 3]),
        (212, 0, []),
    ],
)
def test_caps_are_round_numbers_below_the_moves_of_the_shortest_plan(pupils, most_moves, caps):
    assert caps_between(pupils, most_moves) == caps


def test_a_stop_ends_the_study_before_its_next_point():
    seen = []
    answers = curve(CROSSED, NOW, trials(watch=Watch(should_stop=lambda: bool(seen))))
    seen += next(answers)
    with pytest.raises(StoppedError):
        next(answers)


@pytest.mark.parametrize(("pupils", "seconds"), [(4, 3), (100, 22.5), (212, 45), (400, 45), (2000, 225)])
def test_the_usual_time_follows_the_size(pupils, seconds):
    assert usual_seconds(road([], [pupil(str(number), 0) for number in range(pupils)])) == seconds


def test_no_point_is_worse_than_a_known_plan_within_its_cap_however_short_the_search():
    problem, now = institute(1)
    own = {id_: placement.assistant for id_, placement in placements(now).items()}
    problem = replace(problem, pupils=tuple(replace(one, current_ta=own.get(one.id)) for one in problem.pupils))
    known = [solve(replace(problem, max_moves=cap), Options(iterations=40_000, threads=1)).plan for cap in (0, 30)]
    broken = (known[1].routes[0]._replace(pupils=tuple(problem.pupil_by_id)),)
    brief = Trials(Options(iterations=100, threads=1))
    points = last(curve(problem, now, brief, known=[broken, *(plan.routes for plan in known)]))
    assert not any(check(point.problem, point.plan).faults for point in points)
    for plan in known:
        within = [point.rank for point in points if point.figures.moves <= problem.moves(plan.routes)]
        assert within[-1] <= rank_of(problem, plan)
