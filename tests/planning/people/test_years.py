"""A school year's first day, last day and holidays."""

from datetime import UTC, date, datetime, time
from importlib import import_module

import pytest
from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command
from django.urls import reverse

from planning.formats.school_holidays import community_of, official_breaks, official_year
from planning.models import Holiday, Institute, PlanKind, Publication, Scenario, School, Visit
from planning.people.years import save_scenario
from planning.plans.queries import hand_plan_of
from planning.plans.services import store_plan
from planning.scenarios.years import passed_holidays, renew_revision
from planning.studies.copies import copy_scenario
from planning.timetable.publishing import Concern
from planning.timetable.taking import publish_plan
from tests.planning.visits.helpers import text_of
from tests.world import put_in_force

FIRST, LAST, TODAY = date(2026, 9, 1), date(2027, 6, 30), date(2026, 11, 16)
AUTUMN_MONDAY, CARNIVAL_MONDAY = date(2026, 11, 2), date(2027, 2, 8)


@pytest.fixture(autouse=True)
def today_is(time_machine):
    def move_to(day):
        time_machine.move_to(datetime.combine(day, time(9), UTC))

    move_to(TODAY)
    return move_to


@pytest.fixture
def year(world):
    publish_plan(None, world.hand_plan, FIRST)
    return Scenario.objects.get()


def moved_to_friday(plan):
    routes = (*plan.routes[:-1], plan.routes[-1]._replace(day=4))
    return store_plan(plan.scenario, plan.snapshot, routes, PlanKind.SOLVED)


def dates():
    return list(Scenario.objects.order_by("pk").values_list("starts_on", "ends_on"))


def has_visits(day):
    return Visit.objects.filter(day=day).exists()


def copied_plan(world, ends_on=None, name="What if"):
    return hand_plan_of(copy_scenario(None, world.scenario, name, 2, ends_on))


def edit(client, scenario, **changes):
    data = {"name": scenario.name, "min_day_gap": 2, "starts_on": scenario.starts_on or "", "ends_on": scenario.ends_on}
    return client.post(reverse("scenario_edit", args=[scenario.pk]), data | changes)


def old_version(plan, starts_on):
    Publication.objects.create(plan=plan, version=Publication.objects.count() + 1, starts_on=starts_on)


def upgrade():
    import_module("planning.migrations.0011_dates_of_school_years").make_school_years(apps, None)


@pytest.mark.parametrize(
    ("community", "first", "last"),
    [("Flemish", FIRST, LAST), ("French", date(2026, 8, 24), date(2027, 7, 2)), ("German", FIRST, LAST)],
)
def test_each_community_has_its_own_first_and_last_day(community, first, last):
    assert official_year(2026, community) == (first, last)


@pytest.mark.parametrize(
    ("postcodes", "community"),
    [
        ("9000 3000 5000", "Flemish"),
        ("9000 1300 B-5000", "French"),
        ("4700 4780 4960", "German"),
        ("1000 1030 1800", "Flemish"),
        ("1000", "French"),
        ("", "Flemish"),
    ],
)
def test_the_community_is_where_most_schools_lie(postcodes, community):
    assert community_of((postcode, None, None) for postcode in postcodes.split()) == community


def test_a_school_without_a_postcode_counts_by_its_position():
    assert community_of([("", 50.47, 4.87), ("", None, None)]) == "French"


def test_publishing_gives_a_scenario_its_year_and_holidays(year):
    assert dates() == [(FIRST, LAST)]
    assert list(Holiday.objects.values_list("first_day", "last_day")) == [
        entry[1:] for entry in official_breaks(2026, "Flemish")
    ]
    mondays = TODAY, AUTUMN_MONDAY, date(2027, 7, 5), date(2031, 1, 13)
    assert list(map(has_visits, mondays)) == [True, False, False, False]


def test_the_command_line_takes_the_community_from_the_schools_and_says_so(world, capsys):
    School.objects.update(postcode="5000")
    call_command("publish", "--scenario", "2026-27", "--from", "2027-01-11")
    assert "2026-08-24 to 2027-07-02, with the holidays of the French Community" in capsys.readouterr().out
    assert (Institute.load().community, has_visits(CARNIVAL_MONDAY)) == ("French", True)


