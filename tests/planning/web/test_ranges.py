"""Dates, times, rates and postcodes that can only be slips are refused, with a message."""

from datetime import date, time, timedelta
from decimal import Decimal

import pytest
from django.urls import reverse
from django.utils import timezone

from planning.geo.postcodes import is_plausible_postcode
from planning.models import AuditEntry, Rate, Scenario
from tests.pages import open_form
from tests.world import put_in_force


def test_slips_are_refused_at_their_field(world, as_admin):
    today, scenario = timezone.localdate(), [world.scenario.pk]
    holiday, rate = {"name": "Day off", "first_day": today}, {"starts_on": today, "eur_per_km": "0.45"}
    slips = [
        ("scenario_edit", scenario, {}, "ends_on", date(today.year - 10, 6, 30)),
        ("scenario_edit", scenario, {}, "ends_on", "0027-06-30"),
        ("scenario_copy", scenario, {}, "ends_on", date(today.year + 36, 6, 30)),
        ("rate_add", [], rate, "eur_per_km", "45"),
        ("rate_add", [], rate, "starts_on", "0026-09-01"),
        ("holiday_add", [], holiday, "first_day", date(today.year - 10, 1, 1)),
        ("institute", [], {}, "lunch_start", "01:00"),
        ("institute", [], {}, "day_start", "00:30"),
        ("school_edit", [world.west.pk], {}, "postcode", "900"),
        ("assistant_edit", [*scenario, world.ann.pk], {}, "postcode", "90000"),
    ]
    entries, accepted = AuditEntry.objects.count(), []
    for route, arguments, values, field, slip in slips:
        answer = open_form(as_admin, reverse(route, args=arguments)).send(**values | {field: slip})
        if answer.status_code != 200 or not answer.context["form"].has_error(field, "implausible"):
            accepted.append((route, field))
    assert (accepted, AuditEntry.objects.count()) == ([], entries)


@pytest.mark.parametrize("language", ["en", "nl"])
@pytest.mark.parametrize("typed", ["0,45", "0.45"])
def test_a_rate_is_typed_with_a_comma_or_a_point(as_admin, language, typed):
    as_admin.defaults["HTTP_ACCEPT_LANGUAGE"] = language
    assert 'type="number"' not in as_admin.get(reverse("rate_add")).text
    open_form(as_admin, reverse("rate_add")).send(starts_on=timezone.localdate(), eur_per_km=typed)
    assert Rate.objects.get(starts_on=timezone.localdate()).eur_per_km == Decimal("0.45")


def test_a_stored_value_outside_the_range_does_not_block_other_changes(world, as_admin):
    Scenario.objects.update(ends_on=date(2012, 6, 30))
    open_form(as_admin, reverse("scenario_edit", args=[world.scenario.pk])).send(name="Long ago")
    assert Scenario.objects.get().name == "Long ago"
    assert open_form(as_admin, reverse("institute")).send(lunch_start=time(12, 30)).status_code == 302


def test_a_postcode_is_belgian_or_says_its_country():
    sound, slips = ["9000", "B-2275", "1049", "F-59000", "D 52062", "4524 AB", "NL-4524AB"], ["900", "90000", "B-90000"]
    assert [text for text in [*sound, *slips, "0900", "Gent"] if is_plausible_postcode(text)] == sound


def test_a_year_cannot_end_before_its_last_publication_starts(world, as_planner):
    today = timezone.localdate()
    put_in_force(world.hand_plan, today)
    put_in_force(world.hand_plan, today - timedelta(days=60))
    path = reverse("scenario_edit", args=[world.scenario.pk])
    answer = open_form(as_planner, path).send(ends_on=today - timedelta(days=1))
    assert (list(answer.context["form"].errors), Scenario.objects.get().ends_on) == (["ends_on"], date(2027, 6, 30))
    assert open_form(as_planner, path).send(ends_on=today, agreed_end=today).status_code == 302
