"""Saving a load, and loading again."""

from datetime import date, time
from importlib import import_module

import pytest
from django.apps import apps
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from planning.imports import services
from planning.imports.changes import Changes
from planning.imports.exports import coded_plan
from planning.imports.queries import assistants_to_complete
from planning.models import (
    Absence,
    Assistant,
    AssistantTerms,
    AuditEntry,
    Contact,
    Diploma,
    Enrolment,
    LoadedRow,
    Match,
    Meeting,
    Need,
    Plan,
    PlanKind,
    Pupil,
    PupilTerms,
    Scenario,
    School,
    Team,
    Upload,
)
from planning.people.institute import save_qualification
from planning.people.services import drop_supports
from planning.places.imported_distances import remove_imported_distances
from planning.places.positions import pin_place
from planning.plans.comparisons import compare
from planning.plans.queries import hand_plan_of
from planning.plans.services import store_hand_plan, store_plan
from planning.privacy.erasure import erase
from planning.privacy.rows import own_rows
from planning.studies.copies import copy_scenario
from solver.plan import Route
from tests.planning.imports.looking import (
    HEAD,
    LOTTE,
    WOUT,
    asked,
    assert_changes_nothing,
    cells,
    export,
    sheet,
    terms,
    told,
    visits,
)
from tests.workbooks import centre, flat, institute, load, read, table
from tests.world import add_support, qualification

pytestmark = pytest.mark.usefixtures("built_ins")
quick = pytest.mark.usefixtures("quick")


def queries_of(act):
    with CaptureQueriesContext(connection) as queries:
        act()
    return [query["sql"] for query in queries]


def empty_the_installation():
    remove_imported_distances(None)
    for model in (Plan, Scenario, Pupil, Assistant, School, Team, Diploma):
        model.objects.all().delete()


def test_sheets_may_come_one_at_a_time_and_give_the_costed_hand_made_plan():
    for name in ("Schools", "TAs", "Pupils", "Plan", "Distances"):
        scenario = load({name: institute()[name]}, clock=False)
    assert (hand_plan_of(scenario).total_m, hand_plan_of(scenario).faults) == (46_750, ())


@quick
@pytest.mark.parametrize("sheets", [institute(), centre(), {"All": flat()}, {"All": [row[:4] for row in flat()]}])
def test_loading_twice_writes_nothing_and_changes_nothing_even_if_the_first_is_forgotten(sheets):
    load(sheets)
    assert [sql for sql in queries_of(lambda: load(sheets)) if sql.startswith(("INSERT", "UPDATE", "DELETE"))] == []
    LoadedRow.objects.all().delete()
    assert_changes_nothing(sheets)


def test_an_open_question_or_a_failure_at_the_last_step_leaves_nothing_behind(monkeypatch):
    with pytest.raises(ValidationError, match="the file has errors"):
        services.load(None, read(sheet(f"{HEAD}|Uren", f"{LOTTE}|veel")), "2026")
    monkeypatch.setattr(services, "store_hand_plan", None)
    with pytest.raises(TypeError):
        load(institute())
    assert [model.objects.count() for model in (Scenario, School, Assistant, Pupil, LoadedRow)] == [0] * 5


def test_an_edit_made_since_the_file_was_read_is_not_overwritten():
    load(institute())
    reading = read(institute())
    Pupil.objects.filter(code="P1").update(phone="02 123")
    with pytest.raises(ValidationError, match="meanwhile"):
        services.load(None, reading, "2026")


def test_the_audit_trail_holds_counts_and_no_names(planner, assistant):
    reading = read({"Schools": table("code|name|postcode\nS9|New|9000")})
    with pytest.raises(PermissionDenied):
        services.load(assistant, reading, "2026")
    services.load(planner, reading, "2026")
    entry = AuditEntry.objects.get(action="imported")
    assert (entry.user, entry.details) == (planner, {"added": 1, "changed": 0, "removed": 0})