def test_a_holiday_that_the_admin_removed_stays_away(world, year):
    Holiday.objects.filter(first_day=CARNIVAL_MONDAY).delete()
    publish_plan(None, moved_to_friday(copied_plan(world)), TODAY, Concern.values)
    assert not Holiday.objects.filter(first_day=CARNIVAL_MONDAY).exists()


def test_a_plan_published_in_summer_starts_with_the_coming_year(world, as_planner, today_is):
    today_is(date(2026, 8, 10))
    page = text_of(as_planner.post(reverse("take_plan", args=[world.hand_plan.pk]), follow=True))
    assert "The school year runs from 1 September 2026 to 30 June 2027" in page
    assert publish_plan(None, world.hand_plan, date(2026, 8, 17)).starts_on == FIRST


def test_in_august_fill_in_offers_the_coming_year_of_the_own_community(as_admin, today_is):
    Institute(pk=1, community="German").save()
    today_is(date(2026, 8, 24))
    form = as_admin.get(reverse("school_calendar")).context["form"]
    assert form.initial == {"school_year": 2026, "community": "German"}


@pytest.mark.parametrize("day", ["2062-01-09", "2006-01-09"])
def test_an_absurd_date_is_refused_with_its_cause_even_anyway(world, day):
    with pytest.raises(CommandError, match=f"--from {day}: Choose a date within two years") as caught:
        call_command("publish", "--scenario", "2026-27", "--from", day, "--anyway")
    assert (caught.value.returncode, Publication.objects.count(), dates()) == (2, 0, [(None, None)])


def test_a_refused_plan_leaves_no_year_behind(world):
    world.ann.terms.get().qualifications.clear()
    renew_revision(world.scenario)
    with pytest.raises(ValidationError, match="break rules"):
        publish_plan(None, world.hand_plan, TODAY)
    assert (dates(), Holiday.objects.count()) == ([(None, None)], 0)


def test_a_what_if_is_published_into_the_year_that_holds_the_date_and_stays_a_what_if(world, year):
    publication = publish_plan(None, plan := moved_to_friday(copied_plan(world)), TODAY, Concern.values)
    assert (publication.year, dates()) == (year, [(FIRST, LAST), (None, LAST)])
    assert Scenario.objects.get(pk=plan.scenario_id).is_what_if


def test_next_years_plan_is_offered_from_its_first_day_and_cannot_replace_this_years(world, year, as_planner):
    plan = copied_plan(world, date(2028, 6, 30))
    assert as_planner.get(reverse("take_plan", args=[plan.pk])).context["day"] == date(2027, 9, 1)
    with pytest.raises(ValidationError, match="school year that starts on 1 September 2027"):
        publish_plan(None, plan, TODAY, accept=Concern.values)
    publish_plan(None, plan, date(2027, 9, 1))
    assert dates() == [(FIRST, LAST), (date(2027, 9, 1), date(2028, 6, 30))]
    assert not has_visits(date(2027, 11, 1))
    assert "would overlap with 2026-27" in text_of(edit(as_planner, Scenario.objects.first(), starts_on=LAST))


def test_ending_the_year_yesterday_says_what_stops_and_asks(year, planner, as_planner, today_is):
    today_is(date(2027, 6, 21))
    as_planner.force_login(planner)
    page = text_of(edit(as_planner, year, ends_on="2027-06-20"))
    assert "All visits would stop from 21 June 2027" in page
    assert "School days lost: 8. Pupils: 4. Assistants: 2." in page
    assert "Yes, end the school year on 20 June 2027" in page
    page = text_of(edit(as_planner, year, ends_on="2027-06-13", agreed_end="2027-06-20"))
    assert "changes the hours and km since 14 June 2027" in page
    assert dates() == [(FIRST, LAST)]
    edit(as_planner, year, ends_on="2027-06-20", agreed_end="2027-06-20")
    assert (dates(), has_visits(date(2027, 6, 21))) == ([(FIRST, date(2027, 6, 20))], False)
    edit(as_planner, Scenario.objects.get(), ends_on=LAST)
    assert has_visits(date(2027, 6, 28))


