from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from planning.models import Precision, Pupil, School, User
from planning.privacy.erasure import erase
from tests.planning.visits.helpers import new_plan, publish_routes, text_of
from tests.planning.visits.year import end_year, holiday
from tests.world import add_assistant, add_pupil, route

WEEK = "/week/"


def pupils_by_date(response):
    days, codes = (day for day in response.context["week"] if day.stops), dict(Pupil.objects.values_list("pk", "code"))
    return {day.date.day: [codes[lesson[0].pupil_id] for _stop, lesson in day.stops] for day in days}


def test_today_comes_first_and_then_the_week(published, as_assistant, set_today):
    set_today(date(2026, 11, 19))
    response = as_assistant.get(WEEK)
    today, week = text_of(response).split("This week")
    assert "Today Thursday 19 November 4.8 km" in today
    assert "08:30–09:20 Pia Peeters West School Schoolstraat 1, 1800 Vilvoorde" in today
    assert "Rosa Raes" not in today
    assert "Rosa Raes" in week
    assert "Km are estimated" in week
    week_map, day_map = (
        as_assistant.get(reverse("my_week_map"), {"date": "2026-11-19"} | more).text
        for more in ({"date": "2026-11-16"}, {"alone": 1})
    )
    assert ["East School" in week_map, "East School" in day_map, "West School" in day_map] == [True, False, True]


def test_she_sees_nothing_of_a_colleague_or_a_draft_and_no_need(published, as_assistant):
    new_plan(published, route(published.ann, 0, published.sam))
    text = text_of(as_assistant.get(WEEK, {"assistant": published.bart.pk}))
    assert [word for word in ("Pia", "Bart", "Quinten", "Sam", "autism") if word in text] == ["Pia"]


@pytest.mark.parametrize(("today", "monday"), [(20, 16), (21, 23), (22, 23)])
def test_the_weekend_shows_the_coming_week(published, as_assistant, set_today, today, monday):
    set_today(date(2026, 11, today))
    context = as_assistant.get(WEEK).context
    assert (context["today"].date.day, context["week"][0].date.day) == (today, monday)


def test_each_date_uses_the_version_in_force_on_it(published, as_assistant):
    w = published
    publish_routes(w, date(2026, 11, 18), route(w.ann, 0, w.sam), route(w.ann, 4, w.rosa))
    assert pupils_by_date(as_assistant.get(WEEK, {"date": "2026-11-11"})) == {9: ["P1", "P3"], 12: ["P1"]}
    assert pupils_by_date(as_assistant.get(WEEK)) == {16: ["P1", "P3"], 20: ["P3"]}
    assert pupils_by_date(as_assistant.get(WEEK, {"date": "2026-11-23"})) == {23: ["P4"], 27: ["P3"]}


def test_a_holiday_takes_the_place_of_its_visits(published, as_assistant):
    holiday(date(2026, 11, 19), date(2026, 11, 19), "Study day")
    response = as_assistant.get(WEEK)
    assert pupils_by_date(response) == {16: ["P1", "P3"]}
    assert "Thursday 19 November No school Study day" in text_of(response)


def test_a_week_off_says_when_school_starts_again(published, as_assistant):
    holiday(date(2026, 11, 16), date(2026, 11, 27), "Break")
    assert "It starts again on Monday 30 November." in text_of(as_assistant.get(WEEK, {"date": "2026-11-16"}))


def test_in_a_week_off_she_lands_on_the_week_in_which_school_starts_again(published, as_assistant):
    holiday(date(2026, 11, 16), date(2026, 11, 27), "Break")
    response = as_assistant.get(WEEK)
    today, _ = text_of(response).split("Week of 30 November 2026")
    assert "No school Break" in today
    assert pupils_by_date(response) == {30: ["P1", "P3"], 3: ["P1"]}


def test_a_later_plan_is_announced_with_its_changes_unless_it_was_replaced(published, as_assistant):
    w = published
    publish_routes(w, date(2026, 12, 7), route(w.ann, 1, w.quinten))
    publish_routes(w, date(2026, 12, 1), *w.hand_plan.routes[:2], route(w.ann, 4, w.sam))
    text = text_of(as_assistant.get(WEEK))
    assert "Your week changes on Tuesday 1 December 2026." in text
    assert "New: Sam Smets at East School, on Friday 08:30–09:20." in text
    assert "Quinten" not in text


def test_her_last_change_stays_through_a_version_that_leaves_her_alone(published, as_assistant):
    w = published
    hers = route(w.ann, 0, w.pia), route(w.ann, 3, w.pia)
    publish_routes(w, date(2026, 11, 9), *hers, route(w.bart, 0, w.rosa))
    publish_routes(w, date(2026, 11, 16), *hers, route(w.bart, 2, w.rosa))
    text = text_of(as_assistant.get(WEEK))
    assert "What changed on 9 November No more visits to Rosa Raes" in text


