from datetime import date

import pytest
from django.urls import reverse

from planning.models import Pupil, PupilTerms, UnplacedDay
from planning.scenarios.terms import terms_of
from planning.timetable.problems import problems_of
from planning.today.queries import support_changes
from planning.visits.following import follow_data
from tests.pages import open_form, text_of
from tests.world import add_pupil

START = date(2027, 2, 8)


@pytest.fixture
def tuur(running):
    waits = {"waiting_since": date(2027, 1, 20), "starts_on": date(2027, 2, 2)}
    pupil = add_pupil(running.scenario, "P5", "Tuur Thys", running.west, **waits)
    follow_data(None)
    return pupil


def start_form(client, w, pupil):
    return open_form(client, reverse("waiting_start", args=[w.scenario.pk, pupil.pk, 0]))


def edit_form(client, w, pupil):
    return open_form(client, reverse("pupil_edit", args=[w.scenario.pk, pupil.pk]))


def test_a_waiting_support_is_in_no_plan_is_no_problem_and_owes_nothing(running, tuur, planner):
    assert str(tuur.pk) not in terms_of(running.scenario).problem.pupil_by_id
    assert str(tuur.pk) not in [one.support for one in problems_of(planner, running.scenario)]
    assert support_changes(date(2027, 2, 1), START) == []
    assert not UnplacedDay.objects.exists()


def test_start_gives_the_place_that_the_list_showed_from_its_date(running, tuur, as_planner):
    page = as_planner.get(reverse("waiting_list", args=[running.scenario.pk]))
    [row] = page.context["listing"].page
    assert (row.place.places[0].assistant, row.place.extra_m) in ((running.ann, 0), (running.bart, 0))
    answer = start_form(as_planner, running, tuur).send(starts_on=START)
    assert answer.url == reverse("publish", args=[running.scenario.pk])
    assert UnplacedDay.objects.earliest("day").day == START
    open_form(as_planner, answer.url).send()
    first = tuur.visits.earliest("day")
    [(assistant, days)] = row.place.placements.values()
    assert (str(first.assistant_id), (first.day - START).days) == (assistant, days[0])
    assert not UnplacedDay.objects.exists()


def test_without_a_free_place_start_leads_to_the_reasons(running, tuur, as_planner):
    tuur.terms.get().barred_assistants.set([running.ann, running.bart])
    follow_data(None)
    assert "no free place" in as_planner.get(reverse("waiting_list", args=[running.scenario.pk])).text
    answer = start_form(as_planner, running, tuur).send(starts_on=START)
    assert "Why not this assistant?" in as_planner.get(answer.url).text


@pytest.mark.parametrize(("day", "error"), [("2027-01-29", "has passed"), ("2027-09-01", "a day of this school year")])
def test_a_start_outside_the_rest_of_the_year_is_refused(running, tuur, as_planner, day, error):
    assert error in start_form(as_planner, running, tuur).send(starts_on=day).text
    assert tuur.terms.get().waiting_since == date(2027, 1, 20)


def test_a_support_is_started_once(running, tuur, as_planner):
    first, second = (start_form(as_planner, running, tuur) for _ in range(2))
    first.send(starts_on=START)
    assert "started already" in second.send(starts_on="2027-02-15").text
    assert tuur.terms.get().starts_on == START


def test_the_form_lets_an_unplaced_support_wait_from_a_past_day_and_owe_again_from_today(running, as_planner):
    late = add_pupil(running.scenario, "P5", "Tuur Thys", running.west)
    for day in (date(2027, 1, 19), date(2027, 1, 20)):
        UnplacedDay.objects.create(day=day, pupil=late, support=0, school=running.west, owed_hours=0.2)
    edit_form(as_planner, running, late).send(waiting_since="2027-01-20")
    assert list(UnplacedDay.objects.values_list("day", flat=True)) == [date(2027, 1, 19)]
    edit_form(as_planner, running, late).send(waiting_since="")
    assert late.terms.get().starts_on == date(2027, 2, 1)


def test_a_support_with_visits_cannot_wait(running, as_planner):
    answer = edit_form(as_planner, running, Pupil.objects.get(code="P1")).send(waiting_since="2027-01-20")
    assert "cannot wait" in text_of(answer)
    assert not PupilTerms.objects.exclude(waiting_since=None).exists()