def test_bringing_past_days_back_asks_too(year, today_is):
    Scenario.objects.update(ends_on=date(2026, 11, 8))
    with pytest.raises(ValidationError, match="hours and km since 9 November 2026"):
        save_scenario(None, year)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ends_on": ""}, "needs a last day"),
        ({"ends_on": "2031-06-30"}, "in a later school year"),
        ({"starts_on": "2026-09-02"}, "cannot start after that"),
    ],
)
def test_a_running_year_keeps_its_bounds(year, as_planner, change, cause):
    assert cause in text_of(edit(as_planner, year, **change))
    assert dates() == [(FIRST, LAST)]


def test_another_community_changes_only_what_is_to_come(year, as_admin):
    form = as_admin.get(reverse("institute")).context["form"]
    data = {field.name: field.value() for field in form.unfolded() if field.value() is not None}
    assert as_admin.post(reverse("institute"), data | {"community": "French"}).status_code == 302
    assert dates() == [(FIRST, date(2027, 7, 2))]
    mondays = date(2026, 10, 19), AUTUMN_MONDAY, CARNIVAL_MONDAY, date(2027, 2, 22)
    assert list(map(has_visits, mondays)) == [True, False, True, False]


def test_an_upgrade_gives_a_running_year_its_holidays_from_that_day_and_today_offers_the_rest(
    world, planner, as_planner, today_is
):
    today_is(date(2026, 12, 28))
    as_planner.force_login(planner)
    old_version(world.hand_plan, date(2026, 9, 7))
    upgrade()
    put_in_force(world.hand_plan, date(2026, 9, 7))
    mondays = AUTUMN_MONDAY, date(2026, 12, 21), date(2026, 12, 28), CARNIVAL_MONDAY
    assert (dates(), list(map(has_visits, mondays))) == ([(FIRST, LAST)], [True, True, False, False])
    offered = as_planner.get(reverse("today")).context["passed_holidays"]
    assert [f"{one.first_day:%d/%m}-{one.last_day:%d/%m}" for one in offered] == [
        *("02/11-08/11", "11/11-11/11", "21/12-27/12")
    ]
    as_planner.post(reverse("passed_holidays"), {"holiday": ["2026-11-02", "2026-11-16", "x"]})
    assert list(map(has_visits, (*mondays[:2], TODAY))) == [False, True, True]
    assert "counted as school days" not in as_planner.get(reverse("today")).text


def test_an_upgrade_leaves_a_filled_calendar_alone_and_takes_its_community(world):
    old_version(world.hand_plan, FIRST)
    own = Holiday.objects.create(name="Autumn", first_day="2026-10-19", last_day="2026-11-01", community="French")
    upgrade()
    assert (list(Holiday.objects.all()), Institute.load().community) == ([own], "French")
    assert passed_holidays(Institute.load()) == []


@pytest.mark.parametrize(
    ("today", "starts", "expected"),
    [
        (date(2027, 7, 15), [FIRST], [(FIRST, date(2027, 7, 14))]),
        (TODAY, [date(2025, 9, 1)], [(date(2025, 9, 1), LAST)]),
        (TODAY, [FIRST, date(2026, 10, 5)], [(FIRST, LAST), (None, LAST)]),
        (TODAY, [FIRST, date(2027, 9, 1)], [(FIRST, LAST), (date(2027, 9, 1), date(2028, 6, 30))]),
        (TODAY, [date(2025, 9, 1), date(2026, 9, 7)], [(date(2025, 9, 1), date(2026, 9, 6)), (date(2026, 9, 7), LAST)]),
    ],
    ids=["in summer", "in its second year", "with a what-if", "with next year", "replaced late"],
)
def test_an_upgrade_ends_undated_years_after_their_last_version(world, today_is, today, starts, expected):
    today_is(today)
    for at, day in enumerate(starts):
        old_version(copied_plan(world) if at else world.hand_plan, day)
    upgrade()
    assert dates() == expected


def test_an_upgrade_does_not_stretch_a_year_to_an_absurd_version(world):
    for day in (FIRST, date(2062, 1, 9)):
        old_version(world.hand_plan, day)
    upgrade()
    assert dates() == [(FIRST, LAST)]
