from datetime import date
from decimal import Decimal

from django.urls import reverse

from planning.models import Institute, Rate

_FORM = {
    "school_weeks": 36,
    "day_start": "08:45",
    "day_end": "15:30",
    "wednesday_end": "12:00",
    "lunch_start": "12:00",
    "lunch_minutes": 60,
    "period_minutes": 50,
}


def test_settings_are_saved_and_saved_again_in_one_row(as_admin):
    as_admin.post(reverse("institute"), _FORM)
    as_admin.post(reverse("institute"), _FORM | {"name": "Invented"})
    assert list(Institute.objects.values_list("name", "school_weeks")) == [("Invented", 36)]


def test_school_cannot_end_before_it_starts(as_admin):
    response = as_admin.post(reverse("institute"), _FORM | {"day_end": "08:00"})
    assert list(response.context["form"].errors) == ["day_end"]


def test_each_date_has_the_last_rate_that_started(built_ins, as_admin):
    as_admin.post(reverse("rate_add"), {"starts_on": "2026-07-01", "eur_per_km": "0.5"})
    assert Rate.on(date(2025, 6, 30)) is None
    assert [Rate.on(date(2026, *day)).eur_per_km for day in ((6, 30), (7, 1))] == [Decimal("0.4449"), Decimal("0.5")]
