import io
import threading

import pytest
from django.apps import apps
from django.db import connection

from planning.formats.backups import BackupError, BackupReader, BackupWriter
from planning.models import AuditEntry, Level, Need, Pupil, PupilTerms
from planning.operation.backups import restore_backup, write_backup
from tests.operation.every_table import add_by_hand, fill_empty_tables
from tests.operation.tampering import rewritten
from tests.world import add_pupil

pytestmark = pytest.mark.django_db(transaction=True)


def backup():
    write_backup(file := io.BytesIO())
    return file.getvalue()


def contents():
    models = [model for model in apps.get_app_config("planning").get_models(True) if model is not AuditEntry]
    return {model.__name__: list(model.objects.order_by("pk").values()) for model in models}


def test_a_restore_brings_back_every_value_and_never_reuses_an_id(world, planner):
    erased = Pupil.objects.create(code="gone", name="Gone").pk
    Pupil.objects.filter(pk=erased).delete()
    Pupil.objects.filter(pk=world.pia.pk).update(name='Ayşe "O\'Neil"\n{{7*7}} 😀')
    Need.objects.filter(name="language").delete()
    before, content = contents(), backup()
    PupilTerms.objects.all().delete()
    Level.objects.create(name="added since")

    restore_backup(io.BytesIO(content), overwrite=True)
    assert contents() == before
    assert Pupil.objects.create(code="new", name="New").pk == erased + 1


def test_every_table_comes_back(built_ins):
    add_by_hand()
    fill_empty_tables()
    before = contents()
    restore_backup(io.BytesIO(backup()), overwrite=True)
    assert contents() == before


def test_data_is_not_overwritten_unasked(world):
    with pytest.raises(BackupError, match="--overwrite"):
        restore_backup(io.BytesIO(backup()))


def test_a_backup_is_of_one_moment_and_lets_others_write(world, monkeypatch):
    def write_meanwhile():
        add_pupil(world.scenario, "P5", "Tuur Timmers", world.west)
        connection.close()

    add_table = BackupWriter.add_table

    def add_then_write(writer, name, columns, rows):
        table = add_table(writer, name, columns, rows)
        if name == "planning_pupil":
            (other := threading.Thread(target=write_meanwhile)).start()
            other.join()
        return table

    monkeypatch.setattr(BackupWriter, "add_table", add_then_write)
    tables = BackupReader(io.BytesIO(backup())).manifest.tables
    assert (tables["planning_pupil"].rows, tables["planning_pupilterms"].rows, PupilTerms.objects.count()) == (4, 4, 5)


def test_a_damaged_or_newer_file_is_refused_and_nothing_changes(world):
    before, content = contents(), backup()
    flipped = bytearray(content)
    flipped[content.index(b"tables/planning_pupil.jsonl") + 60] ^= 1
    changes = [
        ("newer release", lambda manifest, tables: manifest.update(version=2)),
        ("newer release", lambda manifest, tables: manifest["migrations"].append("planning.9999_later")),
        ("gaps", lambda manifest, tables: manifest["migrations"].remove("planning.0001_initial")),
        ("no sound 'id_marks'", lambda manifest, tables: manifest.update(id_marks=[])),
        ("missing or unknown", lambda manifest, tables: manifest["tables"].pop("planning_plan")),
        ("3 rows instead of 4", lambda manifest, tables: tables["planning_pupil"].pop()),
        ("points to another", lambda manifest, tables: tables["planning_pupil"][0].__setitem__(0, 10**9)),
        ("cannot take", lambda manifest, tables: tables["planning_rate"][0].__setitem__(2, "1e30")),
        ("cannot take", lambda manifest, tables: tables["planning_pupil"][0].__setitem__(0, "one")),
    ]
    files = [("damaged", b""), ("damaged", content[:-30]), ("planning_pupil", bytes(flipped))]
    for cause, file in files + [(cause, rewritten(content, change)) for cause, change in changes]:
        with pytest.raises(BackupError, match=cause):
            restore_backup(io.BytesIO(file), overwrite=True)
        assert contents() == before
