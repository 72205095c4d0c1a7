"""Supports that each had their own school, class and times get one enrolment, and nothing is lost."""

from datetime import date

import pytest
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from planning.models import Enrolment, RemovedSupport, Scenario
from planning.operation.services.backups import _schema_after
from planning.operation.services.schema import changing_schema, migrate

_BEFORE = ["0001_initial", "0002_built_in_lists", "0003_timetable_year_and_teams", "0004_bells_and_erased_pupils"]


@pytest.fixture
def add(transactional_db):
    """Adds a row to the tables as they were before enrolments. All is undone afterwards."""
    with changing_schema():
        keys = MigrationExecutor(connection).loader.graph.nodes
        old = _schema_after([f"{app}.{name}" for app, name in keys if app != "planning" or name in _BEFORE])
        yield lambda model, **fields: old.get_model("planning", model).objects.create(**fields)
        transaction.set_rollback(True)


def test_an_upgrade_keeps_what_each_support_said(add):
    year = add("Scenario", name="Year", ends_on=date(2027, 6, 30), as_of=date(2026, 10, 1))
    west, east = (add("School", code=name, name=name) for name in ("West", "East"))
    level, needs = add("Level", name="first"), [add("Need", name=name) for name in ("sight", "speech")]
    same = {"class_name": "1A", "blocked_days": [2], "next_school": east, "moves_on": date(2027, 3, 1)}
    cases = {
        "agree": (same, same),
        "follow": ({"ends_on": date(2027, 1, 31)}, {"school": east, "starts_on": date(2027, 2, 1)}),
        "differ": ({"blocked_days": [0]}, {"school": east, "class_name": "2B", "not_during": [[1, 600, 660]]}),
        "ended": ({"blocked_days": [0], "ends_on": date(2026, 9, 15)}, {"blocked_days": [4]}),
    }
    for code, supports in cases.items():
        usual = {"scenario": year, "pupil": add("Pupil", code=code, name=code), "school": west, "level": level}
        for number, own in enumerate(supports):
            add("PupilTerms", number=number, need=needs[number], **usual | own)
    last = usual["pupil"].pk
    terms = {"pupils": [{"id": str(last)}], "groups": {str(last): [[str(last), None], [f"{last}.2", None]]}}
    snapshot = add("Snapshot", digest="a", terms=terms, sources={}, distances=add("DistanceTable", digest="b", size=0))
    add("Plan", scenario=year, snapshot=snapshot, kind="hand")
    for name, ends_on in (("Try", year.ends_on), ("Next", date(2028, 6, 30))):
        copy = add("Scenario", name=name, ends_on=ends_on)
        add("AuditEntry", action="added", subject_type="scenario", subject_id=copy.pk, details={"copy_of": year.pk})
    connection.check_constraints()

    migrate()

    fields = "school__name", "class_name", "blocked_days", "not_during", "next_school__name", "moves_on", "set_aside"
    differed = ["sight: West · first · Monday", "speech: East · 2B · first · Tuesday 10:00-11:00"]
    assert list(Enrolment.objects.order_by("pupil_id").values_list(*fields)) == [
        ("West", "1A", [2], [], "East", date(2027, 3, 1), []),
        ("West", "", [], [], "East", date(2027, 2, 1), []),
        ("West", "2B", [0], [[1, 600, 660]], None, None, differed),
        ("West", "", [4], [], None, None, ["sight: West · first · Monday", "speech: West · first · Friday"]),
    ]
    assert [one.supports.filter(pupil=one.pupil_id).count() for one in Enrolment.objects.all()] == [2] * 4
    assert list(RemovedSupport.objects.values_list("scenario", "pupil", "number")) == [(year.pk, last, 2)]
    assert list(Scenario.objects.filter(original=year.pk).values_list("name", flat=True)) == ["Try"]
