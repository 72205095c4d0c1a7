import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.files.grids import File
from planning.imports.queries.contents import contents_of
from planning.imports.queries.imports import assistants_to_complete
from planning.imports.services import imports
from planning.imports.services.exports import coded_plan, workbook_of
from planning.imports.services.imports import FindingsError, load_files, preview_files
from planning.models import (
    Assistant,
    AssistantTerms,
    AuditEntry,
    Diploma,
    Need,
    Plan,
    Pupil,
    PupilTerms,
    Scenario,
    School,
)
from planning.places.services.imported_distances import remove_imported_distances
from planning.places.services.positions import pin_place
from planning.plans.queries.plans import hand_plan_of
from tests.workbooks import csv_files, flat, institute, notes_of, read, table
from tests.world import change_terms, qualification

pytestmark = pytest.mark.usefixtures("built_ins")


def load(sheets, name="2026", matches=None, **options):
    return load_files(None, csv_files(sheets), name, matches or Matches(), **options).scenario


def preview(sheets, scenario):
    return preview_files(None, csv_files(sheets), scenario, Matches())


def writes_of(act):
    with CaptureQueriesContext(connection) as queries:
        act()
    return [query["sql"] for query in queries if query["sql"].startswith(("INSERT", "UPDATE", "DELETE"))]


def routes_of(scenario):
    return [route[:3] for route in coded_plan(hand_plan_of(scenario)).routes]


def test_a_workbook_gives_the_data_and_the_costed_hand_made_plan():
    scenario = load(institute(), clock=False)

    assert contents_of(scenario) == read(*csv_files(institute())).contents
    assert (hand_plan_of(scenario).total_m, hand_plan_of(scenario).faults) == (46_750, ())


def test_a_plan_that_breaks_rules_is_stored_with_its_faults():
    sheets = institute()
    sheets["Plan"][3][1] = "tue"

    assert len(hand_plan_of(load(sheets)).faults) == 1


def test_sheets_may_come_one_at_a_time():
    for name in ("Schools", "TAs", "Pupils", "Plan", "Distances"):
        scenario = load({name: institute()[name]})

    assert hand_plan_of(scenario).total_m == 46_750


@pytest.mark.parametrize("sheets", [institute(), {"All": flat()}, {"All": [row[:4] for row in flat()]}])
def test_loading_twice_changes_nothing(sheets):
    scenario = load(sheets)

    assert preview(sheets, scenario).changes.is_empty
    assert writes_of(lambda: load(sheets)) == []


def test_one_error_and_nothing_is_saved():
    sheets = institute()
    sheets["Distances"][4][1] = "far"

    with pytest.raises(FindingsError):
        load(sheets)

    assert (Scenario.objects.count(), School.objects.count()) == (0, 0)


def test_a_failure_at_the_last_step_leaves_nothing_behind(monkeypatch):
    def fail(*arguments):
        raise OSError

    monkeypatch.setattr(imports, "write_hand_plan", fail)
    with pytest.raises(OSError):  # noqa: PT011
        load(institute())

    assert [model.objects.count() for model in (Scenario, School, Assistant, Pupil)] == [0] * 4


def test_an_edit_made_while_the_file_was_read_is_not_overwritten(monkeypatch):
    load(institute())
    read_upload = imports.read_upload

    def read_slowly(*arguments):
        Pupil.objects.filter(code="P1").update(phone="02 123")
        return read_upload(*arguments)

    monkeypatch.setattr(imports, "read_upload", read_slowly)
    with pytest.raises(ValidationError, match="meanwhile"):
        load(institute())


def test_a_corrected_file_updates_and_removes_only_when_asked():
    scenario = load(institute())
    Pupil.objects.filter(code="P1").update(phone="02 123")
    corrected = {"Pupils": table("code|hours|phone\nP1|2|\nP2|2|")}

    (pupils,) = preview(corrected, scenario).changes.lists
    assert [(str(one), one.spot.row) for one in pupils.differences] == [("Zoë Peeters, hours a visit: 1 → 2", 2)]
    assert (pupils.added, pupils.unchanged, list(pupils.absent)) == ([], 1, ["P3"])

    load(corrected)
    assert list(scenario.pupil_terms.order_by("pupil").values_list("hours", "pupil__phone")) == [
        (2, "02 123"),
        (2, ""),
        (3, ""),
    ]

    load(corrected, remove_absent=True)
    assert (scenario.pupil_terms.count(), scenario.assistant_terms.count(), Pupil.objects.count()) == (2, 2, 3)


def test_an_assistant_who_is_taken_out_takes_her_pins_along():
    scenario = load(institute())
    scenario.pupil_terms.update(pinned_assistant=Assistant.objects.get(code="T2"))

    load({"TAs": institute()["TAs"][:2]}, remove_absent=True)

    assert list(scenario.pupil_terms.values_list("pinned_assistant", flat=True)) == [None] * 3


def test_another_scenario_keeps_its_terms():
    first = load(institute())
    before = contents_of(first)
    sheets = institute()
    sheets["Pupils"][1][6] = 2.0

    load(sheets, "2027")

    assert contents_of(first) == before


