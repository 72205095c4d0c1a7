import io
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from django.urls import reverse
from pypdf import PdfReader

from planning.formats.charts import sketch_route
from planning.formats.pdf import render_pdf
from planning.models import Assistant, AuditEntry, Pupil, School
from planning.plans.roster_files import rosters_pdf
from planning.plans.rosters import roster_of
from tests.planning.visits.helpers import new_plan, pages_of
from tests.world import add_assistant, add_pupil, add_school, put_in_force, route


def pdf_of_ann(world, plan=None):
    plan = plan or world.hand_plan
    return rosters_pdf(plan, [roster_of(plan, world.ann.pk)])


def week_of(world, visits_a_day):
    address = {"street": "Leuvensesteenweg 123", "postcode": "3070", "town": "Kortenberg"}
    schools = [
        add_school(f"X{n}", f"Vrije Basisschool {n}", 50.9, 4.4 + n / 50, **address) for n in range(visits_a_day)
    ]
    days = [[add_pupil(world.scenario, f"{d}{s.code}", f"Pupil {d}{s.code}!", s) for s in schools] for d in range(5)]
    return new_plan(world, *(route(world.ann, day, *pupils) for day, pupils in enumerate(days)))


def test_a_roster_has_times_addresses_km_and_date_but_no_need_or_home(published):
    Assistant.objects.update(street="Thuisstraat 7")
    (page,) = pages_of(pdf_of_ann(published))
    for expected in (
        "Ann Aerts",
        "Published from 1 September 2026",
        "printed on 16 November 2026",
        "09:50–11:30 Rosa Raes",
        "Kerkstraat 2, 3000 Leuven",
        "23.8 km",
        "estimated from straight lines",
    ):
        assert expected in page
    assert not re.search("autism|hearing|primary|Thuisstraat|Bart|Quinten", page)


def test_a_plan_that_is_put_back_is_printed_with_its_latest_date(published):
    put_in_force(new_plan(published), date(2026, 12, 1))
    put_in_force(published.hand_plan, date(2027, 1, 4))
    assert "Published from 4 January 2027" in pages_of(pdf_of_ann(published))[0]


def test_a_very_long_word_stays_in_its_column(world):
    Pupil.objects.filter(pk=world.rosa.pk).update(name="W" * 60)
    lines = PdfReader(io.BytesIO(pdf_of_ann(world))).pages[0].extract_text(extraction_mode="layout")
    pieces = re.findall("W{2,}", lines)
    assert len("".join(pieces)) == 60
    assert max(map(len, pieces)) < 20


def test_a_mark_of_direction_in_a_street_does_not_reverse_the_postcode(world):
    School.objects.filter(pk=world.west.pk).update(street="Schoolstraat\u202e 1")
    assert "Schoolstraat 1, 1800 Vilvoorde" in pages_of(pdf_of_ann(world))[0]


def test_an_unpublished_plan_says_so(world):
    assert "Plan, not published" in pages_of(pdf_of_ann(world))[0]


def test_a_week_of_twenty_five_schools_fits_one_a4_page(world):
    (page,) = PdfReader(io.BytesIO(pdf_of_ann(world, week_of(world, 5)))).pages
    assert (round(page.mediabox.width), round(page.mediabox.height)) == (595, 842)


@pytest.mark.parametrize(
    ("visits_a_day", "name"), [(4, "VAN DEN BOSSCHE MOHAMMED"), (3, "Marie-Louise Van den Broeck-Vermeulen")]
)
def test_long_names_keep_an_ordinary_week_on_one_page(world, visits_a_day, name):
    plan = week_of(world, visits_a_day)
    Pupil.objects.update(name=name)
    School.objects.update(name=f"Basisschool {name}")
    assert len(pages_of(pdf_of_ann(world, plan))) == 1


def test_a_very_full_week_flows_on_and_loses_no_visit(world):
    pages = pages_of(pdf_of_ann(world, week_of(world, 14)))
    assert len(pages) > 1
    assert all("Ann Aerts" in page for page in pages)
    assert len(set(re.findall(r"Pupil \w+!", " ".join(pages)))) == 70


@pytest.mark.parametrize(
    "name",
    [
        "Çağla Yıldırım",
        "Łukasz Żółć",
        "Αλέξανδρος Παπάς",
        "Дмитрий Щукин",
        "Անահիտ",
        "ნინო",
        '#panic("x") *a* $b$',
        "<b>{{7*7}}</b> \\ @x",
    ],
)
def test_names_come_out_as_typed(world, name):
    Pupil.objects.update(name=name)
    assert name in pages_of(pdf_of_ann(world))[0]


def test_an_arabic_name_is_set_from_right_to_left(world):
    Pupil.objects.update(name="محمد علي")
    left_to_right = PdfReader(io.BytesIO(pdf_of_ann(world))).pages[0].extract_text(extraction_mode="layout")
    assert "محمد علي"[::-1] in left_to_right


def test_threads_do_not_mix_their_documents():
    def title_of(number):
        data = dict.fromkeys(("name", "code", "institute", "printed", "struck"), "x\x00\ud800") | {
            key: ["a", "b", "c", "d"] for key in ("header", "totals", "allowance", "notes", "signatures")
        }
        pdf = render_pdf("statement", data | {"title": f"Title {number}", "drives": [], "charges": []})
        return PdfReader(io.BytesIO(pdf)).metadata.title

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(title_of, range(8))) == [f"Title {number}" for number in range(8)]


def test_marks_of_a_sketch_do_not_cover_each_other():
    svg = sketch_route((50.9, 4.4), [(50.9, 4.4), (51.0, 4.7), (51.0, 4.7001)], "#123456")
    points = [complex(float(x), float(y)) for x, y in re.findall(r"translate\((\S+) (\S+)\)", svg)]
    assert len(points) == 4
    assert min(abs(a - b) for index, a in enumerate(points) for b in points[:index]) > 15.8


def test_a_planner_downloads_all_rosters_with_a_page_for_each_assistant(world, as_planner):
    response = as_planner.get(reverse("rosters_pdf", args=[world.hand_plan.pk]))
    assert [page[:10] for page in pages_of(response.content)] == ["Ann Aerts ", "Bart Baert"]
    assert AuditEntry.objects.first().action == "downloaded"


def test_rosters_that_are_set_in_parts_come_out_whole_and_in_order(world):
    for number in range(39):
        add_assistant(world.scenario, f"U{number:02}", f"Colleague {number:02}", 50.9, 4.5)
    pdf = rosters_pdf(new_plan(world, *world.hand_plan.routes))
    names = ["Ann Aerts", "Bart Baert", *(f"Colleague {number:02}" for number in range(39))]
    assert [page[: len(name)] for page, name in zip(pages_of(pdf), names, strict=True)] == names
    assert PdfReader(io.BytesIO(pdf)).metadata.title == "Rosters"


def test_an_assistant_downloads_only_her_own_published_roster(published, as_assistant):
    w, draft = published, new_plan(published, *published.hand_plan.routes)
    asked = [(w.hand_plan, w.ann), (w.hand_plan, w.bart), (draft, w.ann)]
    urls = [reverse("roster_pdf", args=[plan.pk, assistant.pk]) for plan, assistant in asked]
    assert [as_assistant.get(url).status_code for url in urls] == [200, 404, 404]
    assert as_assistant.get(reverse("rosters_pdf", args=[w.hand_plan.pk])).status_code == 403
