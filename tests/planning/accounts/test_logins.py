import logging
import time
from datetime import timedelta

import pytest
from axes.models import AccessAttempt, AccessFailureLog, AccessLog
from django.contrib.sessions.models import Session
from django.db.models import F
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from planning.accounts.logins import drop_old_attempts
from planning.models import Institute, User
from planning.privacy.erasure import erase
from tests.planning.accounts.steps import is_in, logged_in, try_login
from tests.world import PASSWORD

_HTMX = {"HX-Request": "true"}


@pytest.fixture
def wait(monkeypatch):
    """Moves the clocks on by some minutes."""

    def move(minutes):
        now, seconds = timezone.now, time.time
        monkeypatch.setattr(timezone, "now", lambda: now() + timedelta(minutes=minutes))
        monkeypatch.setattr(time, "time", lambda: seconds() + 60 * minutes)

    return move


def _age_attempts(minutes):
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=minutes))


def _language(client, path, browser):
    return client.get(path, headers={"Accept-Language": browser})["Content-Language"]


def test_the_login_page_explains_a_new_installation_and_the_demo(client, db):
    assert "link that the server printed" in client.get("/accounts/login/").text
    User.objects.create_superuser("admin", "x")
    assert "server printed" not in client.get("/accounts/login/").text
    Institute(pk=1, is_demo=True).save()
    assert "people in it are invented" in client.get("/accounts/login/").text
    assert is_in(logged_in("admin", "x"))


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/schools/?page=2", "/schools/?page=2"), ("//example.org/", "/"), ("https://example.org", "/"), ("logout", "/")],
)
def test_a_login_leads_on_within_the_site_only(client, planner, wanted, reached):
    answer = client.post(
        "/accounts/login/", {"username": "planner", "password": PASSWORD}, query_params={"next": wanted}
    )
    assert answer.url == reached


def test_unknown_disabled_and_mistyped_accounts_get_the_same_answers(planner):
    User.objects.create_user("gone", "guess", is_active=False)

    def answers(username):
        first, *rest = [try_login(username, "guess") for _ in range(5)]
        return first.context["form"].errors, [answer.status_code for answer in rest]

    assert answers("planner") == answers("gone") == answers("nobody")


def test_five_failures_from_anywhere_lock_one_account_for_a_quarter_of_an_hour(planner, admin):
    codes = [try_login("planner", "guess", REMOTE_ADDR=f"192.0.2.{number}").status_code for number in range(1, 6)]
    assert codes == [200, 200, 200, 200, 429]
    _age_attempts(5)
    refused = try_login("planner")
    assert (refused.status_code, is_in(refused.client)) == (429, False)
    assert "Try again in 10 minutes." in refused.text
    assert 540 < int(refused["Retry-After"]) <= 600
    assert try_login("admin", REMOTE_ADDR="192.0.2.1").status_code == 302
    _age_attempts(10)
    assert is_in(logged_in("planner"))


def test_an_address_has_a_higher_limit_that_no_login_or_header_resets(planner, settings):
    settings.TAARP_ADDRESS_FAILURE_LIMIT = 8
    for number in range(7):
        try_login(f"name{number}", "guess", HTTP_X_FORWARDED_FOR=f"192.0.2.{number}", HTTP_USER_AGENT=str(number))
    assert try_login("planner").status_code == 302
    assert try_login("name8", "guess").status_code == 429
    assert try_login("planner").status_code == 429
    assert try_login("planner", REMOTE_ADDR="192.0.2.1").status_code == 302


def test_a_login_clears_the_accounts_count_and_leaves_no_address(planner):
    for _ in range(4):
        try_login("planner", "guess")
    logged_in("planner").post(reverse("logout"))
    assert [model.objects.count() for model in (AccessAttempt, AccessLog, AccessFailureLog)] == [0, 0, 0]


def test_guesses_at_an_open_screen_are_throttled_and_not_stored(as_planner):
    fields = {"old_password": "my-guess", "new_password1": "my-new-one", "new_password2": "my-new-one"}
    assert [as_planner.post(reverse("password_change"), fields).status_code for _ in range(5)][-2:] == [200, 429]
    assert "my-" not in str(list(AccessAttempt.objects.values()))


def test_neither_logs_nor_stored_attempts_hold_what_was_typed(db, caplog):
    caplog.set_level(logging.INFO)
    for _ in range(6):
        try_login("ann.aerts", "secret-guess")
    kept = caplog.text + str(list(AccessAttempt.objects.values()))
    assert "Locking out" in kept
    assert "aerts" not in kept
    assert "secret-guess" not in kept


def test_attempts_go_with_an_erased_account_or_with_age(world, assistant):
    try_login("ann", "guess")
    try_login("nobody", "guess")
    erase(None, world.ann)
    drop_old_attempts()
    assert AccessAttempt.objects.count() == 1
    _age_attempts(15)
    drop_old_attempts()
    assert AccessAttempt.objects.count() == 0


def test_use_keeps_a_login_and_idleness_ends_it(as_planner, wait):
    for _ in range(3):
        wait(50)
        assert is_in(as_planner)
    wait(61)
    assert not is_in(as_planner)


def test_an_assistants_login_lasts_a_weekend(as_assistant, wait):
    wait(65 * 60)
    assert is_in(as_assistant)
    wait(73 * 60)
    assert not is_in(as_assistant)


def test_polling_keeps_no_login_alive_and_ends_at_the_login_page(as_planner, wait):
    wait(50)
    assert as_planner.get("/schools/", headers=_HTMX).status_code == 200
    wait(11)
    answer = as_planner.get("/schools/", headers=_HTMX)
    assert (answer.status_code, answer["HX-Refresh"], answer.content) == (401, "true", b"")
    assert as_planner.get("/schools/").url == "/accounts/login/?next=/schools/"


def test_a_request_does_not_write_the_session(as_planner, wait):
    before = Session.objects.values().get()
    wait(1)
    assert is_in(as_planner)
    assert Session.objects.values().get() == before


def test_pages_follow_the_browser_until_she_chooses_and_then_follow_her(planner, as_planner):
    assert _language(as_planner, "/schools/", "fr-BE") == "fr"
    as_planner.post(reverse("my_account"), {"language": "nl"})
    assert _language(logged_in("planner"), "/schools/", "fr-BE") == "nl"
    as_planner.post(reverse("my_account"), {"language": ""})
    assert _language(as_planner, "/schools/", "fr-BE") == "fr"


def test_a_choice_on_the_login_page_goes_to_the_next_account_only(planner, admin):
    client = Client()
    assert client.post(reverse("language"), {"language": "nl", "next": "/accounts/login/"}).url == "/accounts/login/"
    assert _language(client, "/accounts/login/", "fr") == "nl"
    for username in ("planner", "admin"):
        try_login(username, client=client)
        client.post(reverse("logout"))
    assert dict(User.objects.values_list("username", "language")) == {"planner": "nl", "admin": ""}
