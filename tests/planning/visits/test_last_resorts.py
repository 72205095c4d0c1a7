"""Cover within a colleague's contract, over her hours, and by shifting a visit of her own."""

from datetime import time, timedelta

import pytest
from django.urls import reverse

from planning.models import Meeting, Slot, Visit
from planning.visits.absences import lessons_hit_by, remove_absence, token_of
from planning.visits.choices import ChoiceFinder
from planning.visits.cover import cover_all
from planning.visits.days import assistant_day
from planning.visits.reconcile import reconcile
from tests.planning.visits.helpers import publish_routes, text_of
from tests.planning.visits.year import MONDAY, away, lines
from tests.world import change_terms, route


def offered(client, absence):
    return [one for one in client.get(url_of(absence)).context["rows"][0]["choices"] if not one.is_catch_up]


def url_of(absence):
    return reverse("absence", args=[absence.pk])


def send(client, absence, token):
    client.post(
        reverse("absence_decide", args=[absence.pk]), {"visit": token_of(lessons_hit_by(absence)[0]), "choice": token}
    )


@pytest.fixture
def in_the_way(published):
    """Pia is free only at 08:30, when Bart is with Sam."""
    w = published
    publish_routes(w, MONDAY, route(w.ann, 0, w.pia), route(w.bart, 0, w.sam))
    change_terms(w.pia.terms.all(), not_during=[[0, 560, 1440]])
    return w


@pytest.mark.parametrize(("week", "meeting", "is_extra"), [(4, None, False), (3, None, True), (4, 1, True)])
def test_a_colleague_over_her_hours_a_week_is_extra_and_only_by_choice(published, as_planner, week, meeting, is_extra):
    w = published
    w.bart.terms.update(max_week_hours=week)
    Meeting.objects.create(
        scenario=w.scenario,
        name="Team",
        school=w.east,
        is_for_all=True,
        day=4,
        start=time(14),
        end=time(15),
        hours=meeting,
    )
    reconcile()
    absence = away(w.ann)
    [choice] = offered(as_planner, absence)
    assert (choice.is_extra, "extra hours" in text_of(as_planner.get(url_of(absence)))) == (is_extra, True)
    send(as_planner, absence, choice.token.removesuffix(" extra"))
    assert Visit.objects.filter(kind="cover").exists() != is_extra
    assert cover_all(None, absence, MONDAY, MONDAY).covered == 0
    send(as_planner, absence, choice.token)
    assert Visit.objects.get(kind="cover").assistant == w.bart


@pytest.mark.parametrize(
    "terms", [{"hours": [0, 4, 4, 4, 4]}, {"starts_on": MONDAY + timedelta(1)}, {"ends_on": MONDAY - timedelta(1)}]
)
def test_nobody_is_asked_on_a_day_off_or_outside_her_dates(published, as_planner, terms):
    published.bart.terms.update(**terms)
    assert offered(as_planner, away(published.ann)) == []


def test_a_colleague_shifts_her_own_visit_until_the_cover_goes(in_the_way, as_planner):
    w, absence = in_the_way, away(in_the_way.ann)
    before_m = assistant_day(w.bart.pk, MONDAY).distance_m
    [choice] = offered(as_planner, absence)
    assert "The own visit at East School shifts from 08:30–09:20" in text_of(as_planner.get(url_of(absence)))
    send(as_planner, absence, choice.token)
    assert lines() == ["23 08:30–09:20 T2 P1 covered", f"23 {choice.shift.span} T2 P4 planned"]
    assert (assistant_day(w.bart.pk, MONDAY).distance_m - before_m, reconcile()) == (choice.extra_m, set())
    remove_absence(None, absence)
    assert sorted(lines()) == ["23 08:30–09:20 T1 P1 planned", "23 08:30–09:20 T2 P4 planned"]


def test_a_shifted_visit_outlasts_its_usual_start(in_the_way, as_planner, set_today):
    absence = away(in_the_way.ann)
    send(as_planner, absence, offered(as_planner, absence)[0].token)
    before = lines()
    set_today(MONDAY, "08:45")
    assert (reconcile(), lines()) == (set(), before)


@pytest.mark.parametrize("obstacle", ["agreed", "not free"])
def test_no_visit_shifts_from_an_agreed_start_or_to_a_time_that_the_pupil_lacks(in_the_way, obstacle):
    w = in_the_way
    if obstacle == "agreed":
        Slot.objects.update(is_agreed=True)
        reconcile()
    else:
        change_terms(w.sam.terms.all(), not_during=[[0, 560, 1440]])
    [lesson] = lessons_hit_by(away(w.ann))
    assert ChoiceFinder([lesson]).last_resorts(lesson) == ([], [])
