"""`python -m tests.operation.make_fixtures VERSION` keeps a backup and a database for later releases to open.

Run it once for each release that changes the schema, and never change what it wrote for an earlier one.
"""

import argparse
import gzip
import tempfile
from pathlib import Path

from tests.operation.installation import Installation

RELEASES = Path(__file__).parent / "releases"
LAST_DAY = "2025-10-17"  # of the visits that are kept
_FILL = "from tests.operation.every_table import fill_every_table; fill_every_table()"


def export(site, folder):
    files = ("--plan", folder / "plan.json", "--problem", folder / "problem.json", "--visits", folder / "visits.csv")
    site.succeeds("export", "--scenario", "2026-27", *files, "--from", "2025-09-01", "--to", LAST_DAY)


def make_fixtures(target):
    with tempfile.TemporaryDirectory() as folder:
        site = Installation(Path(folder))
        site.succeeds("shell", "-c", _FILL)
        target.mkdir(parents=True)
        export(site, target)
        site.succeeds("backup", target / "backup.zip")
        site.rows(f"VACUUM INTO '{folder}/copy'")
        (target / "taarp.sqlite3.gz").write_bytes(gzip.compress((Path(folder) / "copy").read_bytes(), mtime=0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version")
    if (release := RELEASES / parser.parse_args().version).exists():
        parser.error(f"{release} exists already")
    make_fixtures(release)
