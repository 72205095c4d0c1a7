"""Loading again changes only what changed."""

import pytest
from django.db import transaction
from django.utils import translation
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.files.grids import File
from planning.imports.queries.contents import contents_of
from planning.imports.queries.imports import assistants_to_complete
from planning.imports.services import imports
from planning.imports.services.exports import workbook_of
from planning.imports.services.imports import FindingsError, load_files, preview_files
from planning.models import Assistant, Meeting, Need, Plan, Pupil, Scenario, School, Team
from planning.people.qualifications import save_term
from planning.plans.queries.plans import hand_plan_of
from planning.plans.services.plans import store_hand_plan
from solver.plan import Route
from tests.workbooks import centre, csv_files, flat, institute, read, table

pytestmark = pytest.mark.usefixtures("built_ins")


def load(files, name="2026", matches=None, **options):
    files = csv_files(files) if isinstance(files, dict) else files
    return load_files(None, files, name, matches or Matches(), **options).scenario


def export(scenario, language="en"):
    with translation.override(language):
        return [File("export.xlsx", workbook_of(Scenario.objects.get(pk=scenario.pk)))]


def assert_changes_nothing(files, scenario):
    reading, changes, _ = preview_files(None, files, Scenario.objects.get(pk=scenario.pk), Matches())
    assert (reading.findings.errors, changes.differences, changes.is_empty) == ([], [], True)


def empty_the_installation():
    for model in (Plan, Scenario, Pupil, Assistant, School, Team):
        model.objects.all().delete()


def test_the_columns_of_the_clock_are_stored():
    scenario = load(centre())

    ann, linde = scenario.assistant_terms.get(assistant__code="T1"), School.objects.get(code="S1")
    assert (ann.hours[1], ann.earliest, ann.latest) == (5.5, [480] * 5, [990, None, None, 1020, None])
    assert (ann.transport, ann.bike_km_h, ann.max_ride_km, ann.break_minutes) == ("bike", 20, 15, 20)
    assert (str(linde.wednesday_end), linde.playtimes, linde.team.name) == ("11:45:00", [[None, 610, 625]], "North")
    supports = scenario.pupil_terms.order_by("pupil__code", "number")
    assert list(supports.values_list("number", "visits", "hours", "split", "every_other_week"))[:3] == [
        (0, 2, 2, [2, 1], False),
        (1, 1, 1.5, [], False),
        (0, 1, 1, [], True),
    ]
    assert [(one.team, one.assistants.count()) for one in scenario.meetings.all()] == [(None, 1), (linde.team, 0)]
    plan = hand_plan_of(scenario)
    assert (scenario.has_clock, plan.unserved, list(plan.fixed_starts.values())) == (True, (), [{"0": "09:00"}])
    assert [(stop.start_s, stop.length) for stop in plan.routes[0].stops] == [(9 * 3600, 1)]
    assert_changes_nothing(csv_files(centre()), scenario)


def test_a_stored_scenario_gets_no_clock_from_its_times():
    by_hours = load(institute(), clock=False)

    assert (by_hours.has_clock, load(centre()).has_clock) == (False, False)


@pytest.mark.parametrize(("language", "sheet"), [("en", "Pupils"), ("nl", "Leerlingen"), ("fr", "Élèves")])
def test_an_export_in_her_language_loads_again_here_and_elsewhere(language, sheet):
    scenario = load(centre())
    load({"Settings": table("setting|value\nschool year ends on|30/06/2099")})
    files = export(scenario, language)
    before = [table.grid.rows for table in read(*export(scenario)).tables]

    assert read(*files).tables[2].grid.name == sheet
    assert_changes_nothing(files, scenario)
    empty_the_installation()
    elsewhere = load(files)
    assert [table.grid.rows for table in read(*export(elsewhere)).tables] == before
    assert str(elsewhere.ends_on) == "2099-06-30"


def test_an_export_by_hours_has_no_column_of_the_clock():
    assert "|".join(read(*export(load(institute(), clock=False))).tables[2].grid.rows[0]) == (
        "code|name|school|level|need|visits|hours|blocked days|pinned TA|barred TAs|priority|email|phone"
    )


def test_what_is_assumed_stays_assumed_in_an_export_until_it_is_corrected():
    files = export(load({"All": flat()}))
    sheets = {one.grid.name: one.grid.rows for one in read(*files).tables}
    sheets["TAs"][1][5] = "9000"
    empty_the_installation()

    scenario = load(sheets)

    assert [assumed for _, assumed in assistants_to_complete(scenario)] == [
        {"hours", "pairs"},
        {"home", "hours", "pairs"},
    ]


