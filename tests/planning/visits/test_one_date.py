"""Appointments, offices, classes that are away, free days and coming back early."""

from datetime import date, time, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from planning.models import Absence, Appointment, Assistant, Enrolment, School, Workday
from planning.visits.absences import come_back, lessons_hit_by, remove_absence
from planning.visits.appointments import remove_appointment, save_appointment
from planning.visits.choices import ChoiceFinder
from planning.visits.days import assistant_day
from planning.visits.facts import Past
from planning.visits.feeds import feed_events
from planning.visits.following import forget_assistant, forget_pupil
from planning.visits.reconcile import reconcile
from planning.visits.register import confirm_day
from planning.visits.week_views import week_pdf
from tests.outbox import sent_mail
from tests.pages import open_form
from tests.planning.visits.helpers import pages_of, text_of
from tests.planning.visits.year import MONDAY, away, choose, holiday, lines

TUESDAY, THURSDAY, FRIDAY = (MONDAY + timedelta(days) for days in (1, 3, 4))


@pytest.fixture
def w(published):
    return published


def appoint(assistant, school, day=FRIDAY, start=time(10), end=time(11), **more):
    save_appointment(
        None, made := Appointment(assistant=assistant, school=school, day=day, start=start, end=end, **more)
    )
    return made


def test_her_appointment_at_a_new_place_is_on_her_route_pdf_calendar_and_km(w, as_assistant, as_planner):
    form = open_form(as_assistant, reverse("appointment_add", args=[w.ann.pk]))
    form.send(purpose="clb", day=FRIDAY, start="10:00", end="11:00", pupil=w.pia.pk, name="CLB Noord", postcode="2800")
    assert "Meeting with the CLB: Pia Peeters" in text_of(as_assistant.get(reverse("my_week"), {"date": FRIDAY}))
    assert "Meeting with the CLB: Pia Peeters" in pages_of(week_pdf(w.ann, MONDAY))[0]
    [event] = (event for event in feed_events(w.ann.pk, MONDAY) if event.start.date() == FRIDAY)
    assert (event.summary, "Pia" in repr(event)) == ("Meeting at CLB Noord", False)
    assert assistant_day(w.ann.pk, FRIDAY).distance_m > 20_000
    assert "CLB Noord" in text_of(as_assistant.get(reverse("my_statement"), {"month": "2026-11"}))

    row = Appointment.objects.get()
    open_form(as_planner, reverse("appointment_edit", args=[w.ann.pk, row.pk])).send(day=TUESDAY)
    assert [each.start.date() for each in feed_events(w.ann.pk, MONDAY) if each.uid == event.uid] == [TUESDAY]
    open_form(as_assistant, reverse("appointment_remove", args=[w.ann.pk, row.pk])).send()
    assert not Workday.objects.filter(assistant=w.ann, day__in=(TUESDAY, FRIDAY)).exists()


@pytest.mark.parametrize(
    ("wrong", "error"),
    [
        ({"end": "09:00"}, "Choose an end that is after the start."),
        ({"day": "2026-11-28"}, "Choose a weekday in a school year"),
        ({"name": ""}, "Choose a place"),
        ({"name": "west school"}, "There is already a place with this name."),
        ({"postcode": ""}, "Give a Belgian postcode"),
    ],
)
def test_a_wrong_appointment_says_why_and_stores_nothing(w, as_assistant, wrong, error):
    good = {"day": FRIDAY, "start": "10:00", "end": "11:00", "name": "CLB", "postcode": "2800"}
    answer = open_form(as_assistant, reverse("appointment_add", args=[w.ann.pk])).send(**good | wrong)
    assert (error in text_of(answer), Appointment.objects.count(), School.objects.count()) == (True, 0, 2)


def test_she_names_only_her_own_pupils(w, as_assistant):
    page = as_assistant.get(reverse("appointment_add", args=[w.ann.pk])).text
    assert ("Pia Peeters" in page, "Sam Smets" in page) == (True, False)


def test_cover_keeps_clear_of_an_appointment(w):
    lesson = lessons_hit_by(away(w.ann))[0]
    assert ChoiceFinder([lesson]).choice_at(lesson, w.bart.pk, MONDAY, 510)
    appoint(w.bart, w.east, MONDAY, time(8, 30), time(9))
    assert ChoiceFinder([lesson]).choice_at(lesson, w.bart.pk, MONDAY, 510) is None


def test_a_clash_with_a_visit_is_saved_with_a_warning(w, as_assistant):
    form = open_form(as_assistant, reverse("appointment_add", args=[w.ann.pk]))
    answer = form.send(day=THURSDAY, start="08:45", end="09:30", school=w.east.pk)
    assert "That day can no longer be driven in time." in text_of(as_assistant.get(answer.url))


def test_it_holds_on_a_study_day_with_her_own_transport_and_not_while_she_is_away(w):
    w.ann.terms.update(transport="bike")
    holiday(FRIDAY)
    appoint(w.ann, w.west)
    reconcile()
    assert (len(assistant_day(w.ann.pk, FRIDAY).stops), assistant_day(w.ann.pk, FRIDAY).workday.transport) == (
        1,
        "bike",
    )
    away(w.ann, FRIDAY)
    assert assistant_day(w.ann.pk, FRIDAY).distance_m == 0


