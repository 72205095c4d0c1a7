"""A restore brings back no access that was taken away, and nobody who was erased."""

import io
from datetime import date, timedelta

import pytest
from django.core.management import call_command
from django.utils import timezone
from django_otp.plugins.otp_totp.models import TOTPDevice

from planning.accounts.password_links import change_password, issue_link, user_of_link
from planning.accounts.second_factor import remove_second_factor
from planning.accounts.services import change_account, remove_account, revoke_feed
from planning.claims.services import approve_claim, submit_claim
from planning.contacts.links import ask, revoke, turn
from planning.models import Assistant, AuditEntry, Claim, Pupil, Role, SchoolLink, User
from planning.privacy.erasure import erase
from planning.visits.feeds import feed_token, user_of_feed
from tests.world import put_in_force

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def restore(tmp_path):
    def run(name, *options):
        call_command("restore", tmp_path / name, *options, stdout=(output := io.StringIO()))
        return output.getvalue()

    return run


@pytest.fixture
def backup(tmp_path):
    return lambda name: call_command("backup", tmp_path / name)


def test_what_was_revoked_stays_so(world, admin, planner, assistant, other_assistant, backup, restore):
    turn(None, True)
    ask(None, world.scenario, [world.west, world.east])
    TOTPDevice.objects.create(user=admin, name="lost phone")
    links, invitation = [feed_token(assistant), feed_token(other_assistant)], issue_link(None, admin).token
    backup("before")
    revoke_feed(None, assistant)
    revoke(None, world.west.enquiry)
    change_password(admin, "a new and longer password")
    remove_second_factor(None, admin)
    planner.is_active = False
    change_account(None, planner, ["is_active"])
    Pupil.objects.update(name="changed since")

    assert "stay as they were" in restore("before", "--overwrite")
    assert Pupil.objects.get(code="P1").name == "Pia Peeters"
    assert [user_of_feed(link) for link in (*links, feed_token(assistant))] == [None, other_assistant, assistant]
    assert [link.enquiry.school for link in SchoolLink.objects.all()] == [world.east]
    assert User.objects.get(pk=admin.pk).check_password("a new and longer password")
    assert (user_of_link(invitation), TOTPDevice.objects.count()) == (None, 0)
    assert not User.objects.get(pk=planner.pk).is_active


def test_erased_people_and_removed_accounts_stay_gone_through_a_second_restore(
    world, admin, planner, assistant, backup, restore
):
    put_in_force(world.hand_plan)
    backup("first")
    claim = submit_claim(None, world.ann, date(2025, 10, 1))
    backup("second")
    approve_claim(None, claim)
    erase(None, world.pia)
    erase(None, world.ann, waive=True)
    remove_account(None, planner)
    for name in ("second", "first"):
        assert "Accounts removed again: 2. People erased again: 2." in restore(name, "--overwrite")
        assert (Pupil.objects.filter(code="P1").count(), Assistant.objects.get().code) == (0, "T2")
        assert list(User.objects.all()) == [admin]
        kept = Claim.objects.exclude(state="waived").get()
        assert (kept.state, kept.amount_eur, kept.lines.exists()) == ("approved", claim.amount_eur, True)


def test_an_admin_who_has_taken_over_since_can_still_log_in(world, admin, backup, restore):
    backup("before")
    successor = User.objects.create_user("successor", "a password of her own", role=Role.ADMIN)
    remove_account(None, admin)
    restore("before", "--overwrite")
    assert User.objects.get().password == successor.password


def test_a_later_backup_brings_its_later_password(world, admin, backup, restore):
    backup("monday")
    change_password(admin, "the password of tuesday")
    backup("tuesday")
    call_command("flush", interactive=False)
    restore("monday")
    restore("tuesday", "--overwrite")
    assert User.objects.get().check_password("the password of tuesday")


def test_another_installations_erasures_touch_nobody(world, backup, restore):
    backup("other")
    erase(None, world.pia)
    AuditEntry.objects.update(at=timezone.now() + timedelta(days=1))
    assert "cannot tell what was revoked" in restore("other", "--overwrite")
    assert Pupil.objects.count() == 4


@pytest.mark.parametrize("options", [[], ["--keep-links"]])
def test_an_empty_installation_renews_all_links_and_says_what_to_check(world, assistant, backup, restore, options):
    turn(None, True)
    ask(None, world.scenario, [world.west])
    link, invitation = feed_token(assistant), issue_link(None, assistant).token
    backup("before")
    call_command("flush", interactive=False)
    said = restore("before", *options)
    works = [bool(user_of_feed(link)), bool(user_of_link(invitation)), SchoolLink.objects.exists()]
    assert works == [bool(options)] * 3
    assert ("erase again" in said, "links are renewed" in said) == (True, not options)
