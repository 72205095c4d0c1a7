from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone

from planning.formats.sheets import files as sheet_files
from planning.formats.sheets.files import File
from planning.imports import views
from planning.imports.services import drop_stale_uploads
from planning.models import Campus, Run, Scenario, School, Upload, UploadedFile
from planning.plans.queries import hand_plan_of
from planning.tasks import perform_run
from tests.pages import open_form
from tests.planning.imports.looking import cells, visits
from tests.workbooks import csv_file, csv_files, flat, institute, load, table

pytestmark = pytest.mark.usefixtures("built_ins")

# As the ministry publishes it: a BOM, bare CR line ends, rows one field short, and 0, 0 for no position.
CAMPUSES = File(
    "data.csv",
    (
        "\ufeffschoolnummer;intern_vplnummer;net;naam;straat;huisnummer;postcode;gemeente;lx;ly;e-mail;fax\r"
        "18;1;GO;De Linde;Schoolstraat;24;1000;Brussel;148311;171089;two@example.org of three@example.org\r"
        "18;2;GO;De Linde;Kerkstraat;2;3000;Leuven;0;0;\r"
    ).encode(),
)


def upload(client, files, url="import_new"):
    data = {"name": "2026", "files": [SimpleUploadedFile(*file) for file in files]}
    return client.post(reverse(url), data, follow=True)


def test_several_files_are_previewed_before_anything_is_saved(as_planner):
    page = upload(as_planner, csv_files(institute()))
    assert [(among.kind, len(among.added)) for among in page.context["changes"].lists] == [
        ("pupils", 3),
        ("assistants", 2),
        ("schools", 2),
    ]
    assert not Scenario.objects.exists()

    answer = as_planner.post(page.request["PATH_INFO"])

    assert answer.url == Scenario.objects.get(name="2026").get_absolute_url()
    assert not UploadedFile.objects.exists()


def test_the_school_years_name_is_filled_in_while_it_is_free(as_planner):
    assert as_planner.get(reverse("import_new")).context["form"]["name"].value() == "2026-27"
    Scenario.objects.create(name="2026-27")
    assert as_planner.get(reverse("import_new")).context["form"]["name"].value() == ""


def test_a_file_with_errors_cannot_be_loaded(as_planner):
    page = upload(as_planner, [csv_file("Schools", [["name", "postcode"], ["De Linde", "<b>{{7}}</b>"]])])

    assert "Schools.csv, row 2, column B (postcode)" in page.text
    assert "&lt;b&gt;{{7}}&lt;/b&gt;" in page.text
    assert as_planner.post(page.request["PATH_INFO"]).status_code == 200
    assert not Scenario.objects.exists()


def test_her_own_layout_is_matched_once(as_planner):
    files = [csv_file("Blad1", table("Wie|Waar|Postcode|Zorg\nZoë|De Linde|1800|autsime"))]
    upload(as_planner, files)
    url = reverse("import_match", args=[Upload.objects.get().pk])

    def choose(*meanings):
        questions = zip(as_planner.get(url).context["form"].questions, meanings, strict=False)
        return {one.choice.name: [*one.finding.choices].index(meaning) + 1 for one, meaning in questions}

    assert as_planner.post(url, choose("pupils")).url == url
    page = as_planner.post(url, choose("pupils", "name", "school", "school_postcode", "need"), follow=True)
    as_planner.post(page.request["PATH_INFO"], {page.context["open_questions"][0].choice.name: "1"})
    as_planner.post(page.request["PATH_INFO"])

    terms = load(files, "2027").pupil_terms.get()
    assert (terms.pupil.name, terms.enrolment.school.postcode, terms.need.name) == ("Zoë", "1800", "autism")


def test_an_upload_is_its_owners_alone_and_goes_when_stale(as_planner, as_admin):
    url = upload(as_planner, csv_files(institute())).request["PATH_INFO"]

    assert as_admin.post(url).url == reverse("import_new")
    Upload.objects.update(created_at=timezone.now() - timedelta(hours=3))
    assert as_planner.get(url).url == reverse("import_new")
    drop_stale_uploads()
    assert (UploadedFile.objects.count(), Scenario.objects.count()) == (0, 0)


def test_the_workbook_downloads_with_the_chosen_plan(as_planner, world):
    answer = as_planner.get(reverse("export_plan_workbook", args=[world.hand_plan.pk]))

    assert cells([File("a.xlsx", answer.content)])["Plan"][2][:4] == ["T1", "mon", 2, "P3"]


def test_schools_are_picked_from_the_campus_list(as_planner):
    upload(as_planner, [CAMPUSES], "campus_list_upload")
    assert (Campus.objects.count(), School.objects.count(), Scenario.objects.count()) == (2, 0, 0)

    for code in ("18-1", "18-2", "18-1"):
        as_planner.post(reverse("campus_list"), {"pick": code})

    brussels, leuven = School.objects.all()
    assert (brussels.street, brussels.position_source) == ("Schoolstraat 24", "campus_list")
    assert brussels.point == pytest.approx((50.85020, 4.34477), abs=2e-5)
    assert leuven.position_source == "postcode"


