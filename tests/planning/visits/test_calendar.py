from datetime import date
from itertools import permutations

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse
from django.utils import translation

from planning.formats.school_holidays import COMMUNITIES, official_breaks
from planning.models import Holiday
from planning.visits.holidays import fill_holidays
from tests.planning.visits.helpers import text_of
from tests.planning.visits.year import holiday


def ranges(school_year, community="Flemish"):
    return [f"{entry.first_day:%d/%m}-{entry.last_day:%d/%m}" for entry in official_breaks(school_year, community)]


def test_flemish_holidays_are_those_that_schools_published():
    assert ranges(2025) == [
        *("27/10-02/11", "11/11-11/11", "22/12-04/01", "16/02-22/02", "06/04-19/04"),
        *("01/05-01/05", "14/05-14/05", "15/05-15/05", "25/05-25/05", "01/07-31/08"),
    ]


@pytest.mark.parametrize(
    ("school_year", "expected"),
    [(2020, "02/11-08/11"), (2021, "27/12-09/01"), (2018, "08/04-22/04"), (2024, "07/04-21/04")],
    ids=["1 November on a Sunday", "Christmas at the weekend", "late Easter", "late Easter again"],
)
def test_the_exceptions_of_the_flemish_decree_hold(school_year, expected):
    assert expected in ranges(school_year)


@pytest.mark.parametrize("community", COMMUNITIES)
def test_every_community_has_its_holidays_named_in_the_readers_language(community):
    with translation.override("nl"):
        assert "Kerstvakantie" in [entry.name for entry in official_breaks(2026, community)]


@pytest.mark.parametrize("community", COMMUNITIES)
@pytest.mark.parametrize(("filled_in", "read_in"), list(permutations(["en", "nl", "fr"], 2)))
def test_official_holidays_are_shown_in_the_readers_language_and_others_as_typed(community, filled_in, read_in):
    with translation.override(filled_in):
        stored = [Holiday(name=entry.name) for entry in official_breaks(2029, community)]
    with translation.override(read_in):
        assert sorted(map(str, stored)) == sorted(entry.name for entry in official_breaks(2029, community))
        assert str(Holiday(name="Studiedag")) == "Studiedag"


def test_filling_in_twice_adds_nothing_and_keeps_the_admins_own(as_admin, set_today):
    set_today(date(2025, 9, 1))
    holiday(date(2025, 10, 24), date(2025, 11, 3), "Long autumn")
    answers = [
        text_of(as_admin.post(reverse("holidays_fill"), {"school_year": 2025, "community": "Flemish"}, follow=True))
        for _ in range(2)
    ]
    assert "9 holidays were added." in answers[0]
    assert "already has all" in answers[1]
    assert (Holiday.objects.count(), Holiday.objects.first().name) == (10, "Long autumn")


def test_filling_in_the_wrong_community_is_undone_without_harm_to_the_right_one(as_admin):
    def dates():
        return set(Holiday.objects.values_list("first_day", "last_day"))

    own = holiday(date(2026, 10, 2), date(2026, 10, 2), "Study day")
    fill_holidays(None, 2026, "French")
    fill_holidays(None, 2026, "Flemish")
    assert "French Community, 2026–2027 Undo" in text_of(as_admin.get(reverse("school_calendar")))
    as_admin.post(reverse("holidays_unfill"), {"filling": "2026/French"})
    assert dates() == {entry[1:] for entry in official_breaks(2026, "Flemish")} | {(own.first_day, own.last_day)}
    as_admin.post(reverse("holidays_unfill"), {"filling": "2026/Flemish"})
    assert list(Holiday.objects.all()) == [own]


def test_an_admin_adds_edits_and_removes_a_holiday(as_admin):
    as_admin.post(reverse("holiday_add"), {"name": "Study day", "first_day": "2026-11-19"})
    holiday = Holiday.objects.get(first_day=date(2026, 11, 19), last_day=date(2026, 11, 19))
    data = {"name": "Study days", "first_day": "2026-11-19", "last_day": "2026-11-20"}
    as_admin.post(reverse("holiday_edit", args=[holiday.pk]), data)
    assert Holiday.objects.values_list("name", "last_day").get() == ("Study days", date(2026, 11, 20))
    as_admin.post(reverse("holiday_remove", args=[holiday.pk]))
    assert not Holiday.objects.exists()


@pytest.mark.parametrize(
    ("first", "last", "field"),
    [
        ("2026-11-19", "2026-11-18", "last_day"),
        ("2026-11-19", "2062-11-20", "last_day"),
        ("9999-12-31", "", "first_day"),
        ("", "", "first_day"),
        ("", "2026-11-18", "first_day"),
    ],
)
def test_a_wrong_range_is_refused_beside_its_field(as_admin, first, last, field):
    response = as_admin.post(reverse("holiday_add"), {"name": "Break", "first_day": first, "last_day": last})
    assert list(response.context["form"].errors) == [field]
    assert not Holiday.objects.exists()


def test_a_planner_does_not_edit_the_calendar(planner):
    with pytest.raises(PermissionDenied):
        fill_holidays(planner, 2026)
