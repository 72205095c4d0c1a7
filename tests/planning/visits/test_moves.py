"""Ann has Pia (P1) on Monday and Thursday at 08:30 in the west, and Rosa (P3) on Monday at 09:50 in the east."""

from datetime import date, timedelta
from io import StringIO

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command
from django.urls import reverse

from planning.formats.clock import parse_clock
from planning.models import AuditEntry, Publication, Slot, Visit
from planning.visits.absences import remove_absence
from planning.visits.cover import Booking
from planning.visits.days import assistant_day, write_visits
from planning.visits.facts import Past
from planning.visits.feeds import feed_events
from planning.visits.hours import hours_report
from planning.visits.moves import MoveFinder, move_once, undo_move
from planning.visits.reconcile import reconcile
from tests.outbox import sent_mail
from tests.pages import forms_in, open_form
from tests.planning.visits.helpers import publish_routes, text_of
from tests.planning.visits.year import MONDAY, away, choose, holiday, lines, visits
from tests.world import add_pupil, change_terms, route

TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (MONDAY + timedelta(days) for days in range(1, 5))
WEEK = timedelta(weeks=1)


@pytest.fixture
def w(published):
    return published


def move(pupil, day, to_day, start, assistant=None, **options):
    visit = visits(day, pupil=pupil).get()
    move_once(
        None, visit, Booking(assistant.pk if assistant else visit.assistant_id, to_day, parse_clock(start)), **options
    )
    return Visit.objects.get(pk=visit.pk)


def page_of(pupil, day=MONDAY):
    visit = visits(day, pupil=pupil).get()
    return reverse("move_visit", args=[visit.assistant_id, visit.pk])


def command(*options, pupil="P3", day=MONDAY):
    call_command("move", "--scenario", "2026-27", "--pupil", pupil, "--date", str(day), *options, stdout=StringIO())


def rows():
    return list(Visit.objects.order_by("pk").values())


def test_a_moved_visit_has_one_row_and_its_hours_km_and_event_go_along(w, set_today):
    events = {event.start.isoformat()[:16]: event.uid for event in feed_events(w.ann.pk, MONDAY)}
    both_m = assistant_day(w.ann.pk, MONDAY).distance_m
    command("--to", "2026-12-01 10:00")
    before = rows()
    for dates in ((), (MONDAY, MONDAY), (date(2026, 12, 1),) * 2):
        reconcile(*dates)
    assert rows() == before
    write_visits(MONDAY, date(2026, 12, 1), file := StringIO())
    assert [line for line in file.getvalue().splitlines() if ",P3," in line] == [
        "2026-11-30,09:50,11:30,T1,P3,autism,S2,planned",
        "2026-12-01,10:00,11:40,T1,P3,autism,S2,planned",
    ]
    after = {event.start.isoformat()[:16]: event.uid for event in feed_events(w.ann.pk, MONDAY)}
    events["2026-12-01T10:00"] = events.pop("2026-11-23T09:50")
    assert after == events
    assert assistant_day(w.ann.pk, MONDAY).distance_m == assistant_day(w.ann.pk, THURSDAY).distance_m < both_m
    assert [stop.school_id for stop in assistant_day(w.ann.pk, date(2026, 12, 1)).route] == [w.east.pk, None]
    set_today(date(2026, 12, 2))
    reconcile(MONDAY, past=Past.FOLLOWS_SLOTS)
    assert [hours_report(None, day, day, w.rosa).total.owed for day in (MONDAY, date(2026, 12, 1))] == [0, 2]


@pytest.mark.parametrize("weekday", [0, 1, 4])
def test_it_stands_for_its_weeks_visit_whichever_day_a_publication_gives(w, weekday):
    move(w.rosa, MONDAY, TUESDAY, "13:30")
    publish_routes(w, MONDAY, route(w.ann, 0, w.pia), route(w.ann, 3, w.pia), route(w.bart, weekday, w.rosa))
    for day in (MONDAY, TUESDAY, FRIDAY):
        reconcile(day, day)
    assert lines(MONDAY, FRIDAY, pupil=w.rosa) == ["24 13:30–15:10 T1 P3 planned"]
    visit = visits(TUESDAY, pupil=w.rosa).get()
    assert (visit.owed_minutes, visit.trouble) == (100, "")
    undo_move(None, visit)
    assert lines(MONDAY, FRIDAY, pupil=w.rosa) == [f"{23 + weekday} 08:30–10:10 T2 P3 planned"]


