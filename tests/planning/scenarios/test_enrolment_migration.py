"""Supports that each had their own school, class and times get one enrolment, and nothing is lost."""

from datetime import date

from django.db import connection

from planning.models import Enrolment, RemovedSupport, Scenario
from planning.operation.schema import migrate


def test_an_upgrade_keeps_what_each_support_said(add_old):
    year = add_old("Scenario", name="Year", ends_on=date(2027, 6, 30), as_of=date(2026, 10, 1))
    west, east = (add_old("School", code=name, name=name) for name in ("West", "East"))
    level, needs = add_old("Level", name="first"), [add_old("Need", name=name) for name in ("sight", "speech")]
    same = {"class_name": "1A", "blocked_days": [2], "next_school": east, "moves_on": date(2027, 3, 1)}
    cases = {
        "agree": (same, same),
        "follow": ({"ends_on": date(2027, 1, 31)}, {"school": east, "starts_on": date(2027, 2, 1)}),
        "differ": ({"blocked_days": [0]}, {"school": east, "class_name": "2B", "not_during": [[1, 600, 660]]}),
        "ended": ({"blocked_days": [0], "ends_on": date(2026, 9, 15)}, {"blocked_days": [4]}),
    }
    for code, supports in cases.items():
        usual = {"scenario": year, "pupil": add_old("Pupil", code=code, name=code), "school": west, "level": level}
        for number, own in enumerate(supports):
            add_old("PupilTerms", number=number, need=needs[number], **usual | own)
    last = usual["pupil"].pk
    terms = {"pupils": [{"id": str(last)}], "groups": {str(last): [[str(last), None], [f"{last}.2", None]]}}
    snapshot = add_old(
        "Snapshot", digest="a", terms=terms, sources={}, distances=add_old("DistanceTable", digest="b", size=0)
    )
    add_old("Plan", scenario=year, snapshot=snapshot, kind="hand")
    for name, ends_on in (("Try", year.ends_on), ("Next", date(2028, 6, 30))):
        copy = add_old("Scenario", name=name, ends_on=ends_on)
        add_old("AuditEntry", action="added", subject_type="scenario", subject_id=copy.pk, details={"copy_of": year.pk})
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
