import json
from zipfile import ZipFile

from tests.operation.installation import Installation

_FILL = """
from planning.models import Pupil
from tests.world import small_world
small_world()
Pupil.objects.create(pk=50, code="erased").delete()
"""


def tables_of(backup):
    with ZipFile(backup) as archive:
        names = [name for name in archive.namelist() if name.startswith("tables/") and "audit" not in name]
        return {name: list(map(json.loads, archive.open(name))) for name in names}


def test_a_backup_moves_all_data_from_sqlite_to_postgresql_and_back(site, tmp_path, postgres):
    site.migrated().succeeds("shell", "-c", _FILL)
    site.succeeds("backup", tmp_path / "first")
    shared = Installation(tmp_path / "shared", TAARP_DATABASE_URL=postgres.new_database())
    assert "another secret key" in shared.succeeds("restore", tmp_path / "first")
    assert shared.rows("SELECT nextval('planning_pupil_id_seq')") == [(51,)]
    shared.succeeds("backup", tmp_path / "second")
    assert tables_of(tmp_path / "second") == tables_of(tmp_path / "first")

    assert "another secret key" in site.succeeds("restore", "--overwrite", tmp_path / "second")
    assert site.rows("SELECT seq FROM sqlite_sequence WHERE name = 'planning_pupil'") == [(51,)]
    assert site.rows("SELECT count(*) FROM planning_pupilterms") == [(4,)]