def test_the_number_of_queries_does_not_grow_with_the_rows():
    def count_for(count):
        sheets = institute()
        sheets["Pupils"] += [[f"{count}-{n}", "Invented", "S1", "primary", "autism", 1.0, 1.0] for n in range(count)]
        return len(queries_of(lambda: load(sheets, str(count))))

    Scenario.objects.bulk_create(Scenario(name=name) for name in ("1", "2", "40"))
    count_for(1)
    assert count_for(2) == count_for(40)


def test_the_columns_of_the_clock_are_stored():
    scenario = load(centre())
    ann, linde = scenario.assistant_terms.get(assistant__code="T1"), School.objects.get(code="S1")
    assert (ann.hours[1], ann.earliest, ann.latest) == (5.5, [480] * 5, [990, None, None, 1020, None])
    assert (ann.transport, ann.bike_km_h, ann.max_ride_km, ann.break_minutes) == ("bike", 20, 15, 20)
    assert (linde.wednesday_end, linde.playtimes, linde.team.name) == (time(11, 45), [[None, 610, 625]], "North")
    assert terms(scenario)[:3] == [(2, [2, 1]), (1, 1.5), (0.5, 1)]
    assert [(one.team, one.assistants.count()) for one in scenario.meetings.all()] == [(None, 1), (linde.team, 0)]
    plan = hand_plan_of(scenario)
    assert (plan.unserved, list(plan.fixed_starts.values())) == ((), [{"0": "09:00"}])
    assert [(stop.start_s, stop.length) for stop in plan.routes[0].stops] == [(9 * 3600, 1)]


def test_without_days_the_best_ones_are_found():
    plan = hand_plan_of(load(institute() | {"Plan": table("TA|pupil\nT1|P1\nT1|P2\nT2|P3")}))
    assert (plan.total_m, plan.has_guessed_days, plan.faults) == (46_750, True, ())


def test_guessed_days_keep_an_assignment_that_breaks_the_rules():
    sheets = institute() | {"Plan": table("TA|pupil\nT2|P1\nT2|P2\nT2|P3")}
    sheets["Pupils"][3][6] = 9.0
    routes = coded_plan(hand_plan_of(load(sheets))).routes
    assert sorted(pupil for route in routes for pupil in route.pupils) == ["P1", "P1", "P2", "P3"]
    assert {route[:2] for route in routes} == {("T2", 1), ("T2", 2)}


@quick
def test_better_days_save_nothing_against_days_that_were_made_up():
    scenario = load(institute(), clock=False)
    real = hand_plan_of(scenario).routes
    apart = [Route(real[0].assistant, day, (pupil,)) for day, pupil in enumerate(real[0].pupils)]
    hand = store_hand_plan(None, scenario, [*apart, *real[1:]], has_guessed_days=True)
    better = store_plan(scenario, hand.snapshot, real, PlanKind.SOLVED)
    comparison = compare(hand, better)
    assert (hand.total_m > better.total_m, comparison.before) == (True, comparison.after)


def test_a_flat_sheet_gives_a_valid_plan_and_a_list_that_shrinks_as_she_completes_it():
    scenario = load({"All": flat()})
    bart = scenario.assistant_terms.get(assistant__code="T02")
    assert (bart.assistant.postcode, bart.hours, hand_plan_of(scenario).faults) == ("1800", [2, 1, 1, 1, 1], ())
    AssistantTerms.objects.filter(assistant__code="T01").update(hours=[6, 6, 0, 6, 0])
    load({"TAs": table("code|postcode\nT02|9000")})
    load({"All": flat()})
    assert [assumed for _, assumed in assistants_to_complete(scenario)] == [{"home", "pairs"}, {"hours", "pairs"}]


