"""Solve a folder's problems and print a Markdown table of km and gaps."""

import argparse
import resource
import sys
from importlib import import_module
from pathlib import Path
from statistics import fmean
from types import ModuleType
from typing import NamedTuple

from benchmarks.solver.problems import Entry, read_folder
from solver.bound import lower_bound
from solver.files import write_plan
from solver.options import Method, Options, Result, UnsupportedRuleError
from solver.plan import Plan
from solver.solve import solve

_COLUMNS = "Problem", "Search s", "Mean km", "Gap %", "Worst gap %", "Over bound %", "PyVRP km", "Notes"


class Row(NamedTuple):
    entry: Entry
    seconds: float
    results: list[Result]
    lower_bound_m: int | None
    peer_totals_m: list[int]

    @property
    def mean_m(self) -> float:
        return fmean(result.plan.total_m for result in self.results)

    @property
    def gaps(self) -> list[float]:
        """Of the plans that serve everyone: fewer km by leaving a pupil out is no gain."""
        return [_percent_over(plan.total_m, self.entry.best_m) for plan in self.complete if self.entry.best_m]

    @property
    def complete(self) -> list[Plan]:
        return [result.plan for result in self.results if not result.plan.unserved]

    @property
    def record(self) -> Plan | None:
        better = [plan for plan in self.complete if plan.total_m < (self.entry.best_m or 0)]
        return min(better, key=lambda plan: plan.total_m, default=None)


def main() -> int:
    arguments = _parser().parse_args()
    try:
        entries = read_folder(arguments.folder, arguments.only)
        peer = _optional("peer") if arguments.pyvrp else None
        plot = _optional("plot") if arguments.plot else None
    except (OSError, ValueError) as error:
        print(error, file=sys.stderr)
        return 2
    print(_line(_COLUMNS), _line(("---", *["---:"] * 6, "---")), sep="\n")
    rows = []
    for entry in entries:
        for seconds in arguments.seconds or [_usual_seconds(entry)]:
            try:
                row = _measure(entry, seconds, arguments, peer)
            except UnsupportedRuleError as error:
                print(_line((entry.name, *[""] * 6, f"skipped: {error}")))
                continue
            rows.append(row)
            print(_line(_cells(row)), flush=True)
            if row.record and arguments.save:
                arguments.save.mkdir(parents=True, exist_ok=True)
                write_plan(row.record, arguments.save / f"{entry.name}-{row.record.total_m}.json")
    _print_summary(rows)
    if plot:
        km = {e.name: {row.seconds: row.mean_m / 1000 for row in rows if row.entry is e} for e in entries}
        plot.save_plot(arguments.plot, km, {entry.name: entry.best_m / 1000 for entry in entries if entry.best_m})
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.solver", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="problem files (.json), Cordeau files (.txt) and, optionally, best_known.csv")
    add("--only", nargs="+", default=["*"], metavar="PATTERN", help="names to solve, such as 'p150-*'")
    add("--seconds", nargs="+", type=float, help="a row for each (default: 1, 10 or 60, by the problem's size)")
    add("--seeds", type=int, default=3, choices=range(1, 1000), metavar="N", help="runs for each row (default: 3)")
    add("--threads", type=int, help="default: every core")
    add("--method", type=Method, choices=list(Method), default=Method.DEFAULT)
    add("--bound", type=float, default=10, metavar="SECONDS", help="for a bound where none is listed; 0 for none")
    add("--pyvrp", action="store_true", help="also run PyVRP, on one thread, where it can express the problem")
    add("--save", type=Path, metavar="FOLDER", help="write the plans that beat a best known total here")
    add("--plot", type=Path, metavar="FILE.svg", help="plot km against the --seconds")
    return parser


def _optional(name: str) -> ModuleType:
    try:
        return import_module(f"{__package__}.{name}")
    except ModuleNotFoundError as error:
        raise ValueError(f"{error.name} is not installed; install taarp with its `bench` extra") from error


def _usual_seconds(entry: Entry) -> float:
    pupils = len(entry.problem.pupils)
    return 1 if pupils <= 30 else 10 if pupils <= 500 else 60


def _measure(entry: Entry, seconds: float, arguments: argparse.Namespace, peer: ModuleType | None) -> Row:
    seeds = range(1, arguments.seeds + 1)
    results = [
        solve(entry.problem, Options(seconds, seed=seed, threads=arguments.threads, method=arguments.method))
        for seed in seeds
    ]
    bound_m = entry.lower_bound_m
    if bound_m is None and arguments.bound:
        best = min((result.plan for result in results), key=lambda plan: (len(plan.unserved), plan.total_m))
        bound_m = lower_bound(entry.problem, best, arguments.bound).lower_bound_m
    peer_totals_m = [peer.peer_total_m(entry.problem, seconds, seed) for seed in seeds] if peer else []
    return Row(entry, seconds, results, bound_m, [total_m for total_m in peer_totals_m if total_m is not None])


def _cells(row: Row) -> tuple[str, ...]:
    notes = []
    if left_out := len(row.results) - len(row.complete):
        notes.append(f"{left_out} of {len(row.results)} plans leave pupils unserved")
    if row.record:
        notes.append(f"beats the best known: {row.record.total_m} m")
    return (
        row.entry.name,
        f"{fmean(result.seconds for result in row.results):.2f}",
        f"{row.mean_m / 1000:.1f}",
        f"{fmean(row.gaps):.2f}" if row.gaps else "",
        f"{max(row.gaps):.2f}" if row.gaps else "",
        f"{_percent_over(row.mean_m, row.lower_bound_m):.2f}" if row.lower_bound_m else "",
        f"{fmean(row.peer_totals_m) / 1000:.1f}" if row.peer_totals_m else "",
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
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"Peak memory: {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB.")


def _percent_over(metres: float, reference_m: int) -> float:
    return 100 * (metres / reference_m - 1)


def _line(cells: tuple[str, ...]) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    sys.exit(main())