def test_a_past_one_counts_until_the_day_is_confirmed_and_outlasts_erasure(w, set_today):
    set_today(FRIDAY)
    usual_m = assistant_day(w.ann.pk, THURSDAY).distance_m
    row = appoint(w.ann, w.east, THURSDAY, pupil=w.rosa)
    longer_m = assistant_day(w.ann.pk, THURSDAY).distance_m
    assert longer_m > usual_m
    confirm_day(None, w.ann.pk, THURSDAY)
    with pytest.raises(ValidationError, match="That day is confirmed"):
        remove_appointment(None, row)
    appoint(w.ann, w.east, FRIDAY + timedelta(7))
    Assistant.objects.filter(pk=w.ann.pk).delete()
    forget_assistant(w.ann.pk, FRIDAY)
    forget_pupil(w.rosa.pk, FRIDAY)
    reconcile(MONDAY, past=Past.FOLLOWS_ABSENCES)
    assert assistant_day(w.ann.pk, THURSDAY).distance_m == longer_m
    assert list(Appointment.objects.values_list("day", "pupil")) == [(THURSDAY, None)]


def test_an_office_takes_weekly_meetings_and_is_no_school(w, as_planner):
    open_form(as_planner, reverse("offices")).send(name="Head office", postcode="2800")
    office = School.objects.get(is_office=True)
    form = open_form(as_planner, reverse("meeting_add", args=[w.scenario.pk]))
    form.send(name="Team", day=4, start="10:00", end="11:00", school=office.pk, assistants=[w.ann.pk])
    before_m = assistant_day(w.ann.pk, FRIDAY).distance_m
    open_form(as_planner, reverse("office_edit", args=[office.pk])).send(postcode="9000")
    assert assistant_day(w.ann.pk, FRIDAY).distance_m > before_m > 0
    pages = [reverse(name) for name in ("schools", "absence_add", "free_days")]
    pages += [reverse(name, args=[w.scenario.pk]) for name in ("pupil_add", "class_add")]
    as_planner.get(reverse("offices"))
    for page in map(as_planner.get, pages):
        assert ("West School" in page.text, "Head office" in page.text) == (True, False)


def test_a_class_that_is_away_cancels_only_its_own_pupils_visits(w, as_planner):
    for pupil, name in ((w.pia, "3B"), (w.quinten, "4a"), (w.rosa, "3b")):
        Enrolment.objects.filter(pupil=pupil).update(class_name=name)
    form = open_form(as_planner, reverse("absence_add"))
    answer = form.send(who=f"school-{w.west.pk}/3B", first_day=MONDAY, last_day=TUESDAY)
    assert lines(MONDAY, FRIDAY, status="cancelled") == ["23 08:30–09:20 T1 P1 cancelled"]
    page = text_of(as_planner.get(answer.url))
    assert ("West School, 3B is away" in page, "Pia Peeters" in page) == (True, True)
    assert away(w.west, MONDAY, TUESDAY).pk != Absence.objects.get(class_name="3B").pk
    for absence in Absence.objects.all():
        remove_absence(None, absence)
    assert lines(MONDAY, FRIDAY, status="cancelled") == []


def test_a_schools_free_days_are_entered_together_with_one_mail_each(w, as_planner, mailing):
    form = open_form(as_planner, f"{reverse('free_days')}?school={w.west.pk}")
    assert "Give at least one date." in text_of(form.send())
    form.send(day_1=THURSDAY, day_2=MONDAY, day_5=MONDAY)
    assert list(w.west.absences.values_list("first_day", "last_day")) == [(MONDAY, MONDAY), (THURSDAY, THURSDAY)]
    assert [line[:2] for line in lines(MONDAY, FRIDAY, status="cancelled")] == ["23", "26"]
    assert [mail.to for mail in sent_mail()] == [["ann@example.org"]]


def test_back_early_returns_her_visits_and_keeps_the_cover_before_it(w, as_assistant, planner, set_today, mailing):
    absence = away(w.ann, MONDAY, FRIDAY)
    choose(absence, 0, w.bart)
    choose(absence, 2, w.bart)
    sent_mail()
    planner.email = "planner@example.org"
    planner.save()
    path = reverse("back_early", args=[absence.pk])
    assert path in as_assistant.get(reverse("my_week"), {"date": MONDAY}).text
    open_form(as_assistant, path).send(day=THURSDAY)
    assert lines(MONDAY, FRIDAY, pupil=w.pia) == ["23 08:30–09:20 T2 P1 covered", "26 08:30–09:20 T1 P1 planned"]
    assert {"bart@example.org", "planner@example.org"} <= {mail.to[0] for mail in sent_mail()}


def test_back_early_changes_nothing_that_has_begun(w, assistant, set_today):
    absence = away(w.ann, MONDAY, FRIDAY)
    set_today(THURSDAY, "11:00")
    for day, reason in ((THURSDAY, "has passed"), (TUESDAY, "has passed"), (date(2026, 11, 30), "before its end")):
        with pytest.raises(ValidationError, match=reason):
            come_back(assistant, absence, day)
    come_back(assistant, absence, THURSDAY, at_noon=True)
    assert Absence.objects.values_list("last_day", "until_noon").get() == (THURSDAY, True)


def test_enter_an_absence_on_a_page_has_that_person_chosen(w, as_planner):
    for kind, who in (("pupil", w.pia), ("assistant", w.ann), ("school", w.west)):
        link = f"{reverse('absence_add')}?who={kind}-{who.pk}"
        assert f'href="{link}"' in as_planner.get(reverse("profile", args=[f"{kind}s", who.pk])).text
        assert open_form(as_planner, link).values["who"] == [f"{kind}-{who.pk}"]


def test_no_link_leads_to_the_day_of_an_erased_assistant(w, as_planner):
    absence = away(w.ann, date(2026, 11, 9))
    pages, link = (reverse("hours"), reverse("absence", args=[absence.pk])), reverse("register_day", args=[w.ann.pk])
    assert [link in as_planner.get(page).text for page in pages] == [True, True]
    Assistant.objects.filter(pk=w.ann.pk).delete()
    assert [link in as_planner.get(page).text for page in pages] == [False, False]
