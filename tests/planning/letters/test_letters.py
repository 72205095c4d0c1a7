from datetime import date

import pytest
from django.urls import reverse

from planning.models import Assistant, PupilTerms, Reader
from planning.privacy.services.erasure import erase
from tests.pages import open_form
from tests.planning.visits.helpers import pages_of, publish_routes
from tests.world import put_in_force, route


@pytest.fixture
def published(world):
    Assistant.objects.filter(pk=world.ann.pk).update(phone="0470 12 34 56")
    put_in_force(world.hand_plan, date(2026, 9, 1))
    return world


def printed(client, kind, version=1, **query):
    return pages_of(client.get(reverse("letters_pdf", args=[version, kind]), query).content)


def listed(client, kind, version, only):
    page = client.get(reverse("letters", args=[version, kind]), {"only": only})
    return [row.name for row in page.context["listing"].page]


def without_sam(w):
    routes = route(w.ann, 0, w.pia, w.rosa), route(w.ann, 3, w.pia), route(w.bart, 1, w.quinten)
    return publish_routes(w, date(2026, 11, 16), *routes)


def test_a_schools_sheet_says_who_comes_when_and_how_to_reach_her_but_no_need(published, as_planner):
    east, west = printed(as_planner, "schools")
    for words in ("West School", "From 1 September 2026", "Monday 08:30–09:20 Pia Peeters Ann Aerts", "0470 12 34 56"):
        assert words in west
    assert [word for word in ("Rosa", "autism", "hearing") if word in west] == []
    assert "Rosa Raes" in east


def test_a_letter_is_about_one_pupil_and_in_its_readers_language(published, as_planner):
    open_form(as_planner, reverse("letter", args=[1, "pupils", published.pia.pk])).send(language="nl")
    pia, quinten, *_others = printed(as_planner, "pupils")
    assert "Beste ouders" in pia
    assert "Donderdag 08:30–09:20 West School Ann Aerts" in pia
    assert "Dear parents" in quinten
    assert "Quinten" not in pia


def test_only_those_whose_visits_change_need_telling_again(published, as_planner):
    open_form(as_planner, reverse("letters_told", args=[1, "pupils"])).send()
    assert listed(as_planner, "pupils", 1, "untold") == []
    without_sam(published)
    assert listed(as_planner, "pupils", 2, "untold") == listed(as_planner, "pupils", 2, "changed") == ["Sam Smets"]
    assert listed(as_planner, "schools", 2, "changed") == ["East School"]
    assert listed(as_planner, "schools", 2, "untold") == ["East School", "West School"]
    (sam,) = printed(as_planner, "pupils", 2)
    assert "From 16 November 2026, no visits to Sam Smets are planned." in sam


def test_marking_as_told_keeps_the_language_and_can_be_taken_back(published, as_planner):
    own = reverse("letter", args=[1, "schools", published.west.pk])
    open_form(as_planner, own).send(language="fr")
    open_form(as_planner, reverse("letters_told", args=[1, "schools"])).send()
    assert Reader.objects.get(school=published.west).language == "fr"
    open_form(as_planner, own).send(is_told="")
    assert listed(as_planner, "schools", 1, "untold") == ["West School"]


def test_a_sheet_has_the_dates_of_supports_and_no_pupil_who_has_gone(published, as_planner):
    PupilTerms.objects.filter(pupil=published.rosa).update(starts_on=date(2026, 10, 1), ends_on=date(2027, 3, 1))
    PupilTerms.objects.filter(pupil=published.sam).update(ends_on=date(2026, 8, 31))
    erase(None, published.quinten)
    east, west = printed(as_planner, "schools")
    assert "from 5 October, until 1 March" in east
    assert "Sam" not in east
    assert "Bart" not in west
