"""Feeds damaged backups to `taarp restore`. Each must be refused with nothing changed, or restored.

python -m benchmarks.fuzz_backup [--seconds 60] [--seed 0]

Flipped, cut and shuffled bytes test the reader. Odd values under sound checksums test what comes after it.
It needs the development packages, and works on a throwaway database.
"""

import argparse
import io
import os
import random
import sys
import time
import traceback
from collections import Counter
from importlib import import_module
from typing import Any

import django

from tests.operation.tampering import rewritten

_ODD_VALUES: list[Any] = [
    None,
    True,
    -1,
    0,
    2**63,
    10**400,
    1.5,
    float("nan"),
    "",
    "x",
    "\x00",
    "\ud800",
    "9" * 5000,
    [],
    [[]],
    {},
]
_ODD_VALUES += ["0000-00-00", "9999-12-31T23:59:59-23:00", "25:61", "1e999", "planning.0001_initial", "id"]
# A restore takes as long as many reads.
_READS_A_RESTORE = 50


def _damaged_bytes(content: bytes, rng: random.Random) -> bytes:
    damaged = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 20])):
        at, length = rng.randrange(len(damaged) or 1), rng.choice([1, 1, 2, 4, 8, 300, len(content)])
        filler = rng.choice([b"", bytes(length), b"\xff" * length, rng.randbytes(length), content[:length]])
        damaged[at : at + length] = filler
    return bytes(damaged)


def _disturb(value: Any, rng: random.Random) -> None:
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if isinstance(value[key], dict | list) and value[key] and rng.random() < 0.9:
        _disturb(value[key], rng)
    elif rng.random() < 0.15:
        del value[key]
    else:
        value[key] = rng.choice(_ODD_VALUES)


def _odd_values(content: bytes, rng: random.Random) -> bytes:
    def change(manifest: dict[str, Any], tables: dict[str, list[Any]]) -> None:
        _disturb(manifest if rng.random() < 0.3 else rng.choice([rows for rows in tables.values() if rows]), rng)

    return rewritten(content, change)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    formats, backups = import_module("planning.formats.backups"), import_module("planning.operation.backups")
    import_module("taarp_site.database").prepare_database()
    import_module("tests.operation.every_table").fill_every_table()

    def backup() -> tuple[bytes, dict[str, Any]]:
        tables = backups.write_backup(file := io.BytesIO()).tables
        return file.getvalue(), {name: table for name, table in tables.items() if name != "planning_auditentry"}

    content, _ = backup()
    original = formats.BackupReader(io.BytesIO(content)).manifest

    def read(rng: random.Random) -> str:
        try:
            manifest = formats.BackupReader(io.BytesIO(_damaged_bytes(content, rng))).manifest
        except formats.BackupError:
            return "bytes refused"
        assert manifest == original
        return "bytes harmless"

    def restore(rng: random.Random) -> str:
        _, before = backup()
        try:
            backups.restore_backup(io.BytesIO(_odd_values(content, rng)), overwrite=True)
        except formats.BackupError:
            assert backup()[1] == before
            return "values refused"
        backup()
        return "values restored"

    outcomes: Counter[str] = Counter()
    end = time.monotonic() + args.seconds
    while time.monotonic() < end:
        case = outcomes.total()
        try:
            outcomes[(read if case % _READS_A_RESTORE else restore)(random.Random(f"{args.seed} {case}"))] += 1
        except Exception:
            print(f"seed {args.seed}, case {case}:", traceback.format_exc(limit=-4), file=sys.stderr)
            outcomes["FAULT"] += 1
            backups.restore_backup(io.BytesIO(content), overwrite=True)
    print(dict(outcomes))
    return 1 if outcomes["FAULT"] else 0


if __name__ == "__main__":
    sys.exit(main())