def test_today_says_when_the_timetable_no_longer_has_the_visit(w, as_planner):
    move(w.rosa, MONDAY, TUESDAY, "13:30")
    publish_routes(w, MONDAY, route(w.ann, 0, w.pia), route(w.ann, 3, w.pia))
    today = as_planner.get(reverse("today"))
    assert "It is no longer needed." in text_of(today)
    next(form for form in forms_in(today) if "/moves/" in form.action).send(act="undo")
    assert lines(MONDAY, FRIDAY, pupil=w.rosa) == []


def test_it_goes_when_the_pupil_stops_before_both_dates(w):
    move(w.rosa, MONDAY, TUESDAY, "13:30")
    change_terms(w.rosa.terms.all(), ends_on=date(2026, 11, 20))
    reconcile()
    assert lines(MONDAY, FRIDAY, pupil=w.rosa) == []


def test_cover_for_a_moved_visit_gives_it_back_at_its_moved_time(w):
    move(w.rosa, MONDAY, FRIDAY, "13:30")
    absence = away(w.ann, FRIDAY)
    assert visits(FRIDAY).get().trouble == ""
    choose(absence, 0, w.bart, "09:00")
    reconcile()
    assert (lines(MONDAY, FRIDAY, pupil=w.rosa), visits(FRIDAY).get().trouble) == (["27 09:00–10:40 T2 P3 covered"], "")
    remove_absence(None, absence)
    assert lines(MONDAY, FRIDAY, pupil=w.rosa) == ["27 13:30–15:10 T1 P3 planned"]


def test_a_visit_that_an_absence_cancels_can_be_moved_out_of_it(w):
    away(w.rosa)
    move(w.rosa, MONDAY, FRIDAY, "09:00")
    assert lines(MONDAY, FRIDAY, pupil=w.rosa) == ["27 09:00–10:40 T1 P3 planned"]


def test_a_group_moves_together_and_back_to_its_own_time_is_no_move(w):
    tim = add_pupil(w.scenario, "P5", "Tim Thys", w.west)
    slot = Slot.objects.get(pupil=w.pia, weekday=3)
    slot.pk, slot.pupil = None, tim
    slot.save()
    reconcile()
    before = rows()
    move(tim, THURSDAY, FRIDAY, "09:00")
    assert lines(FRIDAY) == ["27 09:00–09:50 T1 P1 planned", "27 09:00–09:50 T1 P5 planned"]
    move(tim, FRIDAY, THURSDAY, "08:30")
    assert rows() == before


def test_every_time_that_is_offered_can_be_taken_and_driven(w):
    visit = visits(pupil=w.pia).get()
    times = MoveFinder([visit]).own_times()
    assert {each.day.weekday() for each in times if each.day <= FRIDAY} == {0, 1, 2, 4}
    for each in times:
        moved = move(w.pia, MONDAY, each.day, each.span[:5])
        assert not assistant_day(w.ann.pk, each.day).workday.is_late
        undo_move(None, moved)


