from decimal import Decimal
from io import BytesIO

from django.urls import reverse
from openpyxl import load_workbook
from pypdf import PdfReader

from planning.formats.numbers import euros, percent
from planning.models import Action, Assistant, AuditEntry, Institute, Need, Pupil
from planning.plans.services import store_hand_plan
from planning.studies.queries import Question
from planning.studies.services import read_study
from tests.planning.studies.pages import text_of
from tests.world import add_assistant

HOSTILE = '=1+1 #emph[x] <b>"&'


def download(client, run, route):
    return BytesIO(client.get(reverse(route, args=[run.pk]), {"plan": read_study(run).answers[-1].plan_id}).content)


def pages_of(client, run):
    return [" ".join(page.extract_text().split()) for page in PdfReader(download(client, run, "report_pdf")).pages]


def test_the_pdf_has_the_saving_and_names_no_pupil(as_planner, world, best_plan, answer):
    Institute.objects.update_or_create(pk=1, defaults={"name": HOSTILE, "budget_eur": 20_000})
    first, second = pages_of(as_planner, answer(Question.CURVE))
    year_eur = Decimal("0.4449") * 30 * (world.hand_plan.total_m - best_plan.total_m) / 1000
    assert f"{euros(year_eur)} Saved a year {percent(year_eur / 20_000)} Share of the budget" in first
    assert all(words in first for words in (HOSTILE, "2 of the 4 pupils change assistant", "Other assistants"))
    assert all(words in second for words in ("Ann Aerts", "30 school weeks at €0.4449 a km", "straight lines"))
    assert not any(word in first + second for pupil in Pupil.objects.all() for word in pupil.name.split())
    assert AuditEntry.objects.filter(action=Action.DOWNLOADED).count() == 1


def test_a_large_team_with_long_names_still_fits_on_two_pages(as_planner, world, answer):
    for number in range(40):
        add_assistant(world.scenario, f"N{number}", "Wilhelmina Maximiliana " * 8, 51.2, 3.2)
    store_hand_plan(None, world.scenario, world.hand_plan.routes, has_guessed_days=True)
    run = answer(Question.CURVE, keep_needs=[Need.objects.get(name="autism").pk])
    _first, second = pages_of(as_planner, run)
    assert "The totals and the workbook have all 42." in second
    assert "only what changing assistants saves" in second
    for language in ("nl", "fr"):
        as_planner.cookies["django_language"] = language
        assert len(pages_of(as_planner, run)) == 2


def test_the_workbook_has_the_same_figures_as_numbers(as_planner, world, best_plan, answer):
    Assistant.objects.filter(pk=world.ann.pk).update(code="", name=HOSTILE)
    book = load_workbook(download(as_planner, answer(Question.CURVE), "report_workbook"))
    summary, curve, split, team, _assumptions = ([*sheet.values] for sheet in book)
    saved_km = (round(world.hand_plan.total_m, -2) - round(best_plan.total_m, -2)) / 1000
    assert summary[-1][:5] == ("Saving", None, saved_km, round(saved_km * 30), round(saved_km * 30 * 0.4449))
    assert [row[0] for row in curve[1:]] == ["Now", 0, 1, 2]
    assert sum(row[1] for row in split[1:-1]) == split[-1][1] == round(saved_km, 1)
    assert team[1][:4] == (HOSTILE, 2, 2, 1)
    everything = str([[*sheet.values] for sheet in book])
    assert not any(pupil.name in everything for pupil in Pupil.objects.all())


def test_a_plan_that_teaches_less_is_reported_without_a_saving(as_planner, world, answer):
    world.scenario.assistant_terms.update(hours=[2, 0, 0, 0, 0])
    run = answer(Question.CURVE)
    first, _second = pages_of(as_planner, run)
    assert "so the difference in km is not a saving" in first
    assert "€" not in first
    assert "Fewer km are therefore not a saving" in text_of(as_planner.get(run.get_absolute_url()))


def test_only_a_point_of_a_curve_has_a_report(as_planner, world, answer):
    curve, staffing = answer(Question.CURVE), answer(Question.STAFFING)
    assert as_planner.get(reverse("report_pdf", args=[curve.pk]), {"plan": world.hand_plan.pk}).status_code == 404
    assert as_planner.get(reverse("report_pdf", args=[staffing.pk])).status_code == 404
