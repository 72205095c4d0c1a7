import re
import smtplib

import pytest
from django.core.mail.backends.locmem import EmailBackend
from django.urls import reverse
from django.utils import translation
from django.utils.formats import date_format

from planning.models import Assistant, Publication, Pupil, PupilTerms, Scenario, User
from planning.publishing.services.notices import delivery_of, notices_of
from planning.publishing.services.publishing import publish
from tests.outbox import sent_mail
from tests.planning.publishing.test_publishing import day, with_sam_on


@pytest.fixture
def _mail(settings):
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, "https://taarp.example.org"


def press_publish(client, plan, starts_on=None, **fields):
    url, starts_on = reverse("publish", args=[plan.pk]), starts_on or day()
    shown = client.get(url, {"starts_on": starts_on}).text
    hidden = dict(re.findall(r'<input type="hidden" name="(\w+)" value="(.*?)"', shown))
    return client.post(url, hidden | {"starts_on": starts_on} | fields, follow=True)


def test_the_page_shows_what_changes_from_the_version_in_force_on_that_date(world, as_planner):
    publish(None, world.hand_plan, day(-10))
    second = publish(None, with_sam_on(world, 3), day(10))
    url = reverse("publish", args=[with_sam_on(world, 4, second.plan).pk])
    assert "Sam Smets moves from Tuesday to Friday." in as_planner.get(url).text
    assert "Sam Smets moves from Thursday to Friday." in as_planner.get(url, {"starts_on": day(11)}).text


def test_a_plan_with_a_concern_is_published_only_once_it_is_ticked(world, as_planner):
    PupilTerms.objects.update(hours=1)
    assert "The plan was not published. The plan is out of date." in press_publish(as_planner, world.hand_plan).text
    assert "Published as version 1." in press_publish(as_planner, world.hand_plan, accept="out_of_date").text


@pytest.mark.parametrize("shown_for", [day(), ""])
def test_a_date_whose_changes_she_has_not_seen_shows_them_first(world, as_planner, shown_for):
    response = press_publish(as_planner, world.hand_plan, day(7), shown_for=shown_for)
    assert "Not published yet, because you changed the date." in response.text
    assert f"Publish from {date_format(day(7))}" in response.text
    assert not Publication.objects.exists()


@pytest.mark.parametrize("starts_on", ["soon", "0026-09-01", "9999-12-31", day(31)])
def test_a_date_that_cannot_be_meant_publishes_nothing(world, as_planner, starts_on):
    Scenario.objects.update(ends_on=day(30))
    assert press_publish(as_planner, world.hand_plan, starts_on).status_code == 200
    assert not Publication.objects.exists()


def test_the_list_says_when_each_version_counts(world, as_planner):
    publish(None, world.hand_plan, day(-10))
    publish(None, with_sam_on(world, 3), day(10))
    publish(None, with_sam_on(world, 4), day(5), accept=["waiting_version", "missed_version"])
    response = as_planner.get(reverse("publications"))
    rows = response.context["rows"]
    last_day = Scenario.objects.get().ends_on
    assert last_day > day(10)
    assert [(v.ends_on, v.is_overruled) for v, _ in rows] == [(last_day, False), (day(4), True), (day(4), False)]
    assert re.findall(r'class="badge[ a-z]*">(.*?)<', response.text) == ["starts later", "replaced", "in force"]


@pytest.mark.usefixtures("_mail")
def test_each_affected_assistant_gets_a_link_in_her_language_and_no_pupils_name(world, as_planner, other_assistant):
    other_assistant.language = "nl"
    other_assistant.save()
    publish(None, world.hand_plan, day(-10))
    sent_mail().clear()
    press_publish(as_planner, with_sam_on(world, 4))
    (mail,) = sent_mail()
    assert (mail.to, mail.body.splitlines()[-1]) == (["bart@example.org"], "https://taarp.example.org/week/")
    assert not [
        word for pupil in Pupil.objects.all() for word in pupil.name.split() if word in mail.subject + mail.body
    ]
    with translation.override("nl"):
        assert date_format(day()) in mail.subject


@pytest.mark.usefixtures("_mail")
@pytest.mark.parametrize("step", ["open", "send_messages"])
def test_a_mail_failure_is_reported_and_the_mail_can_be_sent_later_once(world, as_planner, step):
    def refuse(*args):
        raise smtplib.SMTPServerDisconnected

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(EmailBackend, step, refuse)
        press_publish(as_planner, world.hand_plan)
        assert sent_mail() == []
    assert as_planner.get(reverse("publication", args=[1])).text.count(">not sent<") == 2
    for _ in range(2):
        as_planner.post(reverse("publication_mail", args=[Publication.objects.get().version]))
    assert [mail.to for mail in sent_mail()] == [["ann@example.org"], ["bart@example.org"]]


@pytest.mark.usefixtures("_mail")
def test_an_assistant_without_an_address_is_reported(world, as_planner):
    Assistant.objects.filter(pk=world.ann.pk).update(email="")
    assert "1 assistant has no email address." in press_publish(as_planner, world.hand_plan).text
    assert len(sent_mail()) == 1


def test_without_mail_set_up_none_is_sent(world, as_planner):
    assert "tell the assistants yourself" in press_publish(as_planner, world.hand_plan).text
    assert sent_mail() == []


def test_a_version_starts_on_the_coming_monday_unless_she_chooses(world, as_planner):
    starts_on = as_planner.get(reverse("publish", args=[world.hand_plan.pk])).context["starts_on"]
    assert starts_on.weekday() == 0
    assert day(1) <= starts_on <= day(7)


@pytest.mark.parametrize(
    ("moved_to", "starts", "told"),
    [
        (4, 0, []),
        (4, 1, []),
        (4, 2, ["2 visits instead of 1"]),
        (0, 1, ["0 visits instead of 1"]),
        (0, 2, []),
        (4, 5, []),
    ],
)
def test_a_start_in_mid_week_says_who_gets_a_visit_too_many_or_too_few(world, as_planner, moved_to, starts, told):
    publish(None, world.hand_plan, day(-10))
    url = reverse("publish", args=[with_sam_on(world, moved_to).pk])
    page = as_planner.get(url, {"starts_on": day(7 - day().weekday() + starts)}).text
    assert re.findall(r"<bdi>(.*?)</bdi>: (\d visits? instead of \d)", page) == [("Sam Smets", text) for text in told]


@pytest.mark.usefixtures("_mail")
def test_only_assistants_whose_week_changes_get_a_notice(world):
    first = publish(None, world.hand_plan, day())
    second = publish(None, with_sam_on(world, 4), day(1))
    assert [notice.assistant for notice in notices_of(first)] == [world.ann, world.bart]
    assert [notice.assistant for notice in notices_of(second)] == [world.bart]


@pytest.mark.usefixtures("_mail")
@pytest.mark.parametrize("is_disabled_first", [True, False])
def test_a_disabled_account_gets_no_mail(world, assistant, is_disabled_first):
    User.objects.update(is_active=not is_disabled_first)
    version = publish(None, world.hand_plan, day())
    User.objects.update(is_active=False)
    assert [mail.to for mail in sent_mail()] == [["bart@example.org"]]
    assert delivery_of(version) == (1, 0, 0, 0)
