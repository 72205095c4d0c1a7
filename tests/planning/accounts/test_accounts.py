import pytest
from django.core.exceptions import PermissionDenied
from django.test import Client
from django.urls import reverse

from planning.accounts.password_links import issue_link
from planning.accounts.second_factor import remove_second_factor, require_second_factor
from planning.accounts.services import add_account, change_account, invite_assistants, remove_account
from planning.models import AuditEntry, Role, User
from planning.visits.feeds import feed_token
from tests.outbox import sent_mail
from tests.planning.accounts.steps import edit_account, is_in, links_in, set_password, try_login
from tests.world import PASSWORD, add_assistant


def _feed(user):
    return reverse("calendar_feed", args=[feed_token(user)])


def _invite(client, world, **fields):
    return client.post(reverse("accounts_invite"), {"scenario": world.scenario.pk, **fields})


def test_an_added_account_gets_in_through_its_link(world, admin, as_admin):
    page = as_admin.post(reverse("account_add"), {"username": "ann", "role": "assistant", "assistant": world.ann.pk})
    ann = User.objects.get(assistant=world.ann)
    assert not ann.has_usable_password()
    assert ">invited<" in as_admin.get(reverse("accounts")).text
    assert is_in(set_password(*links_in(page.text)).client)
    trail = AuditEntry.objects.filter(subject_type="user", subject_id=ann.pk).order_by("pk")
    assert list(trail.values_list("user", "action", "details")) == [
        (admin.pk, "added", {}),
        (admin.pk, "changed", {"fields": ["password_link"]}),
        (ann.pk, "changed", {"fields": ["password"]}),
    ]


def test_a_username_or_an_assistant_cannot_be_taken_twice(world, as_admin, assistant):
    page = as_admin.post(reverse("account_add"), {"username": "ANN", "role": "planner", "assistant": world.ann.pk})
    assert set(page.context["form"].errors) == {"username", "assistant"}


def test_a_new_role_holds_at_once(as_admin, planner, as_planner):
    assert as_planner.get(reverse("scenarios")).status_code == 200
    edit_account(as_admin, planner, role="assistant")
    assert as_planner.get(reverse("scenarios")).status_code == 403
    assert AuditEntry.objects.first().details == {"fields": ["role"]}


def test_disabling_ends_logins_feed_and_links_for_good(client, as_admin, assistant, as_assistant):
    feed, link = _feed(assistant), issue_link(None, assistant).path
    unused_meanwhile = Client()
    unused_meanwhile.force_login(assistant)
    assert (is_in(as_assistant), client.get(feed).status_code, client.get(link).status_code) == (True, 200, 200)
    edit_account(as_admin, assistant, is_active=False)
    assert (is_in(as_assistant), client.get(feed).status_code, try_login("ann").status_code) == (False, 404, 200)
    edit_account(as_admin, assistant, is_active=True)
    assert (is_in(unused_meanwhile), client.get(feed).status_code, client.get(link).status_code) == (False, 404, 404)
    assert is_in(try_login("ann").client)


def test_a_feed_stays_dead_after_unlinking_and_linking_again(client, as_admin, assistant):
    feed = _feed(assistant)
    edit_account(as_admin, assistant, assistant="")
    edit_account(as_admin, assistant)
    assert (client.get(feed).status_code, client.get(_feed(assistant)).status_code) == (404, 200)


def test_removing_an_account_ends_its_login_and_keeps_the_assistant(world, as_admin, assistant, as_assistant):
    as_admin.post(reverse("account_remove", args=[assistant.pk]))
    assert not is_in(as_assistant)
    assert (AuditEntry.objects.first().action, AuditEntry.objects.first().subject_id) == ("removed", assistant.pk)
    world.ann.refresh_from_db()
    assert not hasattr(world.ann, "user")


@pytest.mark.parametrize("change", [{"role": "planner"}, {"is_active": False}, None])
def test_the_last_admin_who_can_log_in_stays(admin, as_admin, change):
    def attempt():
        if change:
            return edit_account(as_admin, admin, **change)
        return as_admin.post(reverse("account_remove", args=[admin.pk]))

    User.objects.create_user("invited", role=Role.ADMIN)
    User.objects.create_user("disabled", PASSWORD, role=Role.ADMIN, is_active=False)
    assert "only admin who can log in" in attempt().text
    assert as_admin.get(reverse("accounts")).status_code == 200
    User.objects.create_user("second", PASSWORD, role=Role.ADMIN)
    attempt()
    assert not User.objects.filter(pk=admin.pk, role=Role.ADMIN, is_active=True).exists()


def test_all_assistants_are_invited_once_with_free_usernames(world, as_admin, other_assistant):
    for code, name in (("T3", "Ann Aerts"), ("T4", "Zoë Çelik"), ("T5", "ليلى")):
        add_assistant(world.scenario, code, name, 50.9, 4.5)
    first = links_in(_invite(as_admin, world).text)
    invited = User.objects.filter(password_links__isnull=False).order_by("assistant__code")
    assert [user.username for user in invited] == ["ann.aerts", "ann.aerts2", "zoe.celik", "t5"]
    assert "already has an account" in _invite(as_admin, world).text
    set_password(first[0])
    assert len(links_in(_invite(as_admin, world, again=True).text)) == 3
    assert Client().get(first[1]).status_code == 404


def test_invitations_are_mailed_where_there_is_an_address(world, as_admin, with_mail):
    add_assistant(world.scenario, "T3", "Cas Claes", 50.9, 4.5)
    page = _invite(as_admin, world)
    assert [message.to for message in sent_mail()] == [["ann@example.org"], ["bart@example.org"]]
    assert [link.user.username for link in page.context["links"]] == ["cas.claes"]
    assert "Your username is ann.aerts." in sent_mail()[0].body
    assert is_in(set_password(*links_in(sent_mail()[0].body)).client)


@pytest.mark.parametrize("step", ["open", "send_messages"])
def test_links_that_the_mail_server_refuses_are_on_today(world, as_admin, with_mail, monkeypatch, step):
    def refuse(*arguments):
        raise ConnectionRefusedError

    monkeypatch.setattr(f"django.core.mail.backends.locmem.EmailBackend.{step}", refuse)
    _invite(as_admin, world)
    assert sent_mail() == []
    assert as_admin.get(reverse("today")).text.count("The mail server could not be reached.") == 2


def test_the_services_refuse_a_planner(world, planner, assistant):
    for act in (
        lambda: add_account(planner, User(username="new")),
        lambda: change_account(planner, assistant, ["role"]),
        lambda: remove_account(planner, assistant),
        lambda: invite_assistants(planner, world.scenario),
        lambda: issue_link(planner, assistant),
        lambda: remove_second_factor(planner, assistant),
        lambda: require_second_factor(planner, []),
    ):
        with pytest.raises(PermissionDenied):
            act()