def test_with_two_versions_waiting_she_reads_the_change_of_the_second(published, as_assistant):
    w = published
    publish_routes(w, date(2026, 11, 23), *w.hand_plan.routes[:2], route(w.bart, 2, w.sam))
    assert "Your week changes" not in text_of(as_assistant.get(WEEK))
    publish_routes(w, date(2026, 12, 7), *w.hand_plan.routes[:2], route(w.ann, 4, w.sam))
    text = text_of(as_assistant.get(WEEK))
    assert "Your week changes on Monday 7 December 2026. See that week New: Sam Smets" in text


def test_an_erased_pupil_leaves_her_week_at_once_and_the_past_keeps_its_km(published, as_assistant, set_today):
    assert "Rosa Raes" in text_of(as_assistant.get(WEEK))
    before_m = as_assistant.get(WEEK, {"date": "2026-11-09"}).context["distance_m"]
    erase(None, published.rosa)
    set_today(date(2026, 11, 24))
    assert pupils_by_date(as_assistant.get(WEEK, {"date": "2026-11-16"})) == {16: ["P1"], 19: ["P1"]}
    past = as_assistant.get(WEEK, {"date": "2026-11-09"})
    assert (past.context["distance_m"], "Rosa" in past.text, "Erased pupil" in past.text) == (before_m, False, True)


def test_an_account_without_an_assistant_is_told_what_to_ask(published, as_assistant):
    User.objects.update(assistant=None)
    for url in (WEEK, reverse("my_statement")):
        assert "not linked to an assistant" in text_of(as_assistant.get(url))


def test_before_any_publication_she_is_told_to_wait(as_assistant):
    assert "No plan has been published yet" in text_of(as_assistant.get(WEEK))


def test_a_newcomer_is_told_that_she_is_not_in_the_plan(published, as_assistant):
    User.objects.update(assistant=add_assistant(published.scenario, "T3", "Cleo Claes", 50.9, 4.5))
    assert "You are not in the plan" in text_of(as_assistant.get(WEEK))


@pytest.mark.parametrize("day", ["2026-08-24", "2027-07-05"])
def test_no_plan_is_in_force_outside_its_school_year(published, as_assistant, day):
    end_year(date(2027, 6, 30))
    assert "No plan is in force in this week." in text_of(as_assistant.get(WEEK, {"date": day}))


@pytest.mark.parametrize("day", ["", "soon", "2026-02-30", "0001-01-01", "9999-12-31"])
def test_a_date_that_is_none_is_not_found(published, as_assistant, day):
    assert as_assistant.get(WEEK, {"date": day}).status_code == 404


@pytest.mark.parametrize(
    ("phone", "link"),
    [
        ("Linux; Android 14", "geo:0,0?q=50.930000,4.430000"),
        ("iPhone; CPU iPhone OS 17", "https://maps.apple.com/?daddr=50.930000,4.430000"),
        ("Windows NT 10.0", "https://www.google.com/maps/dir/?api=1&amp;destination=50.930000,4.430000"),
    ],
)
def test_the_navigation_link_suits_her_phone_in_any_language(published, as_assistant, phone, link):
    assert f'href="{link}' in as_assistant.get(WEEK, headers={"User-Agent": phone, "Accept-Language": "nl"}).text


@pytest.mark.parametrize(
    "doubt", [{"precision": Precision.TOWN}, {"is_position_stale": True}, {"lat": 4.43, "lon": 50.93}]
)
def test_a_doubtful_position_gives_way_to_the_address(published, as_assistant, doubt):
    School.objects.update(**doubt, street="A&B straat #1")
    link = "geo:0,0?q=A%26B%20straat%20%231,%201800%20Vilvoorde"
    assert link in as_assistant.get(WEEK, headers={"User-Agent": "Android"}).text


def test_the_query_count_grows_with_neither_visits_nor_versions(published, as_assistant):
    def count_after_publishing(pupils):
        w = published
        publish_routes(w, date(2026, 11, 9), *(route(w.ann, day, *pupils) for day in range(5)))
        as_assistant.get(WEEK)
        with CaptureQueriesContext(connection) as queries:
            as_assistant.get(WEEK)
        return len(queries)

    many = [add_pupil(published.scenario, f"Q{n}", f"Pupil {n}", published.east) for n in range(6)]
    assert len({count_after_publishing(many[:count]) for count in (1, 3, 6)}) == 1
