"""Time and memory of `taarp load` for invented institutes, each size in an empty installation.

python -m benchmarks.import_speed [--institutes 1 10] [--layouts workbook flat grids distances]

Each time is that of a whole command. From 29 institutes on, there are too many pupils, and the file is refused.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product, zip_longest
from pathlib import Path

from planning.formats.spreadsheet import Cell, Column, Sheet, write_workbook
from planning.geo.postcodes import all_postcodes

_PUPILS, _ASSISTANTS, _SCHOOLS = 212, 24, 138
_DAYS = ("mon", "tue", "wed", "thu", "fri")
_MANAGE = [sys.executable, str(Path(__file__).parents[1] / "manage.py")]


def _sheet(name: str, header: str, rows: list[list[Cell]]) -> Sheet:
    return Sheet(name, [Column(title) for title in header.split()], rows)


def _sheets(institutes: int, layout: str) -> list[Sheet]:
    rng = random.Random(1)
    towns = list(all_postcodes().values())

    def places(letter: str, count: int) -> list[list[Cell]]:
        chosen = enumerate(rng.choices(towns, k=count * institutes))
        return [
            [f"{letter}{n}", f"Invented {letter}{n}", at.code, at.lat + rng.random() / 99, at.lon] for n, at in chosen
        ]

    homes, schools = places("T", _ASSISTANTS), places("S", _SCHOOLS)
    pupils: list[list[Cell]] = []
    flat: list[list[Cell]] = []
    visits: list[list[Cell]] = []
    for n in range(_PUPILS * institutes):
        school, home, days = schools[n % len(schools)], homes[n % len(homes)], rng.choice([[1], [2], [4], [0, 3]])
        terms: list[Cell] = ["primary", "autism", len(days), 2 // len(days)]
        pupils.append([f"P{n}", f"Invented P{n}", school[0], *terms])
        flat.append([f"Invented P{n}", *school[1:3], home[1], *terms])
        visits += [[home[0], _DAYS[day], n, f"P{n}"] for day in days]
    if layout == "grids":
        return _with_grids(flat, visits, homes)
    if layout == "flat":
        return [_sheet("All", "name school postcode TA level need visits hours-a-visit", flat)]
    staff: list[list[Cell]] = [[*home, 5, 5, 3, 5, 5, "primary", "autism"] for home in homes]
    sheets = [
        _sheet("TAs", "code name postcode lat lon mon tue wed thu fri levels needs", staff),
        _sheet("Schools", "code name postcode lat lon", schools),
        _sheet("Pupils", "code name school level need visits hours", pupils),
        _sheet("Plan", "TA day order pupil", visits),
    ]
    if layout == "distances":
        codes = [str(place[0]) for place in homes + schools]
        table: list[list[Cell]] = [[code, *(rng.randrange(99_000) / 1000 for _ in codes)] for code in codes]
        sheets.append(_sheet("Distances", " ".join(["km", *codes]), table))
    return sheets


def _with_grids(flat: list[list[Cell]], visits: list[list[Cell]], homes: list[list[Cell]]) -> list[Sheet]:
    """A caseload, and a block on one sheet for each assistant."""
    blocks: list[list[Cell]] = []
    for code, name, *_place in homes:
        days = [[f"Invented {visit[3]}" for visit in visits if visit[:2] == [code, day]] for day in _DAYS]
        lines = enumerate(zip_longest(*days, fillvalue=""))
        blocks += [[], [name], ["", *_DAYS]]
        for at, line in lines:
            blocks.append([f"{8 + at}:00-{8 + at}:50", *line])
    caseload = _sheet("Caseload", "name school postcode TA level need", [row[:6] for row in flat])
    return [caseload, _sheet("Timetables", "timetables . . . . .", blocks)]


def _run(data: Path, *arguments: str) -> tuple[str, float]:
    """The seconds that a command takes, and the peak MB of its largest process."""
    environment = os.environ | {"TAARP_DATA_DIR": str(data)}
    environment.pop("TAARP_DATABASE_URL", None)
    started = time.perf_counter()
    with subprocess.Popen([*_MANAGE, *arguments], env=environment, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    return f"{time.perf_counter() - started:.1f} s" + " (refused)" * bool(status), usage.ru_maxrss / 1000


def _write(file: Path, institutes: int, layout: str) -> None:
    file.write_bytes(write_workbook(_sheets(institutes, layout)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--institutes", type=int, nargs="+", default=[1, 10])
    layouts = ["workbook", "flat", "grids", "distances"]
    parser.add_argument("--layouts", nargs="+", choices=layouts, default=layouts)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        empty, file = Path(folder) / "empty", Path(folder) / "institutes.xlsx"
        print(f"Making the database: {_run(empty, 'migrate', '-v0')[0]}\n")
        print("| Layout | Pupils | Dry run | Load | Peak MB |\n|---|--:|--:|--:|--:|")
        for layout, institutes in product(options.layouts, options.institutes):
            # In a process of its own, or its memory would count towards the peak of the load that is forked later.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(_write, file, institutes, layout).result()
            data = shutil.copytree(empty, tempfile.mkdtemp(dir=folder), dirs_exist_ok=True)
            command = ("load", str(file), "--scenario", "Benchmark")
            (dry_run, _), (load, megabytes) = _run(Path(data), *command, "--dry-run"), _run(Path(data), *command)
            print(f"| {layout} | {institutes * _PUPILS:,} | {dry_run} | {load} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