@quick
def test_what_is_assumed_stays_assumed_in_an_export_until_it_is_corrected():
    sheets = cells(export(load({"All": flat()})))
    sheets["TAs"][1][5:7] = "9000", "Gent"
    empty_the_installation()
    left = [assumed for _, assumed in assistants_to_complete(load(sheets))]
    assert left == [{"hours", "pairs"}, {"home", "hours", "pairs"}]


@pytest.mark.parametrize(("language", "has_clock"), [("en", True), ("nl", True), ("fr", True), ("en", False)])
def test_an_export_loses_nothing_here_or_in_a_new_installation(language, has_clock):
    scenario = load(centre() | {"Distances": table("km|T1|S1\nT1|0|1.5\nS1|2|0")}, clock=has_clock)
    load({"Schools": [["code", "name", "postcode", "note"], ["007", "=1+1", 9000.0, "Ring twice"]]})
    Scenario.objects.update(min_day_gap=1, ends_on=date(2099, 6, 30), crosses_teams=True)
    Need.objects.create(name="type 2, mild/moderate")
    diploma = Diploma.objects.create(name="Speech therapist", full_time_hours=30)
    diploma.qualifications.add(qualification("nursery", "language"))
    ann, bart = AssistantTerms.objects.order_by("pk")
    ann.qualifications.add(qualification("secondary", "type 2, mild/moderate"))
    own = {"diploma": diploma, "max_week_km": 1200, "max_week_hours": 17.5, "starts_on": date(2026, 2, 1)}
    AssistantTerms.objects.filter(pk=bart.pk).update(**own)
    Pupil.objects.filter(code="P2").update(first_name="Léa", last_name="Claes", phone="+32 2 123")
    Enrolment.objects.update(teacher="Juf Ida", note="Gym on tue 10:00-11:00", blocked_days=[4])
    PupilTerms.objects.filter(pupil__code="P2").update(
        budget_hours=40.5, pinned_assistant=bart.assistant, priority=False
    )
    PupilTerms.objects.get(pupil__code="P2").barred_assistants.add(ann.assistant)
    school = School.objects.get(code="S1")
    Contact.objects.create(school=school, role="head; acting", name="Joos, Jo", phone="09 1")
    Absence.objects.create(school=school, first_day=date(2099, 1, 5), last_day=date(2099, 1, 6))

    def stored():
        models = (Assistant, AssistantTerms, School, Contact, Absence, Pupil, Enrolment, PupilTerms, Meeting, Scenario)
        return [
            sorted(
                str(
                    [
                        (field.name, getattr(row, field.name))
                        for field in model._meta.fields
                        if not field.is_relation and field.name not in ("id", "created_at", "revision")
                    ]
                )
                for row in model.objects.all()
            )
            for model in models
        ]

    files, before = export(scenario, language), (stored(), cells(export(scenario)))
    assert_changes_nothing(files)
    assert_changes_nothing(cells(export(scenario)))
    empty_the_installation()
    Need.objects.filter(name__startswith="type").delete()
    elsewhere = load(files)
    assert (stored(), cells(export(elsewhere))) == before


@quick
def test_what_she_changed_in_the_file_is_taken_and_what_she_changed_here_stays():
    header = f"{HEAD}|Uren|Frequentie|Turnen|Samen met|Mail"
    noor = LOTTE.replace("Lotte", "Noor")
    scenario = load(sheet(header, f"{LOTTE}|1|||Noor|", f"{noor}|1||||a@example.org", f"{WOUT}|1|om de 2 weken|||"))
    assert [one.group for one in scenario.pupil_terms.order_by("pk")] == ["P001", "P001", ""]
    Enrolment.objects.filter(pupil__code="P003").update(not_during=[[0, 540, 600]])
    Pupil.objects.filter(code="P001").update(name="Lot Maas")
    Assistant.objects.filter(code="T02").update(name="Bo Peeters")
    load(sheet(header, f"{LOTTE}|2||||", f"{noor}|1||||", f"{WOUT}|1||||"))
    assert (terms(scenario), {one.group for one in scenario.pupil_terms.all()}) == ([(1, 2), (1, 1), (1, 1)], {""})
    assert list(Pupil.objects.values_list("name", "email"))[:2] == [("Lot Maas", ""), ("Noor Maes", "")]
    assert (Enrolment.objects.get(pupil__code="P003").not_during, Assistant.objects.count()) == ([[0, 540, 600]], 2)


