"""Solve a folder's problems and print a Markdown table of km and gaps."""

import argparse
import resource
import sys
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from types import ModuleType
from typing import NamedTuple

from benchmarks.solver.problems import Entry, optional_module, read_folder
from solver.bound import lower_bound
from solver.files import write_plan
from solver.options import Method, Options, Result, UnsupportedRuleError
from solver.plan import SolverPlan
from solver.solve import solve

_COLUMNS = (
    "Problem",
    "Search s",
    "Mean km",
    "Gap %",
    "Worst gap %",
    "Over bound %",
    "Iterations/s",
    "PyVRP gap %",
    "Notes",
)


class Row(NamedTuple):
    entry: Entry
    seconds: float
    results: list[Result]
    lower_bound_m: int | None
    peer_totals_m: list[int | None]  # None for a run without a valid plan

    @property
    def mean_m(self) -> float:
        return fmean(result.plan.total_m for result in self.results)

    @property
    def gaps(self) -> list[float]:
        """The gaps of the plans that serve everyone: fewer km by leaving a pupil out is no gain."""
        return [_percent_over(plan.total_m, self.entry.best_m) for plan in self.complete if self.entry.best_m]

    @property
    def peer_gaps(self) -> list[float]:
        """Over the best known total or, if there is none, over our mean."""
        return [_percent_over(metres, self.entry.best_m or self.mean_m) for metres in self.peer_totals_m if metres]

    @property
    def complete(self) -> list[SolverPlan]:
        return [result.plan for result in self.results if not result.plan.unserved]

    @property
    def record(self) -> SolverPlan | None:
        better = [plan for plan in self.complete if plan.total_m < (self.entry.best_m or 0)]
        return min(better, key=lambda plan: plan.total_m, default=None)


def main() -> int:
    arguments = _parser().parse_args()
    try:
        entries = read_folder(arguments.folder, arguments.only)
        peer = optional_module("peer") if arguments.pyvrp else None
        plot = optional_module("plot") if arguments.plot else None
    except (OSError, ValueError) as error:
        print(error, file=sys.stderr)
        return 2
    print(_line(_COLUMNS), _line(("---", *["---:"] * (len(_COLUMNS) - 2), "---")), sep="\n")
    rows = []
    # One job runs in this process, so that the peak memory is the search's.
    pool = ProcessPoolExecutor(arguments.jobs, get_context("spawn")) if arguments.jobs > 1 else ThreadPoolExecutor(1)
    try:
        asked = [(entry, seconds) for entry in entries for seconds in arguments.seconds or [_usual_seconds(entry)]]
        for (entry, _), finish in [(one, _begin(pool, *one, arguments, peer)) for one in asked]:
            try:
                rows.append(row := finish())
            except UnsupportedRuleError as error:
                print(_line((entry.name, *[""] * (len(_COLUMNS) - 2), f"skipped: {error}")))
                continue
            print(_line(_cells(row)), flush=True)
            if row.record and arguments.save:
                arguments.save.mkdir(parents=True, exist_ok=True)
                write_plan(row.record, arguments.save / f"{entry.name}-{row.record.total_m}.json")
    finally:
        pool.shutdown(cancel_futures=True)
    _print_summary(rows)
    if plot:
        km = {e.name: {row.seconds: row.mean_m / 1000 for row in rows if row.entry is e} for e in entries}
        plot.save_plot(arguments.plot, km, {entry.name: entry.best_m / 1000 for entry in entries if entry.best_m})
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.solver", description=__doc__)
    add = parser.add_argument
    add(
        "folder",
        type=Path,
        help="problem files (.json), Cordeau (.txt) and VRPLIB files (.vrp) and, optionally, best_known.csv",
    )
    add("--only", nargs="+", default=["*"], metavar="PATTERN", help="names to solve, such as 'p150-*'")
    add("--seconds", nargs="+", type=float, help="a row for each (default: 1, 10 or 60, by the problem's size)")
    add("--seeds", type=int, default=3, choices=range(1, 1000), metavar="N", help="runs for each row (default: 3)")
    add("--threads", type=int, help="default: every core")
    add("--jobs", type=int, default=1, choices=range(1, 257), metavar="N", help="runs side by side (default: 1)")
    add("--method", type=Method, choices=list(Method), default=Method.DEFAULT)
    add("--bound", type=float, default=10, metavar="SECONDS", help="for a bound where none is listed; 0 for none")
    add("--pyvrp", action="store_true", help="also run PyVRP, on one thread, where it can express the problem")
    add("--save", type=Path, metavar="FOLDER", help="write the plans that beat a best known total here")
    add("--plot", type=Path, metavar="FILE.svg", help="plot km against the --seconds")
    return parser


