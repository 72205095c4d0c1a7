"""What goes into the outbox, when it leaves, and what Today says of the rest."""

import re
import zlib
from datetime import UTC, date, datetime, timedelta
from io import BytesIO
from zipfile import ZipFile

import pytest
import time_machine
from django.core import mail
from django.core.mail.backends.locmem import EmailBackend
from django.core.management import call_command
from django.db import connection, transaction
from django.urls import reverse
from django.utils import translation
from django.utils.html import strip_tags

from planning.accounts.password_links import issue_link, request_reset
from planning.accounts.services import change_account
from planning.contacts import links
from planning.mail.services import drop_old_mail, queue_mail, send_again, unsent_mail
from planning.models import Absence, Assistant, Enquiry, Mail, Reader, School, User
from planning.operation.backups import restore_backup, write_backup
from planning.operation.schema import migrate
from planning.privacy.erasure import erase
from planning.privacy.personal_data import personal_data
from planning.visits.absences import add_absence
from planning.visits.cover import cover_all
from tests.outbox import sent_mail
from tests.pages import open_form, text_of
from tests.world import put_in_force

MONDAY = date(2026, 11, 23)


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(datetime(2026, 11, 16, 9, tzinfo=UTC), tick=False) as traveller:
        yield traveller


@pytest.fixture
def outage(monkeypatch):
    def refuse(*arguments):
        raise ConnectionRefusedError

    with monkeypatch.context() as patch:
        patch.setattr(EmailBackend, "open", refuse)
        yield patch


@pytest.fixture
def pat(planner):
    planner.email = "pat@example.org"
    planner.save()
    return planner


@pytest.fixture
def enquiry(world):
    School.objects.update(email="school@example.org")
    links.turn(None, is_on=True)
    links.ask(None, world.scenario, School.objects.filter(pk=world.west.pk))
    return Enquiry.objects.get()


def hello(reader):
    return queue_mail(reader, lambda: ("Hello", [translation.get_language()]))


def recipients():
    return [message.to[0] for message in sent_mail()]


def today(client):
    return " ".join(strip_tags(text_of(client.get(reverse("today")))).split())


def test_cover_and_its_mail_are_saved_together_or_not_at_all(world):
    put_in_force(world.hand_plan, date(2026, 9, 1))
    add_absence(None, absence := Absence(assistant=world.ann, first_day=MONDAY, last_day=MONDAY), tell=False)
    with transaction.atomic():
        cover_all(None, absence, MONDAY, MONDAY)
        transaction.set_rollback(True)
    assert not Mail.objects.exists()
    cover_all(None, absence, MONDAY, MONDAY)
    assert (len(mail.outbox), recipients()) == (0, ["bart@example.org"])


def test_commands_send_their_mail_without_a_worker(world, capsys):
    scenario = ("--scenario", world.scenario.name)
    call_command("publish", *scenario, "--from", "2026-11-23", "--anyway")
    assert "Mail: 2 sent, 0 failed, 0 without an address." in capsys.readouterr().out
    call_command("absence", *scenario, "--ta", "T1", "--from", "2026-11-23", "--to", "2026-11-23", "--cover")
    assert [message.to[0] for message in mail.outbox] == ["ann@example.org", "bart@example.org"] * 2


def test_a_command_waits_for_the_next_minute(world, clock, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda seconds: clock.shift(20))
    for _ in range(30):
        hello(world.bart)
    call_command("publish", "--scenario", world.scenario.name, "--from", "2026-11-23", "--anyway")
    assert len(mail.outbox) == 32


def test_a_reset_and_a_code_pass_a_hundred_others_within_thirty_a_minute(world, pat, enquiry, clock):
    for _ in range(100):
        hello(world.ann)
    assert len(sent_mail()) == 25
    links.mail_code(enquiry)
    for _ in range(6):
        request_reset(pat.email)
    assert recipients()[25:] == ["school@example.org"] + [pat.email] * 4
    clock.shift(59)
    assert len(sent_mail()) == 30
    clock.shift(1)
    assert recipients()[30:] == [pat.email] * 2 + ["ann@example.org"] * 23


