"""Print the figures of the paper's Tables 2 to 4 for our implementation of its method, on one thread.

    python -m benchmarks.paper_tables FOLDER

The folder holds p20-*.json and p150-*.json, named like p20-uniform-even-0, and best_known.csv with the
columns name and best_m. For the p20 problems best_m must be the proven optimum.
"""

import argparse
import csv
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import mean, stdev
from typing import NamedTuple

from solver.files import read_problem
from solver.kernels.jit import new_rng
from solver.kernels.packed import pack
from solver.paper import Iterations, compile_kernels

KINDS = ("uniform-even", "uniform-long", "clustered-even", "clustered-long")


class Trace(NamedTuple):
    """One problem's iterations. Those that served too few are left out of the lists."""

    name: str
    auction_m: list[int]
    descent_m: list[int]
    auction_seconds: float
    descent_seconds: float
    best_iteration: int


def trace(path: Path, count: int, seed: int) -> Trace:
    iterations = Iterations(pack(read_problem(path)))
    starts, ends, auction_seconds, descent_seconds = [], [], 0.0, 0.0
    for number in range(count):
        began = time.process_time()
        iterations.construct(new_rng(seed, number))
        iterations.improve(most_steps=0)
        starts.append(iterations.outcome(number))
        constructed = time.process_time()
        iterations.improve()
        ends.append(iterations.outcome(number))
        auction_seconds += constructed - began
        descent_seconds += time.process_time() - constructed
    auction_m, descent_m = ([one.total_m for one in stage if not one.unserved_worth] for stage in (starts, ends))
    best = min(outcome[:3] for outcome in ends)
    return Trace(path.stem, auction_m, descent_m, auction_seconds / count, descent_seconds / count, best[2] + 1)


def print_table(title: str, traces: list[Trace], rows: dict[str, Callable[[list[Trace]], float]]) -> None:
    columns = {kind: own for kind in KINDS if (own := [one for one in traces if kind in one.name])}
    print(f"\n| {title} | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for label, figure in rows.items():
        print(f"| {label} | {' | '.join(f'{round(figure(own), 2):g}' for own in columns.values())} |")


def average(figure: Callable[[Trace], float]) -> Callable[[Iterable[Trace]], float]:
    return lambda traces: mean(map(figure, traces))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with (args.folder / "best_known.csv").open(encoding="utf-8") as file:
        best_m = {row["name"]: int(row["best_m"]) for row in csv.DictReader(file)}

    def gap(one: Trace) -> float:
        return 100 * (min(one.descent_m) / best_m[one.name] - 1)

    compile_kernels()
    small = [trace(path, 1000, args.seed) for path in sorted(args.folder.glob("p20-*.json"))]
    rows: dict[str, Callable[[list[Trace]], float]] = {
        "Problems": len,
        "Optimal": lambda traces: sum(gap(one) == 0 for one in traces),
        "Largest gap (%)": lambda traces: max(map(gap, traces)),
        "Mean gap (%)": average(gap),
        "Iteration of the best plan": average(lambda one: one.best_iteration),
    }
    print_table("Table 2", small, rows)
    large = [trace(path, 100, args.seed) for path in sorted(args.folder.glob("p150-*.json"))]
    rows = {
        "Gain of the descent (%)": average(lambda one: 100 * (1 - mean(one.descent_m) / mean(one.auction_m))),
        "Standard deviation, auction over descent": average(lambda one: stdev(one.auction_m) / stdev(one.descent_m)),
        "Time, descent over auction": average(lambda one: one.descent_seconds / one.auction_seconds),
        "Time of an iteration (ms)": average(lambda one: 1000 * (one.auction_seconds + one.descent_seconds)),
    }
    print_table("Table 3", large, rows)
    rows = {
        "Coefficient of variation (%)": average(lambda one: 100 * stdev(one.descent_m) / mean(one.descent_m)),
        "Iteration of the best plan": average(lambda one: one.best_iteration),
        "Gap to the best known (%)": average(gap),
    }
    print_table("Table 4", large, rows)


if __name__ == "__main__":
    main()
