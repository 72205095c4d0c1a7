from datetime import UTC, date, datetime

import pytest
from django.urls import reverse

from planning.models import Absence, Assistant, Pupil
from planning.visits.reconcile import reconcile
from tests.planning.visits.helpers import text_of
from tests.world import put_in_force


@pytest.fixture
def published(world, time_machine):
    time_machine.move_to(datetime(2026, 11, 16, 6, tzinfo=UTC))
    Assistant.objects.filter(pk=world.ann.pk).update(phone="0470 12 34 56")
    put_in_force(world.hand_plan, date(2026, 9, 1))
    return world


def page_of(client, kind, subject):
    return client.get(reverse("profile", args=[kind, subject.pk]))


def test_a_pupils_page_says_who_comes_when_who_is_away_and_whom_to_ring(published, as_planner):
    Absence.objects.create(assistant=published.ann, first_day=date(2026, 11, 19), last_day=date(2026, 11, 19))
    Absence.objects.create(assistant=published.bart, first_day=date(2026, 11, 17), last_day=date(2026, 11, 17))
    reconcile()
    page = page_of(as_planner, "pupils", published.pia)
    assert [(visit.day.day, visit.takes_place) for visit in page.context["visits"]] == [
        (16, True), (19, False), (23, True), (26, True)
    ]  # fmt: skip
    assert [line.who for line in page.context["absences"]] == [published.ann]
    assert page.context["to_ring"] == [published.ann, published.west]
    assert 'href="tel:0470123456"' in page.text
    assert reverse("pupil_edit", args=[published.scenario.pk, published.pia.pk]) in page.text


def test_a_schools_and_an_assistants_page_have_their_own_visits_only(published, as_planner):
    names = ("Pia Peeters", "Quinten Quarles", "Rosa Raes", "Sam Smets")
    school, assistant = page_of(as_planner, "schools", published.west), page_of(as_planner, "assistants", published.ann)
    assert [name for name in names if name in school.text] == ["Pia Peeters", "Quinten Quarles"]
    assert [name for name in names if name in assistant.text] == ["Pia Peeters", "Rosa Raes"]


def test_before_any_publication_the_page_still_opens(world, as_planner):
    assert "The timetable has no visit" in text_of(page_of(as_planner, "pupils", world.pia))


def test_one_match_opens_its_page_whatever_the_accents_and_order(world, as_planner):
    Pupil.objects.filter(pk=world.pia.pk).update(name="Inès Peeters")
    answer = as_planner.post(reverse("search"), {"find": "peeters INES"})
    assert answer.url == reverse("profile", args=["pupils", world.pia.pk])


def test_several_matches_are_listed_by_kind(world, as_planner):
    groups = as_planner.post(reverse("search"), {"find": "ae"}).context["groups"]
    assert [(kind, rows) for kind, _, rows, _ in groups] == [
        ("pupils", [world.rosa]),
        ("assistants", [world.ann, world.bart]),
    ]


@pytest.mark.parametrize(("day", "at_old_school"), [(16, False), (17, True)])
def test_the_pages_of_a_pupil_and_his_schools_follow_his_move(published, as_planner, day, at_old_school):
    published.pia.enrolments.update(next_school=published.east, moves_on=date(2026, 11, day))
    reconcile()
    pia = page_of(as_planner, "pupils", published.pia).text
    assert ("West School" in pia, "East School" in pia) == (at_old_school, True)
    assert ("Pia Peeters" in page_of(as_planner, "schools", published.west).text) == at_old_school
    east = page_of(as_planner, "schools", published.east).text
    assert ("Pia Peeters" in east, "at East School from 17 November" in east) == (True, at_old_school)
    assert (
        "West School" in as_planner.post(reverse("pupils", args=[published.scenario.pk]), {"search": "Pia"}).text
    ) == at_old_school
