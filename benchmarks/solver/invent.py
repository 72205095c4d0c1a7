"""Write invented problems of each kind to a folder, with the total of one long run as the best known."""

import argparse
from pathlib import Path

from solver.files import write_problem
from solver.generate import institute, paper_problem
from solver.generate_clock import with_clock
from solver.options import Options
from solver.problem import Problem
from solver.solve import solve


def problems(seed: int) -> dict[str, Problem]:
    return {
        "p150": paper_problem(seed, 150, 16, 5),
        "institute-spare": institute(seed)[0],
        "institute-full": institute(seed, spare=0)[0],
        "short-visits": institute(seed, short=True)[0],
        "clock": with_clock(*institute(seed, spare=0.15), seed)[0],
    }


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.solver.invent", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1, help="of the problems")
    parser.add_argument("--seconds", type=float, default=60, help="of each long run")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    lines = ["name,best_m,lower_bound_m"]
    for name, problem in problems(arguments.seed).items():
        write_problem(problem, arguments.folder / f"{name}.json")
        plan = solve(problem, Options(arguments.seconds, seed=0)).plan
        lines.append(f"{name},{'' if plan.unserved else plan.total_m},")
    (arguments.folder / "best_known.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