@quick
@pytest.mark.parametrize(("answer", "hours"), [("The file: 2", 2), ("What is stored: 3", 3)])
def test_if_both_have_changed_she_is_asked_once(answer, hours):
    scenario = load(sheet(f"{HEAD}|Uren", f"{LOTTE}|1"))
    PupilTerms.objects.update(hours=3)
    files = sheet(f"{HEAD}|Uren", f"{LOTTE}|2")
    assert "Lotte Maes, hours a visit: this has changed both" in asked(files)[0]
    load(files, answers={"changed both": answer})
    assert terms(scenario) == [(1, hours)]
    assert_changes_nothing(files)


@quick
def test_an_export_is_merged_against_itself_and_not_against_her_own_file():
    own = sheet(f"{HEAD}|Uren|Klas", f"{LOTTE}|1|3A")
    scenario = load(own)
    PupilTerms.objects.update(hours=3)
    sheets = cells(export(scenario), with_digests=True)
    sheets["Pupils"][1][6] = 1.0
    Enrolment.objects.update(class_name="4B")
    load(sheets)
    assert (terms(scenario), Enrolment.objects.get().class_name) == ([(1, 1)], "4B")
    assert_changes_nothing(own)
    PupilTerms.objects.update(hours=2)
    assert_changes_nothing(sheets)
    sheets["Settings"][-1][1] = "damaged"
    assert terms(load(sheets)) == [(1, 1)]


@quick
def test_a_corrected_name_or_address_is_the_same_row():
    load(sheet(HEAD, LOTTE, WOUT))
    School.objects.update(day_start=time(8, 10))
    files = sheet(
        HEAD, LOTTE.replace("Kerkstraat 1, 9000 Gent", "Steenweg 9, 9050 Ledeberg"), WOUT.replace("Wout", "Wouter")
    )
    assert asked(files) == [
        "Blad1.csv, row 3, column A (Leerling): "
        "“Wouter Aerts” is new, and “Wout Aerts” is not in the file. Are they the same?"
    ]
    load(files, answers={"is new": "Yes"})
    assert list(School.objects.values_list("postcode", "day_start")) == [("9050", time(8, 10)), ("9300", time(8, 10))]
    assert list(Pupil.objects.values_list("name", flat=True)) == ["Lotte Maes", "Wouter Aerts"]


@quick
def test_the_pupils_of_a_renamed_school_are_asked_about_only_if_it_is_another():
    load(sheet(HEAD, LOTTE))
    files = sheet(HEAD, LOTTE.replace("De Linde", "Het Bos"))
    assert [one.split(": ")[1] for one in asked(files)] == [
        "“Het Bos” is new, and “De Linde” is not in the file. Are they the same?"
    ]
    assert asked(files, answers={"is new": "Yes"}) == []
    assert "“Lotte Maes” is stored at another school" in told(files, answers={"is new": "No"})


@quick
def test_a_change_of_school_holds_for_a_support_that_she_added_here():
    scenario = load(sheet(HEAD, LOTTE, WOUT))
    add_support(scenario, Pupil.objects.get(code="P001"), "hearing")
    load(sheet(HEAD, WOUT.replace("Wout Aerts", "Lotte Maes"), WOUT))
    assert [one.enrolment.school.name for one in scenario.pupil_terms.all()] == ["De Wilg"] * 3