def test_the_mail_under_way_at_a_crash_is_sent_later(world, clock, monkeypatch):
    def die(*arguments):
        raise SystemExit

    hello(world.ann), hello(world.bart)
    with monkeypatch.context() as patch:
        patch.setattr(EmailBackend, "send_messages", die)
        with pytest.raises(SystemExit):
            sent_mail()
    assert recipients() == ["bart@example.org"]
    clock.shift(timedelta(minutes=5))
    assert recipients() == ["bart@example.org", "ann@example.org"]


def test_a_failed_mail_is_tried_ever_less_often_for_a_day(world, clock, outage):
    hello(world.ann)
    tries = []
    for minute in range(46):
        sent_mail()
        tries += [minute] * (Mail.objects.get().tries - len(tries))
        clock.shift(60)
    assert tries == [0, 1, 3, 7, 15, 30, 45]
    outage.undo()
    clock.shift(timedelta(days=1))
    assert (sent_mail(), Mail.objects.get().due_at) == ([], None)


def test_today_shows_a_failure_until_it_is_sent_again_or_dismissed(world, as_planner, as_admin, outage):
    hello(world.ann), hello(world.bart)
    assert "could not be sent" not in today(as_planner)
    sent_mail()
    assert "Ann Aerts Hello 16 Nov 10:00. The mail server could not be reached." in today(as_planner)
    outage.undo()
    open_form(as_planner, reverse("today"), 0).send(dismiss="")
    open_form(as_planner, reverse("today"), 0).send(again="")
    assert (recipients(), "could not be sent" in today(as_planner)) == (["ann@example.org"], False)
    assert as_admin.get(reverse("audit")).status_code == 200


def test_today_shows_mail_that_no_worker_takes(world, planner, clock):
    hello(world.ann)
    clock.shift(timedelta(minutes=31))
    assert [each.reader for each in unsent_mail(planner)] == [world.ann]


def test_a_mail_without_an_address_waits_for_one(world, planner):
    Assistant.objects.update(email="")
    assert not hello(Assistant.objects.get(pk=world.ann.pk))
    assert send_again(planner, unsent_mail(planner)) == 0
    Assistant.objects.update(email="new@example.org")
    assert (send_again(planner, unsent_mail(planner)), recipients()) == (1, ["new@example.org"])


def test_a_planner_sees_and_dismisses_only_what_is_hers(world, planner, admin, as_planner):
    Assistant.objects.update(email="")
    Assistant.objects.filter(pk=world.ann.pk).update(team=planner.teams.create(name="West"))
    for reader in (*Assistant.objects.order_by("code"), admin):
        hello(reader)
    assert [each.reader for each in unsent_mail(admin)] == [admin, world.bart, world.ann]
    assert [each.reader for each in unsent_mail(planner)] == [world.bart, world.ann]
    User.objects.filter(pk=planner.pk).update(is_limited=True)
    every = " ".join(str(each.pk) for each in Mail.objects.all())
    as_planner.post(reverse("mail_settle"), {"mails": f"{every} x {'9' * 30}", "dismiss": ""})
    assert [each.reader for each in Mail.objects.all()] == [world.bart, admin]


def test_links_and_codes_are_unreadable_in_the_database_and_gone_once_sent(pat, enquiry):
    request_reset(pat.email)
    links.mail_code(enquiry)
    stored = str(list(Mail.objects.values()))
    secrets = [re.search(r"[0-9a-f]{40}|\d{4} \d{4}", message.body)[0] for message in sent_mail()]
    assert [secret in stored for secret in secrets] == [False] * 3
    assert set(Mail.objects.values_list("text", "sealed_text")) == {("", "")}


def test_an_expired_link_is_wiped_and_never_sent(pat, clock):
    request_reset(pat.email)
    clock.shift(timedelta(hours=1))
    assert (sent_mail(), send_again(None, Mail.objects.all())) == ([], 0)
    assert Mail.objects.values_list("failure", "sealed_text").get() == ("expired", "")


def test_a_link_from_before_a_new_secret_key_is_reported(pat, settings):
    request_reset(pat.email)
    settings.SECRET_KEY = "another" * 10
    assert (sent_mail(), Mail.objects.get().failure) == ([], "expired")


