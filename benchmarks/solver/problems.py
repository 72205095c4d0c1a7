"""The problems of a folder, and the best that is known of each."""

import csv
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from solver.files import read_problem
from solver.files.places import straight_lines_m
from solver.problem import Problem, SolverAssistant, SolverPupil

_METRES_A_UNIT = 1000
_MULTI_DEPOT = 2
# The best published totals of Cordeau's multi-depot problems, which are given to two decimals.
_CORDEAU_BEST_M = {"p01": 576_870, "p02": 473_530, "p03": 641_190, "p06": 876_500, "p12": 1_318_950}


class Entry(NamedTuple):
    name: str
    problem: Problem
    best_m: int | None
    lower_bound_m: int | None


def optional_module(name: str) -> ModuleType:
    try:
        return import_module(f"{__package__}.{name}")
    except ModuleNotFoundError as error:
        raise ValueError(f"{error.name} is not installed; install taarp with its `bench` extra") from error


def read_folder(folder: Path, patterns: list[str]) -> list[Entry]:
    """Problem files (.json), Cordeau files (.txt) and VRPLIB files (.vrp) whose names match, smallest first."""
    known = _read_best_known(folder / "best_known.csv")
    entries = []
    for path in {path for pattern in patterns for path in folder.glob(f"{pattern}.*")}:
        if path.suffix == ".json":
            entries.append(Entry(path.stem, read_problem(path), *known.get(path.stem, (None, None))))
        elif path.suffix == ".txt":
            entries.append(
                Entry(path.stem, read_cordeau(path), *known.get(path.stem, (_CORDEAU_BEST_M.get(path.stem), None)))
            )
        elif path.suffix == ".vrp":
            problem = optional_module("vrplib_files").read_vrplib(path)
            entries.append(Entry(path.stem, problem, *known.get(path.stem, (None, None))))
    if not entries:
        raise ValueError(f"{folder} holds no problem named {' or '.join(patterns)}")
    return sorted(entries, key=lambda entry: (len(entry.problem.assistants), entry.name))


def read_cordeau(path: Path) -> Problem:
    """A multi-depot problem as a week of one day: each vehicle is an assistant, and each demand a visit's hours."""
    try:
        return _from_cordeau_rows([line.split() for line in path.read_text("utf-8-sig").splitlines() if line.strip()])
    except (ValueError, IndexError) as error:
        raise ValueError(f"{path} is not a Cordeau multi-depot file that can be solved here: {error}") from error


def _from_cordeau_rows(rows: list[list[str]]) -> Problem:
    kind, vehicles, customers, depots = map(int, rows[0])
    limits, places = rows[1 : 1 + depots], rows[1 + depots :]
    if kind != _MULTI_DEPOT or len(places) != customers + depots:
        raise ValueError("its first line does not match the rest")
    if any(float(duration) for duration, _ in limits):
        raise ValueError("it limits a route's duration")
    locations = [{"x": float(row[1]) * _METRES_A_UNIT, "y": float(row[2]) * _METRES_A_UNIT} for row in places]
    assistants = tuple(
        SolverAssistant(f"D{depot + 1}V{vehicle + 1}", customers + depot, (int(load),))
        for depot, (_, load) in enumerate(limits)
        for vehicle in range(vehicles)
    )
    pupils = tuple(SolverPupil(f"C{row[0]}", place, 1, int(row[4])) for place, row in enumerate(places[:customers]))
    return Problem(1, 1, straight_lines_m(locations), assistants, pupils, locations=tuple(locations))


def _read_best_known(path: Path) -> dict[str, tuple[int | None, int | None]]:
    if not path.exists():
        return {}
    try:
        header, *lines = path.read_text("utf-8-sig").splitlines()
        delimiter = max(",;\t", key=header.count)
        columns = [title.strip(' "').lower() for title in header.split(delimiter)]
        rows = csv.DictReader(lines, columns, delimiter=delimiter, skipinitialspace=True)
        return {row["name"].strip(): (_metres(row["best_m"]), _metres(row.get("lower_bound_m"))) for row in rows}
    except (KeyError, ValueError) as error:
        raise ValueError(f"{path} needs the columns name and best_m, in whole metres: {error}") from error


def _metres(cell: str | None) -> int | None:
    return int(cell) if cell else None