@pytest.mark.parametrize(
    ("to", "reason"),
    [
        ("2026-11-26 08:30", "The assistant has another visit or a meeting then."),
        ("2026-11-25 14:00", "The pupil is not free then."),
        ("2026-11-30 13:30", "The pupil already has this support on that day."),
        ("2026-11-23 09:20", "It does not fit in the assistant’s day"),
    ],
)
def test_a_move_that_breaks_a_rule_says_which_and_changes_nothing_unless_anyway(w, capsys, to, reason):
    before = rows()
    with pytest.raises(SystemExit, match="nothing was moved"):
        command("--to", to)
    assert (reason in capsys.readouterr().err, rows()) == (True, before)
    command("--to", to, "--anyway")
    assert Visit.objects.get(moved_from=MONDAY).start == parse_clock(to[-5:])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--to", "2026-11-28 10:00"], "There is no school on that date."),
        (["--to", "2026-11-13 10:00"], "That moment has passed."),
        (["--to", "2026-11-24 10:00", "--ta", "T9"], "no assistant with the code 'T9'"),
        (["--to", "2026-11-24 10:00", "--date", "2026-11-25"], "no visit on 2026-11-25"),
        (["--to", "2026-11-24 10:00", "--date", "2026-11-09"], "This visit has begun"),
        (["--to", "2026-12-01 10:00", "--onward"], "a day in the visit’s own week"),
        (["--to", "2026-11-24 25:00"], "not a time"),
        (["--to", "2026-11-24"], "not a date and a time"),
    ],
)
def test_bad_input_names_its_cause_also_with_anyway(w, options, cause):
    before = rows()
    with pytest.raises(CommandError, match=cause):
        command(*options, "--anyway")
    assert rows() == before


def test_onward_publishes_that_visit_from_its_week_and_keeps_its_event(w):
    event = visits(THURSDAY).get().event
    command("--to", "2026-11-27 10:00", "--onward", pupil="P1", day=THURSDAY)
    assert [line[:8] for line in lines(MONDAY - WEEK, FRIDAY + WEEK, pupil=w.pia)] == [
        *("16 08:30", "19 08:30", "23 08:30", "27 10:00", "30 08:30", "4 10:00–")
    ]
    assert (visits(FRIDAY).get().event, Publication.objects.count()) == (event, 2)
    with pytest.raises(SystemExit):
        command("--to", "2026-11-24 10:00", "--onward", pupil="P1", day=FRIDAY)
    assert Publication.objects.count() == 2


def test_another_assistant_gets_it_once_or_with_all_the_supports_visits(w, mailing, assistant):
    command("--to", "2026-11-23 09:50", "--ta", "T2")
    assert lines(MONDAY, MONDAY + WEEK, pupil=w.rosa) == [
        "23 09:50–11:30 T2 P3 planned",
        "30 09:50–11:30 T1 P3 planned",
    ]
    assert sorted(mail.to[0] for mail in sent_mail()) == ["ann@example.org", "bart@example.org"]
    command("--to", "2026-11-30 08:30", "--ta", "T2", "--onward", pupil="P1", day=MONDAY + WEEK)
    assert {visit.assistant_id for visit in w.pia.visits.filter(day__gte=MONDAY + WEEK)} == {w.bart.pk}


def test_she_moves_her_own_with_two_taps_and_the_planner_undoes_it(w, as_assistant, as_planner):
    before, path = rows(), page_of(w.rosa)
    assert f'href="{path}"' in as_assistant.get(reverse("my_week"), {"date": MONDAY}).text
    page, choice = as_assistant.get(path), f"{w.ann.pk} 2026-11-24 09:50"
    assert (f'value="{choice}"' in page.text, "Bart" in page.text) == (True, False)
    forms_in(page)[0].send(choice=choice)
    assert lines(MONDAY, FRIDAY, pupil=w.rosa) == ["24 09:50–11:30 T1 P3 planned"]
    assert AuditEntry.objects.filter(details__day="2026-11-24").count() == 1
    today = as_planner.get(reverse("today"))
    assert "Tue 24 Nov, 09:50–11:30 Rosa Raes Ann Aerts · moved from Mon 23 Nov" in text_of(today)
    next(form for form in forms_in(today) if "/moves/" in form.action).send(act="undo")
    assert rows() == before


def test_a_visit_that_a_colleague_has_just_moved_is_shown_again_and_stays(w, as_planner):
    form = forms_in(as_planner.get(page_of(w.rosa)))[-1]
    move(w.rosa, MONDAY, FRIDAY, "09:00")
    before = rows()
    answer = form.send(day=str(TUESDAY), start="10:00")
    assert "Something changed while you had this page open" in text_of(answer)
    assert rows() == before


