from datetime import UTC, date, datetime

import pytest
from django.urls import reverse

from planning.contacts.letters import letters_of
from planning.models import Assistant, Pupil, PupilTerms, Reader, School
from planning.privacy.erasure import erase
from tests.outbox import sent_mail
from tests.pages import open_form
from tests.planning.visits.helpers import pages_of, publish_routes
from tests.world import put_in_force, route


@pytest.fixture
def published(world, time_machine):
    time_machine.move_to(datetime(2026, 8, 31, 8, tzinfo=UTC))
    Assistant.objects.filter(pk=world.ann.pk).update(phone="0470 12 34 56")
    put_in_force(world.hand_plan, date(2026, 9, 1))
    return world


def printed(client, kind, **query):
    return pages_of(client.get(reverse("letters_pdf", args=[kind]), query).content)


def listed(client, kind, only):
    page = client.get(reverse("letters", args=[kind]), {"only": only})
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
    open_form(as_planner, reverse("letter", args=["pupils", published.pia.pk])).send(language="nl")
    pia, quinten, *_others = printed(as_planner, "pupils")
    assert "Beste ouders" in pia
    assert "Donderdag 08:30–09:20 West School Ann Aerts" in pia
    assert "Dear parents" in quinten
    assert "Quinten" not in pia


def test_only_those_whose_visits_change_need_telling_again(published, as_planner, planner, time_machine):
    open_form(as_planner, reverse("letters_told", args=["pupils"])).send()
    assert listed(as_planner, "pupils", "untold") == []
    without_sam(published)
    assert listed(as_planner, "pupils", "untold") == ["Sam Smets"]
    assert listed(as_planner, "schools", "untold") == ["East School", "West School"]
    assert "until 15 November" in printed(as_planner, "pupils")[0]
    time_machine.move_to(datetime(2026, 11, 16, 8, tzinfo=UTC))
    as_planner.force_login(planner)
    (sam,) = printed(as_planner, "pupils")
    assert "From 16 November 2026, no visits to Sam Smets are planned." in sam


def test_marking_as_told_keeps_the_language_and_can_be_taken_back(published, as_planner):
    own = reverse("letter", args=["schools", published.west.pk])
    open_form(as_planner, own).send(language="fr")
    open_form(as_planner, reverse("letters_told", args=["schools"])).send()
    assert Reader.objects.get(school=published.west).language == "fr"
    open_form(as_planner, own).send(is_told="")
    assert listed(as_planner, "schools", "untold") == ["West School"]


def test_a_sheet_has_the_dates_of_supports_and_no_pupil_who_has_gone(published, as_planner):
    PupilTerms.objects.filter(pupil=published.rosa).update(starts_on=date(2026, 10, 1), ends_on=date(2027, 3, 1))
    PupilTerms.objects.filter(pupil=published.sam).update(ends_on=date(2026, 8, 31))
    erase(None, published.quinten)
    east, west = printed(as_planner, "schools")
    assert "from 5 October, until 1 March" in east
    assert "Sam" not in east
    assert "Bart" not in west


@pytest.mark.parametrize("change", [{"phone": "0470 00 00 00"}, {"email": "new@example.org"}, {"name": "Ann Claes"}])
def test_a_letter_is_untold_again_when_anything_that_it_prints_changes(published, as_planner, change):
    open_form(as_planner, reverse("letters_told", args=["pupils"])).send()
    Assistant.objects.filter(pk=published.ann.pk).update(**change)
    assert listed(as_planner, "pupils", "untold") == ["Pia Peeters", "Rosa Raes"]


def test_a_change_that_was_told_ahead_needs_no_second_letter(published, as_planner, planner, time_machine):
    without_sam(published)
    open_form(as_planner, reverse("letters_told", args=["schools"])).send()
    time_machine.move_to(datetime(2026, 12, 1, 8, tzinfo=UTC))
    as_planner.force_login(planner)
    assert listed(as_planner, "schools", "untold") == []
    assert "Sam" not in printed(as_planner, "schools", only="all")[0]


def test_the_old_school_is_told_when_a_pupil_moves(published, as_planner):
    open_form(as_planner, reverse("letters_told", args=["schools"])).send()
    published.rosa.enrolments.update(next_school=published.west, moves_on=date(2026, 10, 1))
    (east,) = printed(as_planner, "schools")
    assert "until 30 September" in east


@pytest.fixture
def mailing(published, settings):
    settings.TAARP_MAIL_ENABLED = True
    Pupil.objects.filter(pk=published.pia.pk).update(email="peeters@example.org")
    Pupil.objects.filter(pk=published.sam.pk).update(email="smets@example.org")
    School.objects.filter(pk=published.west.pk).update(email="west@example.org")
    published.pia.enrolments.update(class_name="3b", note="A private note")
    return published


def mail_form(client, kind):
    return open_form(client, reverse("letters_mail", args=[kind]))


def test_parents_are_mailed_their_own_letter_in_their_language_and_told_once_it_has_gone(mailing, as_planner):
    Reader.objects.create(pupil=mailing.pia, language="nl")
    preview = as_planner.get(reverse("letters_mail", args=["pupils"]))
    assert ("Beste ouders" in preview.text, preview.context["to_print"]) == (True, [mailing.quinten, mailing.rosa])
    for _ in range(2):
        mail_form(as_planner, "pupils").send()
    assert not Reader.objects.exclude(told_on=None).exists()
    assert listed(as_planner, "pupils", "untold") == ["Quinten Quarles", "Rosa Raes"]
    pia, sam = sent_mail()
    assert (pia.to, sam.to) == (["peeters@example.org"], ["smets@example.org"])
    assert "Donderdag 08:30–09:20 · West School · Ann Aerts" in pia.body
    assert ("S. S. is visited" in sam.body, "Ann" in sam.body) == (True, False)
    assert [one.to.code for one in letters_of(None, mailing.scenario, Pupil) if one.is_told] == ["P1", "P4"]


def test_a_schools_mail_names_no_pupil_need_or_note(mailing, as_planner):
    mail_form(as_planner, "schools").send()
    [west] = sent_mail()
    assert "Monday 08:30–09:20 · P. P. (3b) · Ann Aerts" in west.body
    assert [word for word in ("Pia", "Peeters", "autism", "private", "R. R.") if word in west.body] == []


def test_a_letter_that_could_not_be_sent_is_left_to_tell(mailing, as_planner):
    mail_form(as_planner, "schools").send()
    School.objects.update(email="")
    assert sent_mail() == []
    assert listed(as_planner, "schools", "untold") == ["East School", "West School"]
    assert "There is no email address." in as_planner.get(reverse("letters", args=["schools"])).text


def test_a_letter_that_changes_after_the_preview_is_not_mailed_unseen(mailing, as_planner):
    form = mail_form(as_planner, "schools")
    Assistant.objects.update(phone="0470 00 00 00")
    assert "Something changed" in form.send().text
    assert sent_mail() == []


def test_a_newer_letter_replaces_one_that_has_not_gone_and_erasure_withdraws_one(mailing, as_planner):
    mail_form(as_planner, "pupils").send()
    Assistant.objects.filter(pk=mailing.ann.pk).update(phone="0470 00 00 00")
    mail_form(as_planner, "pupils").send()
    erase(None, mailing.sam)
    [pia] = sent_mail()
    assert "0470 00 00 00" in pia.body
