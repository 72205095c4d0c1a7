"""Feeds damaged spreadsheets to the import. Each must be refused with messages, or load and then load unchanged.

python -m benchmarks.fuzz_sheets [--seconds 60] [--seed 0] [--read-only]

It needs the development packages, and works on a throwaway database.
"""

import argparse
import io
import os
import random
import sys
import tempfile
import time
import traceback
import zipfile
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import Any

import django
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.db import transaction

_ODD_CELLS = [
    *("", " ", "-", "?", "0", "-1", "1e9", "nan", "=1+1", "#N/A", "\x00", '"', "a;b,c", "%(x)s", "x" * 300, "\u202e"),
    *("²", "٣", "ß", "ﬁ", "007", "7", "Total", "all", "geen", "ma, do", "ma-vr", "9000 Gent", "B-1000", "TA:T1", "yes"),
    *("diploma", "priority", "barred TAs", "pinned TA", "blocked days", "days", "hours a week", "pairs", "school code"),
    *("TA postcode", "first name", "address", "lx", "max km", "primary/autism", "unspecified"),
    *(
        "2 + 1",
        "1u30",
        "0,5",
        "8:30",
        "ma 13:15 logo",
        "do vm",
        "01/09/2026",
        "trein",
        "group",
        "type 9",
        "afwezig",
        "mon",
    ),
    *(0.0, 1.0, 2.5, 5.0, 12.0, 9000.0, -3.0, 1e300),
]
_SLOW_SECONDS = 10

_Sheets = dict[str, list[list[Any]]]


def _disturb(sheets: _Sheets, rng: random.Random) -> None:
    name = rng.choice(list(sheets))
    rows = sheets[name]
    row = rng.choice(rows)
    column = rng.randrange(len(row) or 1)
    cell = rng.choice(rng.choice([_ODD_CELLS, rng.choice(rng.choice(list(sheets.values()))) or [""]]))
    match rng.randrange(10):
        case 0 if len(sheets) > 1:
            del sheets[name]
        case 1:
            rows.insert(rng.randrange(len(rows) + 1), list(row))
        case 2 if len(rows) > 1:
            rows.remove(row)
        case 3:
            sheets[name] = [cells[:column] + cells[column + 1 :] for cells in rows]
        case 4 | 5:
            sheets[name] = [
                [*rows[0], rng.choice(_ODD_CELLS)],
                *([*cells, rng.choice([cell, ""])] for cells in rows[1:]),
            ]
        case _:
            row[column : column + 1] = [cell]


def _scramble(content: bytes, rng: random.Random) -> bytes:
    if content.startswith(b"PK") and rng.random() < 0.8:
        packed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(packed, "w") as target:
            victim = rng.choice(source.namelist())
            for name in source.namelist():
                target.writestr(name, _scramble(source.read(name), rng) if name == victim else source.read(name))
        return packed.getvalue()
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 1, 1, 9])] = rng.choice([rng.randbytes(1), b"9", b"99999", b""])
    return bytes(data)


class _Fuzzer:
    def __init__(self) -> None:
        """The project's modules can be imported only once Django is set up."""
        self.books = import_module("tests.workbooks")
        self.looking = import_module("tests.planning.imports.looking")

    def files(self, rng: random.Random) -> list[Any]:
        sheets = rng.choice([self.books.institute(), self.books.centre(), {"All": self.books.flat()}])
        if rng.random() < 0.15:
            file = rng.choice([self.books.xlsx, self.books.xls, self.books.ods])(sheets)
            return [file._replace(content=_scramble(file.content, rng))]
        for _ in range(rng.randint(1, 3)):
            _disturb(sheets, rng)
        files = self.books.csv_files(sheets, separator=rng.choice(",;\t"), encoding=rng.choice(["utf-8", "utf-16"]))
        if rng.random() < 0.2:
            files[0] = files[0]._replace(content=_scramble(files[0].content, rng))
        return files

    def read(self, rng: random.Random) -> str:
        return "refused" if self._is_refused(self.files(rng)) else "read"

    def load(self, rng: random.Random) -> str:
        if rng.random() < 0.3:
            self.books.load(self.books.institute())
        if self._is_refused(files := self.files(rng)):
            return "refused"
        scenario = self.books.load(files)
        self.looking.assert_changes_nothing(files)
        if rng.random() < 0.2:
            self.looking.assert_changes_nothing(self.looking.export(scenario))
        return "loaded"

    def _is_refused(self, files: list[Any]) -> bool:
        try:
            findings = self.books.read(files).findings
        except ValidationError:
            return True
        assert all(map(str, findings.all))
        return bool(findings.open)


def _fuzz(seconds: float, seed: int, read_only: bool) -> Counter[str]:
    fuzzer, outcomes, deadline = _Fuzzer(), Counter[str](), time.monotonic() + seconds
    while (started := time.monotonic()) < deadline:
        with transaction.atomic():
            try:
                outcomes[(fuzzer.read if read_only else fuzzer.load)(random.Random(seed))] += 1
            except Exception:
                outcomes["faults"] += 1
                print(f"seed {seed}:", traceback.format_exc(limit=-2))
            transaction.set_rollback(True)
        if time.monotonic() - started > _SLOW_SECONDS:
            print(f"seed {seed} was slow")
        seed += 1
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--read-only", action="store_true", help="only read the files, which tries many more")
    options = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).parents[1]))
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("TAARP_DATABASE_URL", None)
        os.environ.update(TAARP_DATA_DIR=folder, DJANGO_SETTINGS_MODULE="taarp_site.settings")
        django.setup()
        call_command("migrate", verbosity=0)
        outcomes = _fuzz(options.seconds, options.seed, options.read_only)
    print(dict(outcomes))
    sys.exit(bool(outcomes["faults"]))


if __name__ == "__main__":
    main()
