from datetime import date

import pytest
from django.template import Context, Template
from django.urls import reverse
from django.utils import translation

from planning.accounts.services import first_admin_path, invite_assistants
from planning.models import Assistant, AssistantTerms, Diploma, Need, School, User
from tests.pages import open_form, text_of
from tests.world import PASSWORD, add_pupil


@pytest.fixture
def add_cleo(world, as_planner):
    def send(**changes):
        form = open_form(as_planner, reverse("assistant_add", args=[world.scenario.pk]))
        return form.send(name="Cleo Claes", postcode="3000", **changes)

    return send


def cleo():
    return AssistantTerms.objects.get(assistant__name="Cleo Claes")


def test_a_new_assistant_works_full_time_and_may_teach_all(add_cleo, world):
    assert add_cleo(another="").url == reverse("assistant_add", args=[world.scenario.pk])
    assert (cleo().week_hours, cleo().hours, len(cleo().skills)) == (22, [7, 7, 4, 7, 7], 9)


def test_a_day_off_empties_that_day_and_can_be_taken_back(add_cleo, world, as_planner):
    add_cleo(max_week_hours="18", days_off=[4], hours_0="5")
    assert (cleo().max_week_hours, cleo().hours) == (18, [5, 7, 4, 7, 0])
    assert as_planner.get(reverse("assistants", args=[world.scenario.pk])).context["week_hours"] == 20 + 20 + 18
    open_form(as_planner, reverse("assistant_edit", args=[world.scenario.pk, cleo().assistant_id])).send(days_off=[2])
    assert cleo().hours == [5, 7, 0, 7, 7]


def test_a_diploma_takes_the_place_of_all(add_cleo):
    add_cleo(diploma=Diploma.objects.create(name="Master", full_time_hours=22).pk)
    assert not cleo().qualifications.exists()


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"days_off": [0, 1, 2, 3, 4]}, "She has no hours"),
        ({"max_week_hours": "0"}, "She has no hours"),
        ({"max_week_hours": "nan"}, "whole or half hours"),
        ({"days_off": [0, 1]}, "at most 18 hours"),
        ({"skills": []}, "Tick what she may teach"),
        ({"starts_on": "2027-02-01", "ends_on": "2027-01-01"}, "not before the first"),
    ],
)
def test_an_assistant_who_could_never_be_planned_is_refused(add_cleo, changes, error):
    assert error in add_cleo(**changes).text
    assert Assistant.objects.count() == 2


@pytest.mark.parametrize(
    ("values", "error"),
    [
        ({"name": "New", "postcode": "9999"}, "This postcode is not known"),
        ({"name": "west  school", "postcode": "1800"}, "there already, as S1"),
        ({"name": "New", "postcode": "9999", "lat": "51", "lon": "4"}, None),
        ({"name": "New", "postcode": "F-59000"}, None),
        ({"name": "West School", "postcode": "1800", "street": "Other Street 2"}, None),
    ],
)
def test_the_school_form_refuses_an_unknown_postcode_and_a_second_copy(world, as_planner, values, error):
    answer = open_form(as_planner, reverse("school_add")).send(**values)
    assert School.objects.count() == (2 if error else 3)
    assert (error or "") in answer.text


def test_unticking_the_last_blocked_day_frees_it(world, as_planner):
    world.pia.enrolments.update(blocked_days=[1])
    open_form(as_planner, reverse("pupil_edit", args=[world.scenario.pk, world.pia.pk])).send(blocked_days=[])
    assert world.pia.enrolments.get().blocked_days == []


def test_set_up_offers_the_flemish_types(built_ins, client):
    account = {"username": "head", "password1": PASSWORD, "password2": PASSWORD}
    open_form(client, first_admin_path()).send(has_flemish_types="on", **account)
    assert list(map(str, Need.objects.all())) == ["basisaanbod", *(f"type {number}" for number in (2, 3, 4, 6, 7, 9))]


@pytest.mark.parametrize("typed", ["D'Hondt", "d\u2019hondt", "dhondt"])
@pytest.mark.parametrize("stored", ["Jo D'Hondt", "Jo D\u2019Hondt"])
def test_search_takes_either_apostrophe(world, as_planner, stored, typed):
    jo = add_pupil(world.scenario, "P5", stored, world.west)
    assert as_planner.post(reverse("search"), {"find": typed}).url == reverse("profile", args=["pupils", jo.pk])


def test_an_invited_assistant_keeps_her_letters_and_takes_nobodys_address(world, planner):
    Assistant.objects.filter(pk=world.ann.pk).update(name="Łucja Y\u0131ld\u0131z")
    User.objects.filter(pk=planner.pk).update(email="ANN@example.org")
    invited = [(link.user.username, link.user.email) for link in invite_assistants(None, world.scenario)]
    assert invited == [("lucja.yildiz", ""), ("bart.baert", "bart@example.org")]


def test_an_email_address_that_is_in_use_is_refused(as_admin, planner):
    User.objects.filter(pk=planner.pk).update(email="pat@example.org")
    answer = open_form(as_admin, reverse("account_add")).send(username="new", role="planner", email="Pat@example.org")
    assert "Another account has this email address" in text_of(answer)
    assert not User.objects.filter(username="new").exists()


@pytest.mark.parametrize(("language", "text"), [("en", "5 Jun"), ("nl", "5 jun"), ("fr", "5 juin")])
def test_short_months_are_written_as_the_language_does(language, text):
    with translation.override(language):
        assert Template('{{ day|date:"j M" }}').render(Context({"day": date(2027, 6, 5)})) == text