def test_a_pupil_can_name_a_campus_by_its_code():
    pupils = csv_file("Pupils", table("name|school|level|need|visits|hours\nZoë|18-1|primary|autism|1|1"))

    load([CAMPUSES, pupils], "2026")

    assert list(School.objects.values_list("code", "position_source")) == [("18-1", "campus_list")]


def test_another_file_is_not_taken_for_the_campus_list(as_planner):
    page = upload(as_planner, csv_files(institute()), "campus_list_upload")

    assert "with the columns schoolnummer" in page.text
    assert not School.objects.exists()


def test_an_answer_is_shown_before_it_is_loaded_and_is_remembered(as_planner):
    files = [csv_file("Blad1", table("Leerling|School|Postcode school|Uren|Bezoeken\nZoë|De Linde|1800|4|2"))]
    page = upload(as_planner, files)
    url, (question,) = page.request["PATH_INFO"], page.context["form"].questions

    page = as_planner.post(url, {question.choice.name: "2"}, follow=True)
    assert (page.context["samples"][0].rows, Scenario.objects.count()) == (
        [(2, ["Zoë", "De Linde", "unspecified", "unspecified", "2", "2"])],
        0,
    )
    as_planner.post(url, {question.choice.name: "2"})

    assert Scenario.objects.get().has_clock
    assert load(files, "2027").pupil_terms.get().hours == 2


def test_a_pupil_who_was_added_since_the_preview_is_not_taken_out(as_planner):
    scenario = load(csv_files(institute()), "2026")
    files = [SimpleUploadedFile(*csv_file("Pupils", institute()["Pupils"][:3]))]
    form = open_form(as_planner, as_planner.post(reverse("import", args=[scenario.pk]), {"files": files}).url, 1)
    newcomer = table("name|school|level|need|visits|hours\nNoor Nys|S1|primary|autism|1|1")
    load([csv_file("Pupils", newcomer)], "2026")

    page = form.send(remove_absent="on")

    assert ("Noor Nys is not in this file" in page.text, scenario.pupil_terms.count()) == (True, 4)


def test_the_search_for_days_is_left_to_the_worker(as_planner, monkeypatch):
    monkeypatch.setattr(views, "dispatch", lambda run: None)
    as_planner.post(upload(as_planner, [csv_file("Blad1", flat())]).request["PATH_INFO"])
    run, rough = Run.objects.get(), hand_plan_of(Scenario.objects.get())
    assert (run.status, rough.unserved) == ("queued", ())

    perform_run(run.pk)

    plan = hand_plan_of(run.scenario)
    assert (Run.objects.get().status, plan.revision > rough.revision, plan.faults, plan.unserved) == (
        "done",
        True,
        (),
        (),
    )


def test_an_upload_is_unpacked_once_and_a_cell_is_mended_on_the_page(as_planner, monkeypatch):
    page = upload(as_planner, [csv_file("Schools", table("name|postcode|playtime\nDe Linde|9000|10u-10u2"))])
    monkeypatch.setattr(sheet_files, "_sheets_in", None)
    url, (question,) = page.request["PATH_INFO"], page.context["open_questions"]
    as_planner.post(url, {question.text.name: "10.05 uur – 10.20 uur", "answer": "1"})
    as_planner.post(url)
    assert School.objects.get().playtimes == [[None, 605, 620]]


def test_a_file_that_cannot_be_opened_is_refused_at_the_form(as_planner):
    assert "a.pdf: Expected an xlsx" in upload(as_planner, [File("a.pdf", b"%PDF-1.7")]).text
    assert not Upload.objects.exists()


def test_forms_read_times_by_the_same_grammar_and_a_typed_week_keeps_its_starts(as_planner):
    scenario = load(institute())
    School.objects.update(lunch_start="11:45")
    zoe, helene = scenario.enrolments.get(pupil__code="P1"), scenario.assistant_terms.first().assistant
    open_form(as_planner, reverse("pupil_edit", args=[scenario.pk, zoe.pupil_id])).send(
        not_during="ma, do 1:15-2:05; vr vm"
    )
    zoe.refresh_from_db()
    assert zoe.not_during == [[0, 795, 845], [3, 795, 845], [4, 0, 705]]
    open_form(as_planner, reverse("hand_week", args=[scenario.pk, helene.pk])).send(**{"day-3-0": "10u25 Zoë Peeters"})
    assert "Hélène 3 10:25 Zoë" in visits(scenario)


def test_an_unknown_sheet_and_its_columns_are_settled_in_the_preview(as_planner):
    page = upload(as_planner, [csv_file("Blad1", table("Wat|Waar\nDe Linde|Kerkstraat 1, 9000 Gent"))])
    url = page.request["PATH_INFO"]
    for part, meaning in (("Expected a table", "schools"), ("“Wat”", "name"), ("“Waar”", "address")):
        question = next(one for one in page.context["open_questions"] if part in one.finding.text)
        page = as_planner.post(url, {question.choice.name: [*question.finding.choices].index(meaning) + 1}, follow=True)
    as_planner.post(url)
    assert School.objects.values_list("name", "postcode").get() == ("De Linde", "9000")