def _usual_seconds(entry: Entry) -> float:
    pupils = len(entry.problem.pupils)
    return 1 if pupils <= 30 else 10 if pupils <= 500 else 60


def _begin(
    pool: Executor, entry: Entry, seconds: float, arguments: argparse.Namespace, peer: ModuleType | None
) -> Callable[[], Row]:
    """Queues a row's runs, and returns the function that waits for them."""
    seeds, problem = range(1, arguments.seeds + 1), entry.problem
    options = Options(seconds, threads=arguments.threads, method=arguments.method)
    runs = [pool.submit(solve, problem, replace(options, seed=seed)) for seed in seeds]
    peer_runs = [
        pool.submit(peer.peer_total_m, problem, seconds, seed) for seed in seeds if peer and peer.can_express(problem)
    ]

    def finish() -> Row:
        results, bound_m = [run.result() for run in runs], entry.lower_bound_m
        if bound_m is None and arguments.bound:
            best = min((result.plan for result in results), key=lambda plan: (len(plan.unserved), plan.total_m))
            bound_m = pool.submit(lower_bound, problem, best, arguments.bound).result().lower_bound_m
        return Row(entry, seconds, results, bound_m, [run.result() for run in peer_runs])

    return finish


def _cells(row: Row) -> tuple[str, ...]:
    notes = []
    if left_out := len(row.results) - len(row.complete):
        notes.append(f"{left_out} of {len(row.results)} plans leave pupils unserved")
    if failed := row.peer_totals_m.count(None):
        notes.append(f"{failed} of PyVRP's plans break a rule")
    if row.record:
        notes.append(f"beats the best known: {row.record.total_m} m")
    return (
        row.entry.name,
        f"{fmean(result.seconds for result in row.results):.2f}",
        f"{row.mean_m / 1000:.1f}",
        f"{fmean(row.gaps):.2f}" if row.gaps else "",
        f"{max(row.gaps):.2f}" if row.gaps else "",
        f"{_percent_over(row.mean_m, row.lower_bound_m):.2f}" if row.lower_bound_m else "",
        f"{fmean(result.iterations / result.seconds for result in row.results):,.0f}",
        f"{fmean(row.peer_gaps):.2f}" if row.peer_gaps else "",
        "; ".join(notes),
    )


def _print_summary(rows: list[Row]) -> None:
    print()
    for seconds in sorted({row.seconds for row in rows if row.gaps}):
        gaps = [row.gaps for row in rows if row.gaps and row.seconds == seconds]
        means, runs = [fmean(own) for own in gaps], [gap for own in gaps for gap in own]
        print(
            f"{seconds:g} s: mean gap {fmean(means):.2f}%, worst problem {max(means):.2f}%, worst run {max(runs):.2f}%;"
            f" {sum(gap <= 0 for gap in runs)} of {len(runs)} runs reach the best known total."
        )
    # A set is the problems whose names begin alike, such as `solomon`.
    beside: dict[tuple[str, float], list[Row]] = {}
    for row in (row for row in rows if row.gaps and row.peer_gaps):
        beside.setdefault((row.entry.name.split("-")[0], row.seconds), []).append(row)
    for (name, seconds), own in sorted(beside.items()):
        ours, peers = fmean(fmean(row.gaps) for row in own), fmean(fmean(row.peer_gaps) for row in own)
        print(f"{name}, {len(own)} problems, {seconds:g} s: mean gap {ours:.2f}%, and PyVRP's {peers:.2f}%.")
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(f"Peak memory: {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB.")


def _percent_over(metres: float, reference_m: float) -> float:
    return 100 * (metres / reference_m - 1)


def _line(cells: tuple[str, ...]) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    sys.exit(main())
