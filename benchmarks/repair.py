"""Random single changes to a timetable: how often the repair is proven to change least, and how long it takes.

    python -m benchmarks.repair WORKBOOK_OR_FOLDER [--changes 100] [--seed 1]
    python -m benchmarks.repair --institutes 14

The timetable is the hand-made plan, with its broken rules accepted, or else a plan that is made first. A problem
file may be given instead of a workbook, and a plan file with `--plan`.
"""

import argparse
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from solver.files import read_plan, read_problem
from solver.generate import institute
from solver.generate_clock import with_clock
from solver.options import Options
from solver.plan import Route
from solver.problem import Problem
from solver.repair import Remedy, find_repairs
from solver.revise import not_during
from solver.solve import solve
from solver.timetable import Timetable, added_faults

_ITERATIONS_A_PUPIL = 300


def _with_assistant(problem: Problem, id_: str, **terms: object) -> Problem:
    changed = (replace(one, **terms) if one.id == id_ else one for one in problem.assistants)  # type: ignore[arg-type]
    return replace(problem, assistants=tuple(changed))


def _stops_early(problem: Problem, route: Route, rng: random.Random) -> Problem:
    """The assistant must be home when the day's last visit would begin or, without a clock, loses its hours."""
    assistant = problem.assistant_by_id[route.assistant]
    if not problem.clock:
        return _loses_hours(problem, route, problem.pupil_by_id[route.pupils[-1]].hours)
    shifts = [assistant.shift(day) for day in range(problem.days)]
    from_s = (shifts[route.day] or (0, 0))[0]
    shifts[route.day] = from_s, max(route.starts_s[-1] or 0, from_s)
    return _with_assistant(problem, assistant.id, shifts=tuple(shifts))


def _loses_hours(problem: Problem, route: Route, lost: int) -> Problem:
    hours = list(problem.assistant_by_id[route.assistant].hours)
    hours[route.day] = max(hours[route.day] - lost, 0)
    return _with_assistant(problem, route.assistant, hours=tuple(hours))


def _one_hour_less(problem: Problem, route: Route, rng: random.Random) -> Problem:
    return _loses_hours(problem, route, problem.parts_per_hour)


def _not_free(problem: Problem, route: Route, rng: random.Random, whole_day: bool = False) -> Problem:
    stop = rng.choice(route.stops)
    pupil, start_s = problem.pupil_by_id[stop.pupil], stop.start_s or 0
    if problem.clock and not whole_day:
        pupil = not_during(pupil, [(route.day, (start_s, start_s + pupil.duration_s))], problem.days)
    else:
        pupil = replace(pupil, days=tuple(day for day in pupil.days or range(problem.days) if day != route.day))
    return replace(problem, pupils=tuple(pupil if one.id == pupil.id else one for one in problem.pupils))


def _barred(problem: Problem, route: Route, rng: random.Random) -> Problem:
    pupil = problem.pupil_by_id[rng.choice(route.pupils)]
    pupil = replace(pupil, barred_tas=pupil.barred_tas | {route.assistant}, pinned_ta=None)
    return replace(problem, pupils=tuple(pupil if one.id == pupil.id else one for one in problem.pupils))


def _new_pupil(problem: Problem, route: Route, rng: random.Random) -> Problem:
    like = problem.pupil_by_id[rng.choice(route.pupils)]
    new = replace(like, id="new", pinned_ta=None, current_ta=None, persons=frozenset(), children=frozenset())
    return replace(problem, pupils=(*problem.pupils, new))


_CHANGES: dict[str, Callable[[Problem, Route, random.Random], Problem]] = {
    "an assistant stops early": _stops_early,
    "an assistant has an hour less": _one_hour_less,
    "a pupil is not free at his time": _not_free,
    "a pupil is not free on his day": lambda problem, route, rng: _not_free(problem, route, rng, whole_day=True),
    "a pupil may not have his assistant": _barred,
    "a new pupil": _new_pupil,
}


def _exported(source: Path, folder: Path) -> tuple[Path, Path | None]:
    """The problem file of a workbook or of a folder of CSV files, and its hand-made plan if it has one."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("TAARP_")}

    def taarp(*words: object, check: bool = True) -> bool:
        command = [sys.executable, str(Path(__file__).parents[1] / "manage.py"), *map(str, words), "--scenario", "B"]
        env = environment | {"TAARP_DATA_DIR": str(folder)}
        return not subprocess.run(command, env=env, check=check, stdout=subprocess.DEVNULL).returncode

    taarp("load", *(sorted(source.glob("*.csv")) if source.is_dir() else [source]))
    taarp("export", "--problem", problem := folder / "problem.json")
    return problem, plan if taarp("export", "--hand-plan", plan := folder / "plan.json", check=False) else None


def _timetable(source: Path, plan: Path | None) -> Timetable:
    with tempfile.TemporaryDirectory() as folder:
        if source.suffix != ".json":
            source, plan = _exported(source, Path(folder))
        problem = read_problem(source)
        options = Options(iterations=_ITERATIONS_A_PUPIL * len(problem.pupils), threads=2)
        return Timetable(problem, (read_plan(plan) if plan else solve(problem, options).plan).routes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("source", type=Path, nargs="?")
    source.add_argument("--institutes", type=int, help="this many invented ones with a clock, instead of a file")
    parser.add_argument("--plan", type=Path)
    parser.add_argument("--changes", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.institutes:
        before = Timetable(*with_clock(*institute(arguments.seed, size=arguments.institutes), arguments.seed))
    else:
        before = _timetable(arguments.source, arguments.plan)
    rng = random.Random(arguments.seed)
    routes, accepted = before.routes(), before.faults()
    results: dict[str, list[tuple[Remedy, float, float]]] = defaultdict(list)
    while len(results["all"]) < arguments.changes:
        kind = rng.choice(list(_CHANGES))
        problem = _CHANGES[kind](before.problem, rng.choice(routes), rng)
        if "new" not in problem.pupil_by_id and not added_faults(accepted, Timetable(problem, routes).faults()):
            continue
        started, cpu_started = time.perf_counter(), time.process_time()
        found = find_repairs(timetable := Timetable(problem, routes), place={"new"}, accepted=accepted)
        for name in (kind, "all"):
            results[name].append((found.remedies[0], time.perf_counter() - started, time.process_time() - cpu_started))
        for remedy in found.remedies:
            assert not added_faults(accepted, timetable.changed(remedy.weeks).faults()), kind
    print(f"{len(before.problem.pupils)} supports, {len(accepted)} accepted faults\n")
    print("| Change | Count | Proven fewest | Left out | Mean moved | Mean visits | Median s | Slowest s | Its CPU s |")
    print("|---" + "|--:" * 8 + "|")
    for name in (name for name in (*_CHANGES, "all") if results[name]):
        remedies, wall, cpu = zip(*results[name], strict=True)
        means = (
            statistics.fmean(getattr(remedy, key) for remedy in remedies)
            for key in ("moved_children", "changed_visits")
        )
        figures = (f"{value:.2f}" for value in (*means, statistics.median(wall), max(wall), max(cpu)))
        proven, left_out = (
            sum(remedy.is_fewest for remedy in remedies) / len(remedies),
            sum(bool(remedy.left_out) for remedy in remedies),
        )
        print(f"| {name} | {len(remedies)} | {proven:.0%} | {left_out} |", " | ".join(figures), "|")


if __name__ == "__main__":
    main()
