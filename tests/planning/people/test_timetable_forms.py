"""What a planner can say about times, in the forms."""

from datetime import time

import pytest
from django.urls import reverse

from planning.models import Institute, Meeting, Need, Scenario, School, SchoolClass
from planning.studies.copies import copy_scenario
from tests.pages import open_form, text_of
from tests.world import add_support, change_terms, with_clock


@pytest.fixture
def timed(world):
    return with_clock(world)


def pupil_url(w, **query):
    return reverse("pupil_edit", args=[w.scenario.pk, w.pia.pk], query=query)


def test_a_scenario_made_in_the_browser_has_a_clock_that_can_be_turned_off(as_planner):
    as_planner.post(reverse("scenario_add"), {"name": "New", "min_day_gap": 2})
    scenario = Scenario.objects.get(has_clock=True)
    open_form(as_planner, reverse("scenario_edit", args=[scenario.pk])).send(has_clock="False")
    assert not Scenario.objects.get().has_clock


def test_a_scenario_by_hours_asks_for_no_times(world, as_planner):
    assert not {"not_during", "every_other_week"} & open_form(as_planner, pupil_url(world)).values.keys()


def test_uneven_visits_and_blocked_times_are_stored_and_shown_again(timed, as_planner):
    open_form(as_planner, pupil_url(timed)).send(hours="0,5+2", not_during="Di 10u-11u40; thursday; 10:10 - 10:25")
    terms = timed.pia.terms.get()
    assert (terms.hours, terms.split, terms.enrolment.not_during) == (
        2,
        [2, 0.5],
        [[None, 610, 625], [1, 600, 700], [3, 0, 1440]],
    )
    shown = open_form(as_planner, pupil_url(timed)).values
    assert (shown["hours"], shown["not_during"]) == (["2 + 0.5"], ["10:10-10:25; tue 10:00-11:40; thu"])


@pytest.mark.parametrize(
    ("typed", "error"),
    [
        ({"hours": "1.25"}, "Give whole or half hours"),
        ({"hours": "nan"}, "Give whole or half hours"),
        ({"hours": "2 + 1 + 1"}, "Give the hours of each visit"),
        ({"every_other_week": "True"}, "Every other week goes with one visit."),
        ({"not_during": "mon 13:15 logo"}, "“mon 13:15 logo” is not a day, a time or both."),
        ({"not_during": "tue 11:00-10:00"}, "“tue 11:00-10:00” is not a day"),
        ({"not_during": "tue 01:00-02:00"}, "is in the night"),
        ({"starts_on": "2027-02-01", "ends_on": "2027-01-01"}, "not before the first"),
        ({"moves_on": "2027-02-01"}, "Give both the new school and the first day there"),
    ],
)
def test_terms_that_make_no_sense_are_refused_with_their_cause(timed, as_planner, typed, error):
    assert error in text_of(open_form(as_planner, pupil_url(timed)).send(**typed))


def test_a_further_support_shares_the_pupils_school_and_counts_him_once(timed, as_planner):
    w, (autism, hearing) = timed, (Need.objects.get(name=name).pk for name in ("autism", "hearing"))
    assert "already has a support" in open_form(as_planner, pupil_url(w, support="new")).send(need=autism).text
    open_form(as_planner, pupil_url(w, support="new")).send(need=hearing)
    open_form(as_planner, pupil_url(w, support=1)).send(school=w.east.pk, hours=2)
    rows = w.pia.terms.order_by("number").values_list("number", "enrolment__school", "hours")
    assert list(rows) == [(0, w.east.pk, 1), (1, w.east.pk, 2)]
    assert "4 pupils" in as_planner.get(reverse("pupils", args=[w.scenario.pk])).text
    assert as_planner.get(w.scenario.get_absolute_url()).context["total"].pupils == 4
    as_planner.post(reverse("pupil_remove", args=[w.scenario.pk, w.pia.pk], query={"support": 0}))
    assert list(rows.all()) == [(1, w.east.pk, 2)]


