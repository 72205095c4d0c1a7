import pytest
from django.test import Client
from django.urls import reverse

from planning.models import Institute, Role, User
from tests.pages import open_form
from tests.planning.accounts.steps import app_code, is_in, logged_in
from tests.world import PASSWORD

_ADD = "/accounts/me/second-factor/"
_PUBLIC = "https://taarp.example.org"


@pytest.mark.parametrize("username", ["planner", "admin"])
def test_a_password_leads_only_to_setting_up_a_second_factor(planner, admin, settings, username):
    open_before = logged_in(username)
    assert is_in(open_before)
    settings.TAARP_PUBLIC_URL = _PUBLIC
    client = logged_in(username)
    assert client.get("/schools/").url == open_before.get("/schools/").url == f"{_ADD}?next=/schools/"
    client.post(_ADD, {"code": app_code(client.get(_ADD).context["key"])})
    assert is_in(client)
    assert logged_in(username).get("/").url == "/accounts/code/?next=/"


def test_neither_an_admin_nor_removing_it_lifts_the_need(admin, settings):
    settings.TAARP_PUBLIC_URL = _PUBLIC
    client = logged_in("admin")
    client.post(_ADD, {"code": app_code(client.get(_ADD).context["key"])})
    assert "always need one" in client.get(reverse("second_factor_roles")).text
    assert open_form(client, reverse("second_factor_roles")).send().url == reverse("accounts")
    client.post(reverse("second_factor_remove"), {"old_password": PASSWORD})
    assert client.get("/").url == f"{_ADD}?next=/"


def test_an_assistant_needs_none_until_she_becomes_a_planner(assistant, settings):
    settings.TAARP_PUBLIC_URL = _PUBLIC
    client = logged_in("ann")
    assert is_in(client)
    User.objects.update(role=Role.PLANNER)
    assert client.get("/").url == f"{_ADD}?next=/"


@pytest.mark.parametrize(
    ("url", "is_enough"),
    [("", True), ("http://localhost:8000", True), ("http://[::1]:8000", True), ("http://office-pc:8000", False)],
)
def test_a_password_is_enough_only_without_an_address_for_other_machines(planner, settings, url, is_enough):
    settings.TAARP_PUBLIC_URL = url
    assert is_in(logged_in("planner")) == is_enough


def test_of_a_public_demo_only_the_shared_logins_need_none(admin, planner, settings):
    settings.TAARP_PUBLIC_URL = _PUBLIC
    Institute(pk=1, is_demo=True).save()
    (added := Client()).force_login(User.objects.create_user("added", PASSWORD, role=Role.ADMIN))
    assert [is_in(client) for client in (logged_in("admin"), logged_in("planner"), added)] == [True, True, False]