@quick
def test_a_pupil_whom_she_took_out_and_a_week_that_she_typed_stay_so():
    scenario = load({"All": flat()}, clock=False)
    zoe, lea, _sam = (str(pupil.pk) for pupil in Pupil.objects.all())
    ann = str(Assistant.objects.get(code="T01").pk)
    drop_supports(scenario.pupil_terms.filter(pupil__code="P003"))
    store_hand_plan(None, scenario, [Route(ann, 1, (lea, zoe)), Route(ann, 4, (zoe,))], True)
    sheets = {"All": [*flat(), ["Noor Nys", *flat()[3][1:]]]}
    assert list(map(str, Changes(read(sheets)).moves)) == ["Noor Nys, assistant and days: – → Bart Baert"]
    load(sheets)
    assert (visits(scenario)[:3], len(terms(scenario))) == (
        ["Ann 1 00:00 Léa", "Ann 1 00:00 Zoë", "Ann 4 00:00 Zoë"],
        3,
    )


def test_a_missing_column_leaves_its_values_and_the_absent_go_only_when_asked():
    scenario = load(institute())
    Pupil.objects.filter(code="P1").update(phone="02 123")
    scenario.pupil_terms.update(pinned_assistant=Assistant.objects.get(code="T2"))
    sheets = {"Pupils": table("code|hours a visit|phone\nP1|2|\nP2|2|"), "TAs": table("code|needs\nT1|language")}
    assert str(Changes(read(sheets)).differences[0]) == "Zoë Peeters, hours a visit: 1 → 2"
    load(sheets)
    assert (terms(scenario), Pupil.objects.first().phone) == ([(2, 2), (1, 2), (1, 3)], "02 123")
    assert [str(one) for one in scenario.assistant_terms.first().qualifications.all()] == [
        "nursery/language",
        "primary/language",
    ]
    load(sheets, remove_absent=True)
    assert (scenario.assistant_terms.count(), Pupil.objects.count()) == (1, 3)
    assert list(scenario.pupil_terms.values_list("pinned_assistant", flat=True)) == [None] * 2
    load({"Pupils": institute()["Pupils"]})
    assert scenario.pupil_terms.get(pupil__code="P3").number == 1


def test_a_position_set_by_hand_stays_and_one_of_the_old_address_goes():
    load(sheets := institute())
    pin_place(None, School.objects.get(code="S2"), (50.95, 4.45))
    sheets["Schools"][1][2:5] = sheets["Schools"][2][2:5] = "Markt 9", 9000.0, "Gent"
    del sheets["Distances"]
    assert "set by hand" in told(sheets)
    load(sheets)
    assert list(School.objects.values_list("position_source", flat=True)) == ["postcode", "hand"]
    assert_changes_nothing(sheets)


def test_a_renamed_need_does_not_come_back():
    files = export(load(institute()))
    need = Need.objects.get(name="autism")
    need.name = "renamed"
    save_qualification(None, need)
    LoadedRow.objects.all().delete()
    assert_changes_nothing(institute())
    assert_changes_nothing(files)


def test_rows_of_one_pupil_add_up_and_supports_at_two_schools_are_a_move(world):
    rows = "code|need|school|blocked days|from|until\nP1|autism|S1|mon||2099-01-31\nP1|autism|S2|fri|2099-02-01|"
    load({"Pupils": table(rows)}, world.scenario.name)
    stored = world.pia.enrolments.values_list("school", "next_school", "moves_on", "blocked_days").get()
    assert stored == (world.west.pk, world.east.pk, date(2099, 2, 1), [0, 4])
    assert_changes_nothing({"Pupils": table(rows)}, world.scenario.name)


@pytest.mark.parametrize(
    ("rows", "parts"),
    [
        ("code|voornaam|naam|school\nP1|Mia|De Wit|S1", ("Mia", "De Wit")),
        ("code|name|school\nP1|Peeters Pia|S1", ("Pia", "Peeters")),
        ("code|name|school\nP1|Pauwels Pia|S1", ("", "")),
    ],
)
def test_the_parts_of_a_name_are_kept_only_where_known(world, rows, parts):
    load({"Pupils": table(rows)}, world.scenario.name)
    assert Pupil.objects.values_list("first_name", "last_name").get(code="P1") == parts


