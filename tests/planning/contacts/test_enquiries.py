import re
from datetime import UTC, date, datetime, time, timedelta

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from planning.contacts import links
from planning.models import (
    Absence,
    ChangeRequest,
    Enquiry,
    Publication,
    PupilAnswer,
    Scenario,
    School,
    SchoolLink,
    Slot,
    Visit,
)
from planning.plans.services import store_hand_plan
from planning.privacy.erasure import erase
from planning.visits.slots import replace_slots, weeks_on
from tests.outbox import sent_mail
from tests.pages import forms_in, open_form, text_of
from tests.world import put_in_force


@pytest.fixture
def today(time_machine):
    time_machine.move_to(datetime(2026, 11, 16, 6, tzinfo=UTC))


@pytest.fixture
def asked(today, world, as_planner, settings):
    """The west school has had its link by mail, and the east one, which has no address, has not."""
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, "http://testserver"
    School.objects.filter(pk=world.west.pk).update(email="west@example.org")
    Scenario.objects.update(has_clock=True)
    world.scenario.refresh_from_db()
    world.hand_plan = store_hand_plan(None, world.scenario, world.hand_plan.routes)
    put_in_force(world.hand_plan, date(2026, 11, 9))
    links.turn(None, is_on=True)
    world.sent = open_form(as_planner, reverse("enquiries_send", args=[world.scenario.pk])).send()
    world.link = link_in(sent_mail()[-1].body)
    world.review = reverse("enquiry", args=[Enquiry.objects.get(school=world.west).pk])
    return world


def link_in(text):
    return re.search(r"/for-schools/link/\w+/", text)[0]


def opened(link):
    client = Client()
    client.get(link)
    return client


def give_code(client, code):
    return client.post(reverse("school_answer"), {"code": code}, follow=True)


def mailed_code(client):
    client.post(reverse("school_code"))
    return re.search(r"\d{4} \d{4}", sent_mail()[-1].body)[0]


@pytest.fixture
def contact(asked):
    client = opened(asked.link)
    give_code(client, mailed_code(client))
    return client


def answer_for(client, pupil, *verdicts, **fields):
    form = open_form(client, reverse("school_pupil", args=[pupil.pk]))
    visits = [name for name in form.values if name.startswith("visit_")]
    return form.send(**dict(zip(visits, verdicts, strict=False)), **fields)


def test_nothing_is_sent_or_opened_until_an_admin_turns_it_on(world, as_planner):
    assert "must turn this on" in open_form(as_planner, reverse("enquiries_send", args=[world.scenario.pk])).send().text
    assert not SchoolLink.objects.exists()


def test_a_link_is_stored_as_a_hash_and_leaves_the_address_at_once(asked):
    token = asked.link.split("/")[-2]
    assert token not in str(list(SchoolLink.objects.values()))
    answer = Client().get(asked.link)
    assert (answer.url, answer["Referrer-Policy"]) == (
        reverse("school_answer", query={"school": asked.west.pk}),
        "no-referrer",
    )
    assert "East School" in opened(link_in(asked.sent.text)).get(reverse("school_answer")).text


def test_pupils_appear_only_after_the_code_by_first_name_and_without_a_need(asked):
    client, pia = opened(asked.link), reverse("school_pupil", args=[asked.pia.pk])
    assert "Pia" not in client.get(pia, follow=True).text
    page = give_code(client, mailed_code(client)).text + client.get(pia).text
    assert sent_mail()[-1].to == ["west@example.org"]
    assert "Pia P." in page
    assert not re.search("Peeters|Quarles|Rosa|autism|hearing", page)
    assert client.get(reverse("school_pupil", args=[asked.rosa.pk])).status_code == 404


def test_one_schools_code_does_not_open_anothers_pupils(asked, contact):
    contact.get(link_in(asked.sent.text))
    assert "Rosa" not in contact.get(reverse("school_answer")).text


def test_five_wrong_codes_spoil_the_right_one_and_codes_run_out(asked):
    client = opened(asked.link)
    code = mailed_code(client)
    for _ in range(5):
        give_code(client, "wrong")
    assert "no code that still works" in give_code(client, code).text
    for _ in range(12):
        mailed_code(client)
    assert len(sent_mail()) == 1 + 10


def test_a_code_that_the_planner_passes_on_works_once(asked, as_planner):
    code = re.search(r"\d{4} \d{4}", as_planner.post(f"{asked.review}code/", follow=True).text)[0]
    assert ["Pia" in give_code(opened(asked.link), code).text for _ in range(2)] == [True, False]


@pytest.mark.parametrize("end", ["revoked", "expired", "off"])
def test_an_ended_link_also_shuts_out_whoever_has_it_open(asked, contact, as_planner, end):
    if end == "revoked":
        as_planner.post(f"{asked.review}revoke/")
    elif end == "expired":
        SchoolLink.objects.update(expires_at=timezone.now())
    else:
        links.turn(None, is_on=False)
    assert [contact.get(path).status_code for path in (asked.link, reverse("school_answer"))] == [404, 404]


def test_bells_and_free_days_count_once_accepted(asked, as_planner):
    free_day = timezone.localdate() + timedelta(20)
    open_form(opened(asked.link), reverse("school_times")).send(day_start="08:50", free_day_0=free_day)
    assert (School.objects.get(pk=asked.west.pk).day_start, Absence.objects.count()) == (None, 0)
    assert "West School has sent in its times." in as_planner.get(reverse("today")).text
    School.objects.update(phone="02 123", day_end=time(16))
    page = as_planner.get(asked.review)
    assert "School starts at: – → 08:50" in text_of(page)
    forms_in(page)[0].send(decision="accept")
    school = School.objects.get(pk=asked.west.pk)
    assert (school.day_start, school.day_end, school.phone) == (time(8, 50), time(16), "02 123")
    assert list(Absence.objects.values_list("school", "first_day")) == [(school.pk, free_day)]
    assert "has sent in" not in as_planner.get(reverse("today")).text