def test_removing_a_pupil_removes_all_his_supports(timed, as_planner):
    add_support(timed.scenario, timed.pia, "hearing")
    as_planner.post(reverse("pupil_remove", args=[timed.scenario.pk, timed.pia.pk]))
    assert not timed.pia.terms.exists()


def test_an_assistant_has_half_hours_working_times_and_a_bike(timed, as_planner):
    url = reverse("assistant_edit", args=[timed.scenario.pk, timed.ann.pk])
    assert "after the start" in open_form(as_planner, url).send(earliest_1="13:00", latest_1="09:00").text
    open_form(as_planner, url).send(hours_0="3,5", earliest_1="09:15", latest_4="15:00", transport="bike")
    terms = timed.ann.terms.get()
    assert (terms.hours[0], terms.earliest[1], terms.latest, terms.transport) == (3.5, 555, [None] * 4 + [900], "bike")


def test_a_schools_bells_outlast_a_post_that_does_not_know_them(timed, as_planner):
    url = reverse("school_edit", args=[timed.west.pk])
    assert "after the start of school" in open_form(as_planner, url).send(day_start="16:00").text
    open_form(as_planner, url).send(day_start="08:45", lunch_start="12:20", starts_on_bells="on", not_during="fri")
    as_planner.post(url, {"name": "Renamed", "code": "S1", "postcode": "1800"})
    school = School.objects.get(name="Renamed")
    assert (school.starts_on_bells, school.not_during) == (True, [[4, 0, 1440]])
    assert school.bells(Institute()) == (525, 740, 795, 945, 740, 50)


def test_meetings_and_classes_are_entered_copied_and_removed(timed, as_planner):
    w = timed
    typed = {"name": "Team", "day": 0, "start": "13:30", "end": "14:30", "school": w.east.pk}
    assert "Choose who comes." in as_planner.post(reverse("meeting_add", args=[w.scenario.pk]), typed).text
    as_planner.post(reverse("meeting_add", args=[w.scenario.pk]), typed | {"assistants": [w.ann.pk]})
    url = reverse("class_add", args=[w.scenario.pk], query={"school": w.west.pk, "name": "3b"})
    open_form(as_planner, url).send(not_during="mon")
    assert "already has times" in open_form(as_planner, url).send(name="3B").text
    copy = copy_scenario(None, w.scenario, "Copy", 2, None)
    for name, model in (("meeting_remove", Meeting), ("class_remove", SchoolClass)):
        as_planner.post(reverse(name, args=[w.scenario.pk, model.objects.get(scenario=w.scenario).pk]))
    meeting = Meeting.objects.get()
    assert (copy.has_clock, meeting.scenario, meeting.start, meeting.assistants.get()) == (
        True,
        copy,
        time(13, 30),
        w.ann,
    )
    assert SchoolClass.objects.get(scenario=copy).not_during == [[0, 0, 1440]]


def test_the_scenarios_page_says_beforehand_what_cannot_fit(timed, as_planner):
    change_terms(timed.rosa.terms.all(), hours=4, not_during=[[None, 610, 625]])
    timed.ann.terms.update(hours=[8, 8, 4, 4, 4])
    text = text_of(as_planner.get(timed.scenario.get_absolute_url()))
    assert "A visit of 200 minutes is longer than any free stretch; the longest is Monday 13:00–15:45." in text
    assert "8 h on Monday, Tuesday, but that school day holds at most 7." in text


def test_a_scenario_by_hours_says_what_does_not_fit_and_what_the_clock_costs(world, as_planner):
    w = world
    Institute(pk=1, day_end=time(10, 30), wednesday_end=time(10, 30)).save()
    assert "2 of its 3 days do not fit" in " ".join(as_planner.get(w.scenario.get_absolute_url()).text.split())
    as_planner.post(reverse("make_plan", args=[w.scenario.pk]), {"seconds": 0.1})
    page = as_planner.post(reverse("try_clock", args=[w.scenario.pk]), follow=True)
    timed, by_hours, hand = w.scenario.plans.all()
    assert page.context["clock_cost_m"] == timed.total_m - by_hours.total_m > 0
    assert (timed.faults, len(hand.faults)) == ((), 2)