def test_a_position_set_by_hand_stays():
    scenario = load(institute())
    pin_place(None, School.objects.get(code="S1"), (50.95, 4.45))

    assert [note.code for note in notes_of(preview(institute(), scenario).reading)] == ["hand_position_kept"]
    load(institute())
    assert School.objects.get(code="S1").point == (50.95, 4.45)


def test_a_match_is_remembered():
    sheets = institute()
    sheets["Pupils"][0][6], sheets["Pupils"][1][4] = "LT", "Type 9"
    load(sheets, matches=Matches(columns={("pupils", "lt"): "hours"}, values={("need", "type9"): "autism"}))

    assert contents_of(load(sheets, "2027")).pupils["P1"].need == "autism"


def test_the_audit_trail_holds_counts_and_no_names(planner, assistant):
    with pytest.raises(PermissionDenied):
        load_files(assistant, csv_files(institute()), "2026", Matches())
    load_files(planner, csv_files({"Schools": table("code|name|postcode\nS9|New|9000")}), "2026", Matches())

    entry = AuditEntry.objects.get(action="imported")
    assert (entry.user, entry.details) == (planner, {"added": 1, "changed": 0, "removed": 0})


def test_the_number_of_queries_does_not_grow_with_the_rows():
    def queries_for(count):
        sheets = institute()
        sheets["Pupils"] += [[f"{count}-{n}", "Invented", "S1", "primary", "autism", 1.0, 1.0] for n in range(count)]
        with CaptureQueriesContext(connection) as queries:
            load(sheets, str(count))
        return len(queries)

    queries_for(1)
    assert queries_for(2) == queries_for(40)


def test_without_days_the_best_days_and_order_are_found():
    sheets = institute()
    sheets["Plan"] = table("TA|pupil\nT1|P1\nT1|P2\nT2|P3")

    plan = hand_plan_of(load(sheets))

    # On one day T1 drives 6 + 5 + 11.5 or 10.5 + 4 + 7.
    assert (plan.total_m, plan.has_guessed_days, plan.faults) == (46_750, True, ())


def test_guessed_days_keep_an_assignment_that_breaks_the_rules():
    sheets = institute()
    sheets["Pupils"][3][6] = 9.0
    sheets["Plan"] = table("TA|pupil\nT2|P1\nT2|P2\nT2|P3")

    scenario = load(sheets)

    assert sorted(pupil for _, _, pupils in routes_of(scenario) for pupil in pupils) == ["P1", "P1", "P2", "P3"]
    assert {(assistant, day) for assistant, day, _ in routes_of(scenario)} == {("T2", 1), ("T2", 2)}


def test_a_flat_sheet_gives_a_valid_plan_and_a_list_that_shrinks_as_she_completes_it():
    scenario = load({"All": flat()})
    assert (hand_plan_of(scenario).faults, hand_plan_of(scenario).unserved) == ((), ())

    AssistantTerms.objects.filter(assistant__code="T01").update(hours=[6, 6, 0, 6, 0])
    load({"TAs": table("code|postcode\nT02|9000")})
    load({"All": flat()})

    assert [assumed for _, assumed in assistants_to_complete(scenario)] == [{"home", "pairs"}, {"hours", "pairs"}]
    assert contents_of(scenario).assistants["T01"].hours == (6, 6, 0, 6, 0)


@pytest.mark.parametrize("has_distances", [True, False])
def test_an_export_loads_again_unchanged_here_and_in_a_new_installation(has_distances):
    scenario = load({name: rows for name, rows in institute().items() if has_distances or name != "Distances"})
    load({"Schools": [["code", "name", "postcode"], ["007", "=1+1", 9000.0]]})
    Scenario.objects.update(min_day_gap=1)
    Need.objects.create(name="type 2, mild/moderate")
    diploma = Diploma.objects.create(name="Speech therapist", full_time_hours=30)
    diploma.qualifications.add(qualification("nursery", "language"))
    ann, bart = AssistantTerms.objects.order_by("pk")
    ann.qualifications.add(qualification("secondary", "type 2, mild/moderate"))
    bart.qualifications.add(qualification("secondary", "type 2, mild/moderate"))
    AssistantTerms.objects.filter(pk=bart.pk).update(diploma=diploma, max_week_km=1200)
    Assistant.objects.update(phone="+32 2 123")
    School.objects.filter(code="S1").update(blocked_days=[2])
    change_terms(
        PupilTerms.objects.filter(pupil__code="P1"), blocked_days=[1, 4], pinned_assistant=ann.assistant, priority=False
    )
    PupilTerms.objects.get(pupil__code="P2").barred_assistants.add(ann.assistant, bart.assistant)
    scenario.refresh_from_db()
    before = contents_of(scenario)

    files = [File("export.xlsx", workbook_of(scenario))]

    reading, changes, _ = preview_files(None, files, scenario, Matches())
    assert (reading.findings.errors, reading.findings.notes, changes.is_empty) == ([], [], True)
    assert ("Distances" in [one.grid.name for one in reading.tables]) == has_distances
    remove_imported_distances(None)
    for model in (Plan, Scenario, Pupil, Assistant, School, Diploma):
        model.objects.all().delete()
    Need.objects.filter(name__startswith="type").delete()
    assert contents_of(load_files(None, files, "elsewhere", Matches()).scenario) == before