def test_a_link_that_was_revoked_meanwhile_is_not_sent(pat, admin, enquiry):
    issue_link(admin, pat, by_mail=True)
    assert Mail.objects.count() == 2
    pat.email = "other@example.org"
    change_account(admin, pat, ["email"])
    links.revoke(admin, enquiry)
    assert sent_mail() == []


def test_a_planner_can_pass_on_a_schools_link_herself(world, enquiry, as_planner):
    page = open_form(as_planner, reverse("enquiry_send", args=[world.scenario.pk, world.east.pk])).send(copy="")
    assert ("/for-schools/link/" in page.text, Mail.objects.filter(school=world.east).count()) == (True, 0)


def test_each_mail_is_in_its_readers_language(world, as_assistant, other_assistant):
    School.objects.update(email="school@example.org")
    as_assistant.get(reverse("my_week"), HTTP_ACCEPT_LANGUAGE="fr-BE,fr")
    User.objects.filter(pk=other_assistant.pk).update(language="nl", used_language="fr")
    User.objects.create_user("cas", used_language="nl")
    Reader.objects.create(school=world.west, language="fr")
    with translation.override("en"):
        for reader in (
            *Assistant.objects.order_by("code"),
            *(School.objects.get(pk=each.pk) for each in (world.west, world.east)),
        ):
            hello(reader)
    # Her browser's, his choice, the letters', and that of most accounts.
    assert [message.body for message in sent_mail()] == ["fr", "nl", "fr", "nl"]


def test_mail_to_and_about_an_assistant_is_exported_and_erased_with_her(world, assistant, pat, as_admin):
    hello(world.ann), hello(assistant), hello(world.bart)
    add_absence(assistant, Absence(assistant=world.ann, first_day=MONDAY, last_day=MONDAY))
    rows = [row for sheet in personal_data(world.ann) if sheet.name == "Mail" for row in sheet.rows]
    assert (len(rows), "has reported an absence" in str(rows)) == (3, True)
    assert as_admin.get(reverse("person_export", args=["assistants", world.ann.pk])).status_code == 200
    erase(None, world.ann)
    assert [each.reader for each in Mail.objects.all()] == [world.bart]


def test_mail_is_forgotten_after_ninety_days(world, clock):
    hello(world.ann)
    sent_mail()
    for days, left in ((90, 1), (1, 0)):
        clock.shift(timedelta(days=days))
        drop_old_mail()
        assert Mail.objects.count() == left


@pytest.mark.django_db(transaction=True)
def test_a_backup_holds_no_mail_and_a_restore_sends_none(world):
    hello(world.ann)
    write_backup(backup := BytesIO())
    assert [name for name in ZipFile(backup).namelist() if "mail" in name] == []
    restore_backup(backup, overwrite=True)
    assert sent_mail() == []


def test_unsent_notices_move_to_the_outbox_and_wait_for_a_planner(add_old):
    ann, bart = (add_old("Assistant", code=name, name=name, email=f"{name}@example.org") for name in ("ann", "bart"))
    add_old("User", username="ann", assistant=ann, language="nl")
    terms = {"days": 5, "min_day_gap": 2, "places": [], "assistants": [], "pupils": [], "no_priority": []}
    table = add_old("DistanceTable", digest="b", size=0, metres=zlib.compress(b""))
    snapshot = add_old("Snapshot", digest="a", terms=terms, sources={}, distances=table)
    bells = [510, 725, 780, 945, 725, 50]
    plan = add_old("Plan", scenario=add_old("Scenario", name="Year"), snapshot=snapshot, published_bells=bells)
    version = add_old("Publication", plan_id=plan.pk, version=1, starts_on=MONDAY)
    add_old("Notice", publication_id=version.pk, assistant_id=ann.pk)
    add_old("Notice", publication_id=version.pk, assistant_id=bart.pk, sent_at=version.published_at)
    connection.check_constraints()
    migrate()
    planner = User.objects.create_user("planner", role="planner")
    assert (sent_mail(), send_again(planner, unsent_mail(planner))) == ([], 1)
    [message] = sent_mail()
    assert (message.to, "23 november 2026" in message.subject) == (["ann@example.org"], True)
    assert message.body.endswith("\n\nhttp://testserver/week/")
