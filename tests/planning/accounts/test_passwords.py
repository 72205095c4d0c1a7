from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db.models import F
from django.test import Client
from django.urls import reverse

from planning.accounts.password_links import drop_expired_links, issue_link
from planning.models import PasswordLink
from tests.outbox import sent_mail
from tests.planning.accounts.steps import (
    NEW_PASSWORD,
    edit_account,
    give_second_factor,
    is_in,
    links_in,
    logged_in,
    set_password,
    try_login,
)
from tests.world import PASSWORD


@pytest.fixture
def reachable(planner, with_mail):
    planner.email = "pat@example.org"
    planner.save()
    return planner


def _ask_reset(email, **meta):
    return Client().post(reverse("password_forgotten"), {"email": email}, follow=True, **meta)


def _age_links(**time):
    PasswordLink.objects.update(expires_at=F("expires_at") - timedelta(**time))


def test_a_link_works_once_and_ends_other_logins(client, planner, as_planner):
    link = issue_link(None, planner)
    assert link.token not in str(PasswordLink.objects.values())
    assert client.get(link.path).status_code == 200  # as a mail scanner does
    assert is_in(set_password(link.path).client)
    assert set_password(link.path, "another long password").status_code == 404
    assert not is_in(as_planner)
    assert is_in(logged_in("planner", NEW_PASSWORD))


def test_an_admins_link_lasts_seven_days(client, planner):
    path = issue_link(None, planner).path
    _age_links(days=6, hours=23)
    drop_expired_links()
    assert client.get(path).status_code == 200
    _age_links(hours=1)
    assert set_password(path).status_code == 404
    drop_expired_links()
    assert not PasswordLink.objects.exists()


@pytest.mark.parametrize("weak", ["short one", "123456789012345", "planner planner"[:12], "qwertyuiop123"])
def test_a_weak_password_is_refused_and_the_link_kept(planner, weak):
    path = issue_link(None, planner).path
    assert list(set_password(path, weak).context["form"].errors) == ["new_password2"]
    assert set_password(path).status_code == 302


def test_a_reset_is_mailed_with_the_public_address_and_lasts_an_hour(client, reachable):
    _ask_reset("PAT@example.org", HTTP_HOST="localhost:9")
    [message] = sent_mail()
    [path] = links_in(message.body)
    assert f"\nhttps://taarp.example.org{path}\n" in message.body
    assert logged_in("planner").get("/").url == "/accounts/me/second-factor/?next=/"
    _age_links(minutes=59)
    assert client.get(path).status_code == 200
    _age_links(minutes=1)
    assert client.get(path).status_code == 404


def test_reset_requests_are_throttled_alike_for_known_and_unknown_addresses(reachable):
    def answers(email):
        pages = [_ask_reset(email) for _ in range(6)]
        return [(page.status_code, "a link is on its way" in page.text) for page in pages]

    assert answers("pat@example.org") == answers("nobody@example.org") == [(200, True)] * 4 + [(429, False)] * 2
    assert len(sent_mail()) == 4
    assert logged_in("planner").get("/").url == "/accounts/me/second-factor/?next=/"


def test_a_disabled_account_gets_no_link(as_admin, reachable):
    edit_account(as_admin, reachable, is_active=False)
    _ask_reset(reachable.email)
    assert "is disabled" in as_admin.post(reverse("account_link", args=[reachable.pk]), follow=True).text
    assert (sent_mail(), PasswordLink.objects.count()) == ([], 0)


def test_a_new_address_ends_the_links_sent_to_the_old_one(client, as_admin, reachable):
    as_admin.post(reverse("account_link", args=[reachable.pk]))
    [path] = links_in(sent_mail()[0].body)
    edit_account(as_admin, reachable, email="other@example.org")
    assert client.get(path).status_code == 404


def test_without_mail_the_page_sends_her_to_an_admin(planner):
    assert "Ask an admin" in _ask_reset("pat@example.org").text
    assert not PasswordLink.objects.exists()


def test_changing_a_password_needs_the_old_one_and_keeps_only_this_login(planner, as_planner):
    elsewhere = logged_in("planner")
    fields = {"new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD}
    assert "not your password" in as_planner.post(reverse("password_change"), fields | {"old_password": "x"}).text
    as_planner.post(reverse("password_change"), fields | {"old_password": PASSWORD})
    assert (is_in(as_planner), is_in(elsewhere), try_login("planner").status_code) == (True, False, 200)


def test_the_command_lets_a_locked_out_only_admin_back_in(admin):
    give_second_factor(admin)
    assert [try_login("admin", "wrong").status_code for _ in range(5)][-1] == 429
    with pytest.raises(CommandError, match="The admins are: admin"):
        call_command("password_link", "root")
    call_command("password_link", "admin", "--remove-second-factor", stdout=(output := StringIO()))
    set_password(*links_in(output.getvalue()))
    assert is_in(logged_in("admin", NEW_PASSWORD))