def test_a_confirmed_visit_becomes_an_agreed_start_and_a_refused_one_a_blocked_time(asked, contact, as_planner):
    monday, thursday = (
        stop for route in asked.hand_plan.routes for stop in route.stops if stop.pupil == str(asked.pia.pk)
    )
    answer_for(contact, asked.pia, "yes", "no", not_during="fri")
    open_form(as_planner, asked.review).send(decision="accept")
    agreed = Slot.objects.filter(is_agreed=True)
    assert list(agreed.values_list("pupil", "weekday", "start")) == [(asked.pia.pk, 0, monday.start_s // 60)]
    assert list(Publication.objects.first().after) == [str(asked.pia.pk)]
    assert Visit.objects.filter(is_agreed=True).earliest("day").day == date(2026, 11, 16)
    assert asked.pia.enrolments.get().not_during == [
        [3, thursday.start_s // 60, thursday.start_s // 60 + 50],
        [4, 0, 1440],
    ]

    answer_for(contact, asked.quinten, "yes")
    open_form(as_planner, asked.review).send(decision="accept")
    assert {slot.pupil_id for slot in agreed.all()} == {asked.pia.pk, asked.quinten.pk}

    answer_for(contact, asked.pia, "no")
    open_form(as_planner, asked.review).send(decision="accept")
    assert [slot.pupil_id for slot in agreed.filter(last_day=date.max)] == [asked.quinten.pk]


def test_agreeing_a_start_keeps_a_change_that_was_published_for_later(asked, contact, as_planner):
    id_, december = str(asked.quinten.pk), date(2026, 12, 7)
    [now] = weeks_on(asked.scenario, december)[id_]
    replace_slots(asked.scenario, december, {id_: [now._replace(weekday=4)]})
    answer_for(contact, asked.quinten, "yes")
    open_form(as_planner, asked.review).send(decision="accept")
    weeks = [weeks_on(asked.scenario, day)[id_] for day in (date(2026, 11, 17), december)]
    assert weeks == [[now._replace(is_agreed=True)], [now._replace(weekday=4)]]


def test_a_refused_visit_and_an_accepted_request_renew_the_terms_that_today_judges(
    asked, contact, as_planner, as_assistant
):
    answer_for(contact, asked.pia, "no")
    open_form(as_assistant, reverse("ask_for_change")).send(hours_0="0")
    revisions = {Scenario.objects.get().revision}
    for review in (asked.review, reverse("change_request", args=[ChangeRequest.objects.get().pk])):
        open_form(as_planner, review).send(decision="accept")
        revisions.add(Scenario.objects.get().revision)
    assert len(revisions) == 3
    faults = store_hand_plan(None, Scenario.objects.get(), asked.hand_plan.routes).faults
    assert len({fault.rule for fault in faults if fault.day == 0}) == 2


def test_an_answer_that_grew_while_she_read_it_is_shown_again(asked, contact, as_planner):
    answer_for(contact, asked.pia, "no")
    form = open_form(as_planner, asked.review)
    answer_for(contact, asked.quinten, "no")
    assert "Something changed" in form.send(decision="accept").text
    open_form(as_planner, asked.review).send(decision="turn_down")
    assert (asked.pia.enrolments.get().not_during, PupilAnswer.objects.count()) == ([], 0)


def test_a_reminder_goes_to_those_who_have_not_answered_and_the_first_link_stays(asked, as_planner):
    open_form(opened(link_in(asked.sent.text)), reverse("school_times")).send()
    open_form(as_planner, reverse("enquiries_send", args=[asked.scenario.pk], query={"which": "silent"})).send()
    assert list(Enquiry.objects.exclude(reminded_at=None).values_list("school", flat=True)) == [asked.west.pk]
    assert [Client().get(link_in(mail.body)).status_code for mail in sent_mail()] == [302, 302]


def test_an_answer_goes_with_an_erased_pupil(asked, contact):
    answer_for(contact, asked.pia, "no")
    erase(None, asked.pia)
    assert not PupilAnswer.objects.exists()


@pytest.mark.parametrize(("decision", "hours", "latest"), [("accept", 0, 15 * 60), ("turn_down", 4, None)])
def test_an_assistants_request_reaches_the_same_list(asked, as_assistant, as_planner, decision, hours, latest):
    open_form(as_assistant, reverse("ask_for_change")).send(hours_2="0", latest_4="15:00", diploma="1")
    assert asked.ann.terms.get().hours[2] == 4
    review = reverse("change_request", args=[ChangeRequest.objects.get().pk])
    assert review in as_planner.get(reverse("today")).text
    open_form(as_planner, review).send(decision=decision)
    terms = asked.ann.terms.get()
    assert (terms.hours[2], terms.latest[4], ChangeRequest.objects.count()) == (hours, latest, 0)


def test_with_two_links_open_each_form_stays_with_its_own_school(asked):
    client = Client()
    west = client.get(asked.link, follow=True)
    form = open_form(client, re.search(r'href="(/for-schools/times/[^"]*)"', west.text)[1])
    client.get(link_in(asked.sent.text))
    answer = client.get(form.send(day_start="08:50").url)
    assert ("West School" in answer.text, "East School" in answer.text) == (True, False)
    assert [one.school for one in Enquiry.objects.filter(is_waiting=True)] == [asked.west]
    assert opened(asked.link).get(reverse("school_answer"), {"school": asked.east.pk}).status_code == 404
