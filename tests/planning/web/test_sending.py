"""A form that is sent twice acts once, and both requests get the same answer."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from datetime import timedelta

import pytest
from django.db import connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from django_otp.oath import totp

from planning.accounts.password_links import issue_link
from planning.models import Holiday, PasswordLink, Pupil, RecoveryCode, Run, School, SentForm, User
from planning.web import middleware
from tests.pages import open_form
from tests.world import PASSWORD

_SCHOOL = {"name": "North School", "postcode": "2000"}


def test_a_double_click_adds_one_of_each(world, as_admin):
    terms = world.pia.terms.get()
    pupil = {
        "name": "New Pupil",
        "school": terms.enrolment.school_id,
        "level": terms.enrolment.level_id,
        "need": terms.need_id,
    }
    for model, path, values in [
        (School, reverse("school_add"), _SCHOOL),
        (Pupil, reverse("pupil_add", args=[world.scenario.pk]), pupil),
        (Holiday, reverse("holiday_add"), {"name": "Day off", "first_day": timezone.localdate()}),
    ]:
        before, form = model.objects.count(), open_form(as_admin, path)
        first, second = form.send(**values), form.send(**values)
        assert (model.objects.count(), second.status_code, second["Location"]) == (before + 1, 302, first["Location"])


def test_a_double_click_starts_one_run(world, as_planner, monkeypatch):
    monkeypatch.setattr("planning.tasks.send", lambda *arguments: True)
    form = open_form(as_planner, world.scenario.get_absolute_url())
    assert [form.send()["Location"], form.send()["Location"]] == [Run.objects.get().get_absolute_url()] * 2


def test_other_values_and_a_fresh_form_both_act(as_admin):
    path, day = reverse("holiday_add"), {"name": "Study day", "first_day": "2027-01-11"}
    form = open_form(as_admin, path)
    form.send(**day)
    form.send(**day | {"name": "Sports day"})
    form.send(**day)
    open_form(as_admin, path).send(**day)
    assert Holiday.objects.count() == 4


def test_a_search_is_answered_anew_and_is_not_stored(world, as_planner):
    form = open_form(as_planner, reverse("schools"))
    assert "North School" not in form.send(search="north").text
    School.objects.create(code="S9", name="North School")
    assert ("North School" in form.send(search="north").text, SentForm.objects.count()) == (True, 0)


def test_a_script_logs_in_with_the_token_alone_and_each_wrong_password_counts(planner):
    def log_in(password, times):
        client = Client(enforce_csrf_checks=True)
        token = client.get("/accounts/login/").cookies["csrftoken"].value
        values = {"username": "planner", "password": password, "csrfmiddlewaretoken": token}
        return [client.post("/accounts/login/", values).status_code for _ in range(times)]

    assert (log_in(PASSWORD, 1), log_in("wrong", 5)) == ([302], [200, 200, 200, 200, 429])


def test_inviting_twice_shows_the_same_links_and_stores_none_readably(world, as_admin):
    form = open_form(as_admin, reverse("accounts_invite"))
    first, second = form.send(), form.send()
    [link, *_] = re.findall(r"http://testserver(/[\w/-]{30,})", second.text)
    assert (second.content, PasswordLink.objects.count(), Client().get(link).status_code) == (first.content, 2, 200)
    assert link.split("/")[-2] not in SentForm.objects.get().answer


@pytest.mark.parametrize("has_new_cookies", [False, True])
def test_an_invitation_that_is_saved_twice_logs_in(assistant, has_new_cookies):
    client = Client(enforce_csrf_checks=True)
    form = open_form(client, reverse("password_set", args=[issue_link(None, assistant).token]))
    cookies, password = deepcopy(client.cookies), dict.fromkeys(("new_password1", "new_password2"), "plum tree lantern")
    form.send(**password)
    if not has_new_cookies:
        client.cookies = cookies
    assert form.send(**password)["Location"] == reverse("home")
    assert client.get(reverse("my_account")).status_code == 200


def test_turning_on_twice_shows_the_recovery_codes_but_not_after_logging_out(as_planner):
    form = open_form(as_planner, reverse("second_factor_add"))
    values = {"old_password": PASSWORD, "code": f"{totp(bytes.fromhex(as_planner.session['new_totp_key'])):06}"}
    first, second = form.send(**values), form.send(**values)
    assert RecoveryCode.objects.exists()
    assert (second.status_code, second.content) == (200, first.content)
    as_planner.post(reverse("logout"))
    assert form.send(**values)["Location"].startswith(reverse("login"))


def test_a_form_that_was_refused_can_be_sent_again(planner, as_planner):
    form = open_form(as_planner, reverse("school_add"))
    User.objects.update(role="assistant")
    assert form.send(**_SCHOOL).status_code == 403
    User.objects.update(role="planner")
    assert (form.send(**_SCHOOL).status_code, School.objects.count()) == (302, 1)


def test_a_form_whose_first_request_never_ends_says_so_and_is_forgotten_later(as_planner, monkeypatch):
    form = open_form(as_planner, reverse("school_add"))
    form.send(**_SCHOOL)
    SentForm.objects.update(answer="")
    monkeypatch.setattr(middleware, "_LONGEST_WAIT_S", 0)
    assert ("already sent" in form.send(**_SCHOOL).text, School.objects.count()) == (True, 1)
    SentForm.objects.update(sent_at=timezone.now() - timedelta(minutes=11))
    middleware.drop_old_sent_forms()
    assert not SentForm.objects.exists()


def test_clicks_at_the_same_moment_act_once(transactional_db, as_planner):
    form, together = open_form(as_planner, reverse("school_add")), threading.Barrier(4)

    def click(_):
        client = Client()
        client.cookies = deepcopy(as_planner.cookies)
        together.wait()
        try:
            return client.post(form.action, form.values | _SCHOOL).get("Location")
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(click, range(4))) == [reverse("schools")] * 4
    assert School.objects.count() == 1
