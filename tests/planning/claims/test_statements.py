import io
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from planning.claims.services import strike_day
from planning.claims.statements import Month
from planning.models import Rate, School, Workday
from tests.planning.visits.helpers import pages_of, publish_routes, text_of
from tests.planning.visits.year import end_year, holiday
from tests.world import route

NOVEMBER = date(2026, 11, 1)
MONDAY_M, THURSDAY_M, BART_M = 2403 + 23_760 + 25_038, 2 * 2403, 25_727 + 23_760 + 2404


def statement(world):
    return Month(NOVEMBER).statement_of(world.ann)


def days(world):
    return [drive.day.day for drive in statement(world).drives]


def rows_of(response, sheet=0):
    return list(openpyxl.load_workbook(io.BytesIO(response.content)).worksheets[sheet].values)


def test_a_month_counts_each_planned_day_at_the_rate(published):
    found = statement(published)
    assert days(published) == [2, 5, 9, 12, 16, 19, 23, 26, 30]
    assert found.distance_m == 5 * MONDAY_M + 4 * THURSDAY_M
    assert found.amount_eur == Decimal("122.45")


def test_holidays_and_days_after_the_school_year_do_not_count(published):
    holiday(date(2026, 10, 30), date(2026, 11, 5), "Autumn")
    end_year(date(2026, 11, 23))
    assert days(published) == [9, 12, 16, 19, 23]


def test_each_day_follows_the_version_in_force(published):
    publish_routes(published, date(2026, 11, 12), route(published.ann, 4, published.pia))
    assert days(published) == [2, 5, 9, 13, 20, 27]
    assert statement(published).distance_m == 2 * MONDAY_M + 4 * THURSDAY_M


def test_each_day_takes_the_rate_of_its_date(published):
    Rate.objects.create(starts_on=date(2026, 11, 26), eur_per_km=Decimal("0.5"))
    Rate.objects.create(starts_on=date(2026, 12, 1), eur_per_km=Decimal(9))
    assert statement(published).charges == [
        (Decimal("0.4449"), "car", 4 * MONDAY_M + 3 * THURSDAY_M),
        (Decimal("0.5"), "car", MONDAY_M + THURSDAY_M),
    ]


def test_days_without_a_rate_are_flagged_and_not_paid_at_a_guess(published, as_assistant):
    Rate.objects.all().delete()
    assert statement(published).amount_eur == 0
    assert "Some days have no rate" in text_of(as_assistant.get(reverse("my_statement")))
    assert "without a rate" in pages_of(as_assistant.get(f"/statement/{published.ann.pk}.pdf").content)[0]


def test_a_weekend_needs_no_rate(published):
    Rate.objects.all().delete()
    Rate.objects.create(starts_on=date(2026, 11, 2), eur_per_km=Decimal("0.5"))
    assert not statement(published).lacks_rate


def test_she_strikes_and_restores_a_day(published, as_assistant):
    whole = statement(published).distance_m
    for _ in range(2):
        response = as_assistant.post(reverse("strike_day"), {"strike": "2026-11-09"}, follow=True)
    assert "Mon 9 Nov Not driven" in text_of(response)
    assert (statement(published).distance_m, statement(published).days_driven) == (whole - MONDAY_M, 8)
    as_assistant.post(reverse("strike_day"), {"restore": "2026-11-09"})
    assert statement(published).distance_m == whole


def test_only_a_planned_day_of_her_own_can_be_struck(published, as_assistant, assistant):
    response = as_assistant.post(reverse("strike_day"), {"strike": "2026-11-10"}, follow=True)
    assert "nothing to strike" in text_of(response)
    with pytest.raises(PermissionDenied):
        strike_day(assistant, published.bart, date(2026, 11, 10))
    assert not Workday.objects.filter(is_struck=True).exists()


def test_her_pdf_and_spreadsheet_agree_and_name_no_pupil(published, as_assistant):
    School.objects.filter(code="S1").update(name="=1+1")
    strike_day(None, published.ann, date(2026, 11, 2))
    found, url = statement(published), f"/statement/{published.ann.pk}"
    (page,) = pages_of(as_assistant.get(f"{url}.pdf?month=2026-11").content)
    assert f"Allowance €{found.amount_eur}" in page
    assert "Mon 2 Nov Not driven" in page
    rows = rows_of(as_assistant.get(f"{url}.xlsx?month=2026-11"))
    drives = [row for row in rows if isinstance(row[0], datetime)]
    assert [row[1:4] for row in drives[:2]] == [
        ("=1+1 › East School", "Not driven", 0),
        ("=1+1", None, THURSDAY_M / 1000),
    ]
    assert rows[-1][3:6] == (found.distance_m / 1000, None, float(found.amount_eur))
    assert round(sum(row[5] for row in drives), 2) == float(found.amount_eur)
    assert "Pia" not in f"{page}{rows}"


def test_a_statement_is_hers_and_the_admins_alone(published, as_assistant, as_other_assistant, as_planner, as_admin):
    clients = as_assistant, as_other_assistant, as_planner, as_admin
    assert [client.get(f"/statement/{published.ann.pk}.xlsx").status_code for client in clients] == [200, 404, 404, 200]


def test_an_admin_gets_all_assistants_in_one_sheet(published, as_admin):
    strike_day(None, published.bart, date(2026, 11, 3))
    response = as_admin.get(reverse("statements_sheet"))
    ann_m, bart_m = 5 * MONDAY_M + 4 * THURSDAY_M, 3 * BART_M
    assert [row[:5] for row in rows_of(response)[-3:]] == [
        ("T1", "Ann Aerts", 9, 0, ann_m / 1000),
        ("T2", "Bart Baert", 3, 1, bart_m / 1000),
        ("Total approved", None, 0, 0, 0),
    ]
    assert rows_of(response, 2)[-1][:4] == ("Total not submitted", 12, 1, (ann_m + bart_m) / 1000)
    assert len(rows_of(response, 1)) == 1 + 9 + 4


def test_totals_stay_true_when_an_assistant_is_gone(published, as_admin):
    strike_day(None, published.bart, date(2026, 11, 3))
    before = as_admin.get(reverse("statements")).context["totals"]
    published.bart.delete()
    response = as_admin.get(reverse("statements"))
    assert (response.context["totals"], "Erased assistant" in text_of(response)) == (before, True)


def test_a_month_without_visits_has_a_page_and_files(published, as_assistant):
    assert "no planned visits" in text_of(as_assistant.get(reverse("my_statement"), {"month": "2026-01"}))
    assert (
        "Allowance €0.00" in pages_of(as_assistant.get(f"/statement/{published.ann.pk}.pdf?month=2026-01").content)[0]
    )
    assert as_assistant.get(reverse("my_statement"), {"month": "2026-13"}).status_code == 404
