"""Fuzz the readers of problem and plan files, and whatever takes what they accept.

    python -m benchmarks.fuzz_files [--examples N] [--solve]

A file must be refused with a FileError, or else survive writing and reading, the checker and the diagnosis.
With --solve an accepted problem also goes through both methods and the bound.
"""

import argparse
import copy
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from solver import files
from solver.bound import lower_bound
from solver.check import check
from solver.diagnose import clock_obstacle, explain, overfull_days
from solver.files import fields
from solver.files.fields import FileError, parse
from solver.options import Method, Options, UnsupportedRuleError
from solver.plan import Route
from solver.problem import Problem
from solver.solve import solve
from solver.starts import fit_routes

PROBLEM: dict[str, Any] = {
    "format": fields.PROBLEM_FORMAT,
    "name": "sample",
    "days": 3,
    "min_day_gap": 2,
    "max_moves": 2,
    "locations": [{"x": 0, "y": 0}, {"x": 3, "y": 4, "lat": 50.1, "lon": 4.2}, {"x": 9, "y": 1}],
    "distances_m": [[0, 5, 9], [6, 0, 7], [9, 2, 0]],
    "tas": [
        {"id": "A", "home": 0, "hours": [4, 0, 4], "skills": ["a"]},
        {"id": "B", "home": 2, "hours": [2, 2, 3], "skills": ["a", "b"], "max_week_m": 40},
    ],
    "pupils": [
        {"id": "P", "school": 1, "visits": 2, "hours": 1, "skill": "a", "current_ta": "B", "current_days": [0, 2]},
        {"id": "Q", "school": 2, "visits": 1, "hours": 2, "days": [1, 2], "barred_tas": ["A"], "priority": True},
        {"id": "R", "school": 1, "visits": 1, "hours": 3, "pinned_ta": "A"},
    ],
}
PLAN = {
    "format": fields.PLAN_FORMAT,
    "total_m": 11,
    "lower_bound_m": 11,
    "unserved": [{"pupil": "P", "reason": "not_placed"}],
    "routes": [
        {"ta": "A", "day": 0, "pupils": ["R", "Q"], "starts_s": [10, 40], "weeks": ["AB", "A"], "lengths": [0, 0]}
    ],
}
TIMES: dict[str, list[dict[str, Any]]] = {
    "tas": [
        {"shifts": [[0, 90], None, [5, 80]], "lunch": {"duration_s": 5, "window": [20, 40]}},
        {"max_day_s": 60, "mode": "bike"},
    ],
    "pupils": [
        {"lengths": [{"hours": 1, "duration_s": 5}, {"hours": 2, "duration_s": 9}], "current_starts_s": [10, 20]},
        {"duration_s": 10, "every_other_week": True, "current_week": "B", "persons": ["x"]},
        {"duration_s": 15, "windows": [[[10, 30], [40, 70]], [], [[0, 50]]], "persons": ["x"]},
    ],
}
TIMED_PROBLEM = PROBLEM | {
    "format": fields.CLOCK_PROBLEM_FORMAT,
    "durations_s": [[0, 2, 4], [3, 0, 3], [4, 1, 0]],
    "modes": {"bike": {"seconds_per_km": 900, "max_leg_m": 8}},
    "change_s": 1,
    "start_step_s": 5,
    "meetings": [{"id": "M", "place": 1, "day": 2, "start_s": 50, "duration_s": 10, "tas": ["A", "B"]}],
    **{key: [one | times for one, times in zip(PROBLEM[key], TIMES[key], strict=True)] for key in TIMES},
}
LIMITS = [fields.MAX_VISITS, fields.MAX_HOURS, fields.MAX_DISTANCE_M, 2**53]
EDGES: list[Any] = [None, [], "", "A", "B", "P", -1, 0, 1, 2, 7, *LIMITS]
SCALARS = st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=4)
ANY_JSON = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(max_size=3), inner), max_leaves=5
)


def places(data: Any) -> Iterator[tuple[Any, Any]]:
    """Every container in the data, with each of its keys."""
    for key in list(data) if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ():
        yield data, key
        yield from places(data[key])


@st.composite
def damaged(draw: st.DrawFn, sample: dict[str, Any]) -> bytes:
    data = copy.deepcopy(sample)
    for _ in range(draw(st.integers(1, 3))):
        spots = list(places(data))
        container, key = spots[draw(st.integers(0, len(spots) - 1))]
        container[key] = copy.deepcopy(draw(st.sampled_from(EDGES) if draw(st.integers(0, 3)) else ANY_JSON))
    content = json.dumps(data).encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"])))
    if draw(st.integers(0, 4)) == 4:
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(st.binary(max_size=4)) + content[at + draw(st.integers(0, 4)) :]
    return content


def solve_every_way(problem: Problem) -> None:
    for method in Method:
        with suppress(UnsupportedRuleError):
            plan = solve(problem, Options(iterations=20, threads=1, method=method)).plan
            bounded = lower_bound(problem, plan)
            assert (bounded.lower_bound_m or 0) <= bounded.total_m <= plan.total_m
            assert problem.clock or bounded.lower_bound_m == bounded.total_m
            assert not check(problem, bounded).faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--examples", type=int, default=5000)
    parser.add_argument("--solve", action="store_true")
    args = parser.parse_args()
    fuzz = settings(max_examples=args.examples, deadline=None, database=None, suppress_health_check=list(HealthCheck))
    accepted = {"problems": 0, "plans": 0}

    @fuzz
    @given(damaged(PROBLEM) | damaged(TIMED_PROBLEM))
    def problems(content: bytes) -> None:
        try:
            problem = files.problem_from_json(parse(content))
        except FileError:
            return
        accepted["problems"] += 1
        written = files.problem_to_json(problem)
        assert files.problem_to_json(files.problem_from_json(parse(json.dumps(written).encode()))) == written
        check(problem, files.plan_from_json(PLAN))
        explain(problem, ())
        for pupil in problem.pupils:
            clock_obstacle(problem, pupil)
        overfull_days(problem)
        fit_routes(problem, [Route("A", 0, ("P", "Q", "R"))])
        if args.solve:
            solve_every_way(problem)

    @fuzz
    @given(damaged(PLAN))
    def plans(content: bytes) -> None:
        try:
            plan = files.plan_from_json(parse(content))
        except FileError:
            return
        accepted["plans"] += 1
        assert files.plan_from_json(files.plan_to_json(plan)) == plan
        for sample in (PROBLEM, TIMED_PROBLEM):
            check(files.problem_from_json(sample), plan)

    problems()
    plans()
    print(f"No fault in {args.examples} files of each kind. Accepted: {accepted}")


if __name__ == "__main__":
    main()