def test_loading_into_a_what_if_leaves_the_original_alone_and_says_so(world):
    what_if, before = copy_scenario(None, world.scenario, "What if", 2, None), cells(export(world.scenario))
    sheets = {
        "TAs": table("code|name|street|postcode|mon\nT1|Ann Aerts|Elsewhere 1|9000|1"),
        "Schools": table("code|name|postcode|blocked days\nS1|West School|1800|mon"),
        "Pupils": table("code|name|school|hours a visit\nP1|Pia Pauwels|S2|3"),
        "Distances": table("km|T1|S1\nT1|0|99\nS1|99|0"),
    }
    assert told(sheets, name="What if").count("this what-if leaves them") == 4
    load(sheets, "What if")
    assert cells(export(world.scenario)) == before
    pia = world.pia.terms.get(scenario=what_if)
    assert (pia.hours, pia.enrolment.school, world.ann.terms.get(scenario=what_if).hours[0]) == (3, world.east, 1)


@quick
def test_what_is_remembered_of_a_pupil_is_exported_or_withheld_and_goes_when_he_is_erased():
    load(sheet(f"{HEAD}|Mail", f"{LOTTE}|maes at example"), answers={"maes at": "maes@example.org"})
    lotte = Pupil.objects.get()
    assert [one.meaning for rows, _fields in own_rows(lotte) if rows.model is Match for one in rows] == [
        "maes@example.org"
    ]
    assert "Maes" not in str(LoadedRow.objects.get(pupil=lotte).digests)
    erase(None, lotte)
    assert (Match.objects.count(), LoadedRow.objects.exclude(pupil=None).count()) == (0, 0)


def test_an_upgrade_keeps_the_matches_of_renamed_columns(planner):
    Match.objects.create(what="column", among="pupils", key="altijd", meaning="pinned")
    Upload.objects.create(user=planner)
    import_module("planning.migrations.0024_matches_by_field_name").rename_and_drop(apps, None)
    sheets = institute()
    sheets["Pupils"] = [[*row, "T1"] for row in sheets["Pupils"]]
    sheets["Pupils"][0][-1] = "Altijd"
    assert (load(sheets).pupil_terms.filter(pinned_assistant__code="T1").count(), Upload.objects.count()) == (3, 0)


@quick
@pytest.mark.parametrize(("answer", "day"), [("The file: Ann Smet: thu 09:00", 3), ("stored: Ann Smet: tue", 1)])
def test_a_visit_that_moved_both_in_the_file_and_here_is_a_question(answer, day):
    def files(lotte, wout):
        return sheet(f"{HEAD}|Dagen", f"{LOTTE}|{lotte} 9u", f"{WOUT}|{wout} 9u")

    scenario = load(files("ma", "ma"))
    ann, bo = hand_plan_of(scenario).routes
    store_hand_plan(None, scenario, [ann._replace(day=1), bo])
    assert asked(files("ma", "vr")) == []
    (question,) = asked(files("do", "vr"))
    assert "Lotte Maes, assistant and days: this has changed both" in question
    load(files("do", "vr"), answers={"changed both": answer})
    assert visits(scenario) == [f"Ann {day} 09:00 Lotte", "Bo 4 09:00 Wout"]
    assert_changes_nothing(files("do", "vr"))


def test_days_that_a_search_found_are_no_change_of_hers():
    scenario = load(sheet(HEAD, LOTTE, WOUT))
    load(sheet(HEAD, LOTTE.replace("Ann Smet", "Bo Jacobs"), WOUT))
    assert {visit.split()[0] for visit in visits(scenario)} == {"Bo"}