def test_only_a_planner_overrules_and_only_after_reading_why(w, as_assistant, as_planner):
    before, clash = rows(), {"day": "2026-11-26", "start": "08:30"}
    refused = open_form(as_assistant, page_of(w.rosa), 1).send(**clash, anyway="on", assistant=w.bart.pk)
    assert ("has another visit" in text_of(refused), "anyway" in refused.text, rows()) == (True, False, before)
    assert "anyway" not in as_planner.get(page_of(w.rosa)).text
    [again] = forms_in(open_form(as_planner, page_of(w.rosa), 1).send(**clash))
    again.send(anyway="on")
    assert "It no longer fits in her day." in text_of(as_planner.get(reverse("today")))


@pytest.mark.parametrize(("act", "later"), [("accept", "1 10:00–11:40"), ("decline", "30 09:50–11:30")])
def test_her_request_waits_on_today_until_one_button_answers_it(
    w, as_assistant, planner, client, set_today, act, later
):
    open_form(as_assistant, page_of(w.rosa)).send(choice=f"{w.ann.pk} 2026-11-24 10:00", onward="on")
    set_today(WEDNESDAY)
    client.force_login(planner)
    today = client.get(reverse("today"))
    assert "She asks to keep this day and time" in text_of(today)
    next(form for form in forms_in(today) if "/moves/" in form.action).send(act=act)
    assert lines(MONDAY, FRIDAY + WEEK, pupil=w.rosa) == ["24 10:00–11:40 T1 P3 planned", f"{later} T1 P3 planned"]
    assert "Moved visits" not in text_of(client.get(reverse("today")))


def test_a_request_that_breaks_a_rule_asks_the_planner_once_more(w, as_planner):
    visit = move(w.pia, THURSDAY, TUESDAY, "10:00", ask_onward=True)
    asked = as_planner.post(reverse("move_settle", args=[visit.pk]), {"act": "accept"})
    assert ("The changes break rules." in text_of(asked), Publication.objects.count()) == (True, 1)
    forms_in(asked)[0].send(act="anyway")
    assert [visit.day.weekday() for visit in visits(MONDAY + WEEK, FRIDAY + WEEK, pupil=w.pia)] == [0, 1]


def test_undo_never_puts_a_visit_in_the_past(w, set_today):
    visit = move(w.rosa, MONDAY, FRIDAY, "09:00")
    set_today(TUESDAY)
    with pytest.raises(ValidationError, match="Its usual time has passed"):
        undo_move(None, visit)
    holiday(FRIDAY)
    assert visits(FRIDAY).get().trouble == "off"
    undo_move(None, visit)
    assert (lines(MONDAY, FRIDAY, pupil=w.rosa), visits(FRIDAY).get().trouble) == (
        ["27 09:00–10:40 T1 P3 cancelled"],
        "",
    )


@pytest.mark.parametrize("act", ["decline", "undo", "accept"])
def test_she_hears_of_a_request_that_is_turned_down(w, assistant, as_planner, client, mailing, set_today, act):
    move(w.rosa, MONDAY, TUESDAY, "10:00", ask_onward=True)
    next(form for form in forms_in(as_planner.get(reverse("today"))) if "/moves/" in form.action).send(act=act)
    told = [mail for mail in sent_mail() if mail.subject == "Your request was turned down"]
    assert [(mail.to, "Rosa" in mail.body) for mail in told] == [(["ann@example.org"], False)] * (act != "accept")
    for day, is_shown in ((MONDAY - WEEK, act != "accept"), (TUESDAY, False)):
        set_today(day)
        client.force_login(assistant)
        assert ("turned down your request for Rosa" in text_of(client.get(reverse("my_week")))) == is_shown


def test_its_own_time_is_refused_and_an_agreed_start_stays_with_another_assistant(w):
    visits(MONDAY, pupil=w.pia).update(is_agreed=True)
    with pytest.raises(ValidationError, match="at that time already"):
        move(w.pia, MONDAY, MONDAY, "08:30")
    assert move(w.pia, MONDAY, MONDAY, "08:30", w.bart, anyway=True).is_agreed
