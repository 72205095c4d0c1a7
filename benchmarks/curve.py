"""Each point of the curve against a long run at the same cap, and the time that the curve took.

    python -m benchmarks.curve PROBLEM.json [--seconds 45] [--long-seconds 25]

The problem's pupils need a `current_ta`. A long run starts afresh, with another seed than the curve.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

from solver.files import read_problem
from solver.options import Options
from solver.solve import solve, warm_up
from solver.studies import Trials, usual_seconds
from solver.studies.curve import curve
from solver.studies.figures import rank_of


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problem", type=Path)
    parser.add_argument("--seconds", type=float, help="for the whole curve (default: as in the product)")
    parser.add_argument("--long-seconds", type=float, default=25, help="for each long run; 0 leaves them out")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    problem = read_problem(arguments.problem)
    if not any(pupil.current_ta for pupil in problem.pupils):
        parser.error("no pupil has a current_ta")

    warm_up()
    options = Options(arguments.seconds or usual_seconds(problem), seed=arguments.seed, threads=arguments.threads)
    started = time.perf_counter()
    *_, points = curve(problem, (), Trials(options))
    print(f"{len(points)} points in {time.perf_counter() - started:.1f} s\n")
    print("| Cap | Moves | Curve (km) | Long run (km) | Curve over long run |\n|---:|---:|---:|---:|---:|")
    for point in points:
        cap = point.details["cap"]
        cells = ["none" if cap is None else cap, point.figures.moves, f"{point.plan.total_m / 1000:,.1f}", "", ""]
        if arguments.long_seconds:
            long = solve(point.problem, replace(options, seconds=arguments.long_seconds, seed=options.seed + 100)).plan
            serves_the_same = rank_of(problem, long).unserved == point.rank.unserved
            gap = f"{point.plan.total_m / long.total_m - 1:+.2%}" if serves_the_same else "other hours served"
            cells[3:] = f"{long.total_m / 1000:,.1f}", gap
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
