"""A form that was left open does not undo what a colleague saved meanwhile."""

import pytest
from django.urls import reverse

from planning.models import GeocoderSettings, Pupil, PupilTerms, Scenario, SecondFactorRule, User
from planning.places.positions import pin_place
from planning.plans.services import store_plan
from tests.pages import forms_in, open_form, text_of
from tests.world import add_pupil


def _pupil_form(client, world):
    return open_form(client, reverse("pupil_edit", args=[world.scenario.pk, world.pia.pk]))


def test_an_old_form_saves_nothing_says_what_changed_and_keeps_what_she_typed(world, as_admin, as_planner):
    old = _pupil_form(as_admin, world)
    assert _pupil_form(as_planner, world).send(hours=2, blocked_days=[1, 4]).status_code == 302
    answer = old.send(phone="016 00 00 00")
    assert "Hours a visit was changed from “1” to “2”." in text_of(answer)
    assert "Blocked days was changed from empty to “Tuesday, Friday”." in text_of(answer)
    assert (Pupil.objects.get(pk=world.pia.pk).phone, world.pia.terms.get().hours) == ("", 2)

    assert forms_in(answer)[0].send().status_code == 302
    terms = world.pia.terms.get()
    assert (Pupil.objects.get(pk=world.pia.pk).phone, terms.hours, terms.enrolment.blocked_days) == (
        "016 00 00 00",
        2,
        [1, 4],
    )


def test_where_both_changed_a_field_she_is_told_and_can_overrule(world, as_admin, as_planner):
    old = _pupil_form(as_admin, world)
    _pupil_form(as_planner, world).send(hours=2)
    answer = old.send(hours=3)
    assert "from “1” to “2”. The form has what you typed." in text_of(answer)
    forms_in(answer)[0].send()
    assert world.pia.terms.get().hours == 3


def test_a_mistake_in_between_does_not_hide_the_change(world, as_admin, as_planner):
    old = forms_in(_pupil_form(as_admin, world).send(visits=99))[0]
    _pupil_form(as_planner, world).send(hours=2)
    assert "Someone changed this" in old.send(visits=2).text


@pytest.mark.parametrize("version", [[], ["forged"]])
def test_a_post_without_a_sound_version_saves_nothing(world, as_admin, as_planner, version):
    old = _pupil_form(as_admin, world)
    _pupil_form(as_planner, world).send(hours=2)
    answer = old.send(**dict.fromkeys(old.versions(), version))
    assert (answer.text.count("This form has expired"), world.pia.terms.get().hours) == (1, 2)


def test_a_post_without_the_preview_does_not_confirm_it(world, as_planner):
    answer = open_form(as_planner, reverse("scenario_remove", args=[world.scenario.pk])).send(preview=[])
    assert (f"New: {world.hand_plan}" in text_of(answer), Scenario.objects.count()) == (True, 1)


def test_an_old_form_does_not_put_back_a_removed_pupil(world, as_admin, as_planner):
    old = _pupil_form(as_admin, world)
    as_planner.post(reverse("pupil_remove", args=[world.scenario.pk, world.pia.pk]))
    answer = old.send(phone="016")
    assert ("Someone removed this" in answer.text, world.pia.terms.exists()) == (True, False)
    forms_in(answer)[0].send()
    assert world.pia.terms.get().visits == 2


def test_an_old_form_does_not_replace_a_new_pin(world, as_admin):
    old = open_form(as_admin, reverse("school_edit", args=[world.west.pk]))
    pin_place(None, world.west, (50.95, 4.45))
    forms_in(old.send(phone="02"))[0].send()
    world.west.refresh_from_db()
    assert (world.west.point, world.west.phone) == ((50.95, 4.45), "02")


def test_an_old_form_does_not_let_a_disabled_account_in(assistant, as_admin):
    old = open_form(as_admin, reverse("account_edit", args=[assistant.pk]))
    User.objects.filter(pk=assistant.pk).update(is_active=False)
    answer = old.send(email="ann@example.org")
    assert "May log in was changed from ticked to not ticked." in answer.text
    forms_in(answer)[0].send()
    assistant.refresh_from_db()
    assert (assistant.is_active, assistant.email) == (False, "ann@example.org")


def test_a_changed_secret_is_noticed_and_not_shown(as_admin):
    GeocoderSettings.objects.create(pk=1, key="first-key")
    old = open_form(as_admin, reverse("geocoder"))
    GeocoderSettings.objects.update(key="second-key")
    answer = old.send()
    assert ("was changed." in answer.text, "-key" in answer.text) == (True, False)


def test_an_old_pin_does_not_replace_a_newer_one(world, as_admin):
    old = open_form(as_admin, reverse("position", args=["school", world.west.pk]))
    pin_place(None, world.west, (50.95, 4.45))
    assert "Latitude was changed from “50.930000” to “50.950000”." in old.send(lat="50.94").text
    assert "Someone changed this" in old.send(release="").text
    world.west.refresh_from_db()
    assert world.west.point == (50.95, 4.45)


def test_an_old_form_does_not_lift_a_second_factor_rule(as_admin):
    old = open_form(as_admin, reverse("second_factor_roles"))
    SecondFactorRule.objects.create(role="planner")
    assert ("Someone changed this" in old.send().text, SecondFactorRule.objects.count()) == (True, 1)


def test_a_change_to_many_pupils_does_no_more_than_its_preview_showed(world, as_planner):
    form = open_form(as_planner, reverse("change_pupils", args=[world.scenario.pk]))
    [preview] = forms_in(form.send(visits=2, new_visits=1))
    add_pupil(world.scenario, "P9", "Tess Thys", world.west, visits=2)
    answer = preview.send(confirmed="")
    assert ("New: Tess Thys" in answer.text, PupilTerms.objects.filter(visits=2).count()) == (True, 2)
    forms_in(answer)[0].send(confirmed="")
    assert not PupilTerms.objects.filter(visits=2).exists()


def test_removing_a_scenario_asks_again_when_it_has_gained_a_plan(world, as_planner):
    old = open_form(as_planner, reverse("scenario_remove", args=[world.scenario.pk]))
    plan = store_plan(world.scenario, world.hand_plan.snapshot, world.hand_plan.routes, "solved")
    answer = old.send()
    assert (f"New: {plan}" in answer.text, Scenario.objects.count()) == (True, 1)
    forms_in(answer)[0].send()
    assert not Scenario.objects.exists()


def test_an_old_week_of_the_hand_made_plan_says_how_it_is_now(world, as_admin, as_planner):
    path = reverse("hand_week", args=[world.scenario.pk, world.bart.pk])
    old = open_form(as_admin, path)
    open_form(as_planner, path).send(**{"day-1-0": ""})
    assert "Now on Tuesday: Sam Smets (P4)" in old.send(**{"day-2-0": "P3"}).text


def test_a_changed_date_is_said_in_words(world, as_admin, as_planner):
    old = _pupil_form(as_admin, world)
    _pupil_form(as_planner, world).send(ends_on="2027-01-18")
    assert "from empty to “18 January 2027”." in text_of(old.send(phone="016"))
