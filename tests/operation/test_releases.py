"""What any release has stored, this one must open."""

import gzip
import json

import pytest

from planning.formats.backups import BackupReader
from tests.operation.dated_rows import assert_as_said, visits_in
from tests.operation.make_fixtures import LAST_DAY, RELEASES, export

pytestmark = pytest.mark.parametrize("release", sorted(RELEASES.glob("*")), ids=lambda folder: folder.name)


def assert_same_data(site, release):
    export(site, site.folder)
    for name, keys in (("plan.json", ("routes", "total_m")), ("problem.json", ("tas", "pupils", "distances_m"))):
        now, then = (json.loads((folder / name).read_text()) for folder in (site.folder, release))
        assert [now[key] for key in keys] == [then[key] for key in keys]
    assert visits_in(site.folder) == visits_in(release)
    if release.name in ("0.1.0", "0.2.0"):  # they stored no dated rows
        assert_as_said(site, release, LAST_DAY, LAST_DAY)
    assert site.rows("SELECT username FROM planning_user ORDER BY 1") == [("admin",), ("assistant",), ("planner",)]
    # Its scenarios plan by hours.
    assert site.rows("SELECT DISTINCT has_clock FROM planning_scenario") == [(False,)]
    add_pupil = "print(Pupil.objects.create(code='new').pk)"
    assert site.succeeds("shell", "-v0", "-c", add_pupil) == "51\n"


def test_its_database_opens_but_only_after_a_backup_that_restores(site, release):
    site.data.mkdir()
    (site.data / "taarp.sqlite3").write_bytes(gzip.decompress((release / "taarp.sqlite3.gz").read_bytes()))
    migrations = site.rows("SELECT app || '.' || name FROM django_migrations ORDER BY 1")
    refused = site.taarp("health", TAARP_BACKUP_DIR=str(site.data / "taarp.sqlite3" / "backups"))
    assert (refused.returncode, "was not upgraded" in refused.stderr) == (2, True)
    assert_same_data(site, release)

    [backup] = (site.data / "backups").iterdir()
    with backup.open("rb") as file:
        assert [(name,) for name in BackupReader(file).manifest.migrations] == migrations
    site.succeeds("restore", "--overwrite", backup)
    assert site.rows("SELECT count(*) FROM planning_pupil WHERE code = 'new'") == [(0,)]


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_its_backup_restores(site, release, database, request):
    site.migrated(request.getfixturevalue("postgres") if database == "postgres" else None)
    site.succeeds("restore", release / "backup.zip")
    assert_same_data(site, release)
