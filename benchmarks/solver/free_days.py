"""What it saves if the plan chooses how each assistant's hours fall over the working days.

    python -m benchmarks.solver.free_days FOLDER [--only 'institute-*'] [--seconds 10] [--seeds 3]

Each week keeps its hours and its days off. Each working day may be as long as anybody's is on that weekday.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from benchmarks.solver.problems import read_folder
from solver.options import Options
from solver.problem import Problem
from solver.solve import solve


def with_week_hours(problem: Problem, keeps_days_off: bool) -> Problem:
    longest = [max(day) for day in zip(*(one.hours for one in problem.assistants), strict=True)]
    assistants = []
    for one in problem.assistants:
        hours = tuple(most if own or not keeps_days_off else 0 for own, most in zip(one.hours, longest, strict=True))
        assistants.append(replace(one, hours=hours, week_hours=sum(one.hours)))
    return replace(problem, assistants=tuple(assistants))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=["institute-[fos]*", "clock-institute"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--iterations", type=int, help="instead of seconds")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    budget = Options(None if arguments.iterations else arguments.seconds, arguments.iterations)
    print("| Problem | Hours for each day, km | For the week | Days off free too | Unserved |\n|---|--:|--:|--:|--:|")
    for name, problem, *_ in read_folder(arguments.folder, arguments.only):
        plans = [
            [solve(variant, replace(budget, seed=seed + 1)).plan for seed in range(arguments.seeds)]
            for variant in (problem, with_week_hours(problem, True), with_week_hours(problem, False))
        ]
        fixed_m, *free_m = (fmean(plan.total_m for plan in own) for own in plans)
        savings = " | ".join(f"{metres / fixed_m - 1:+.1%}" for metres in free_m)
        unserved = max(len(plan.unserved) for own in plans for plan in own)
        print(f"| {name} | {fixed_m / 1000:,.0f} | {savings} | {unserved} |", flush=True)


if __name__ == "__main__":
    main()