def test_a_week_that_she_typed_outlasts_one_more_pupil():
    scenario = load({"All": flat()}, clock=False)
    ann = str(Assistant.objects.get(code="T01").pk)
    zoe, lea, _ = (str(pupil.pk) for pupil in Pupil.objects.all())
    typed = [Route(ann, 1, (lea, zoe)), Route(ann, 2, (zoe,)), Route(ann, 4, (zoe,))]
    store_hand_plan(
        None, scenario, [*typed, *(one for one in hand_plan_of(scenario).routes if one.assistant != ann)], True
    )
    rows = [*flat(), ["Noor Nys", *flat()[3][1:]]]

    moves = preview_files(None, csv_files({"All": rows}), scenario, Matches()).changes.moves
    load({"All": rows})

    assert list(map(str, moves)) == ["Noor Nys, assistant and days: – → Bart Baert"]
    assert (
        [one for one in hand_plan_of(scenario).routes if one.assistant == ann],
        hand_plan_of(scenario).unserved,
    ) == (typed, ())


@pytest.mark.parametrize("word", ["autisme", "dyslexie"])
def test_a_renamed_need_does_not_come_back(word):
    sheets = institute()
    sheets["Pupils"][1][4] = word
    scenario = load(sheets, matches=Matches(values={("need", "dyslexie"): "dyslexie"}))
    files, need = export(scenario), Need.objects.get(name=contents_of(scenario).pupils["P1"].need)

    need.name = "renamed"
    save_term(None, need)

    assert_changes_nothing(csv_files(sheets), scenario)
    assert_changes_nothing(files, scenario)


@pytest.mark.parametrize("address", [["Markt 9", 1800.0, "Vilvoorde"], ["Markt 9", 9000.0, "Gent"]])
def test_a_new_address_does_not_keep_the_old_position(address):
    scenario, sheets = load(institute()), institute()
    sheets["Schools"][1][2:5] = address
    del sheets["Distances"]

    load(sheets)

    assert School.objects.get(code="S1").position_source == "postcode"
    assert_changes_nothing(csv_files(sheets), scenario)


def test_a_support_or_a_meeting_that_is_absent_goes_only_when_asked():
    scenario, sheets = load(centre()), centre()
    del sheets["Pupils"][1], sheets["Meetings"][1], sheets["Plan"]

    load(sheets)
    assert (scenario.pupil_terms.count(), Meeting.objects.count()) == (5, 2)
    load(sheets, remove_absent=True)
    assert (scenario.pupil_terms.get(pupil__code="P1").need.name, Meeting.objects.get().name) == ("hearing", "Intake")


_CELLS = {
    "Leerling": ["Zoë Peeters", "Sam Smets", "Léa Claes", "Noor Nys"],
    "School": ["De Linde", "De Lnde", "Het Anker"],
    "Adres school": ["Kerkstraat 1, 9000 Gent", "Kerkstr. 1, 9000 Gent", "Dorp 4, Deinze"],
    "Ondersteuner": ["Hilde Nijs", "H. Nijs", "Bo", "0"],
    "Nood": ["autisme", "taal", "taal, gehoor", ""],
    "Uren": ["1", "1u30", "2 + 1", ""],
    "Dagen": ["", "ma", "di, do"],
    "Groep": ["", "", "G"],
}


@settings(
    max_examples=10, phases=[Phase.generate], derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(st.lists(st.tuples(*map(st.sampled_from, _CELLS.values())), min_size=2, max_size=5), st.booleans())
def test_loading_a_file_twice_or_its_export_changes_nothing(monkeypatch, rows, has_clock):
    monkeypatch.setattr(imports, "fill_in_days", lambda options: None)
    files = csv_files({"Blad1": [list(_CELLS), *rows]})
    with transaction.atomic():
        Scenario.objects.create(name="2026", has_clock=has_clock)
        try:
            scenario = load(files)
        except FindingsError as error:
            assert {one.code for one in error.reading.findings.errors} == {"visits_disagree"}  # noqa: PT017
        else:
            assert_changes_nothing(files, scenario)
            assert_changes_nothing(export(scenario), scenario)
        transaction.set_rollback(True)
