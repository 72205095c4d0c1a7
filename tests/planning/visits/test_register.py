import io
from dataclasses import astuple
from datetime import date

import openpyxl
import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.urls import reverse

from planning.claims.services import restore_day, strike_day
from planning.claims.statements import Month
from planning.models import REGISTERED, Assistant, AuditEntry, User, Visit
from planning.visits.days import assistant_day
from planning.visits.hours import hours_report
from planning.visits.register import AddedVisit, VisitOutcome, add_visit, confirm_day, save_outcomes
from tests.pages import forms_in, open_form
from tests.planning.visits.helpers import pages_of, publish_routes, text_of
from tests.planning.visits.year import away, lines
from tests.world import route

MONDAY = date(2026, 11, 16)


@pytest.fixture(autouse=True)
def _after_school(published, set_today):
    set_today(MONDAY, "17:00")


def registered():
    return Visit.objects.filter(status__in=REGISTERED)


def id_of(pupil):
    return pupil.visits.get(day=MONDAY).pk


def day_form(client, w, route="register_day"):
    return open_form(client, reverse(route, args=[w.ann.pk], query={"date": MONDAY}))


def tap(client):
    return next(form for form in forms_in(client.get(reverse("my_week"))) if "confirm" in form.action)


def statuses():
    return [line.split(maxsplit=3)[3] for line in lines(MONDAY)]


def hours(subject, first=MONDAY):
    """Owed, given, missed, not confirmed, and given to teachers and teams."""
    return pytest.approx(astuple(hours_report(None, first, MONDAY, subject).total))


def test_one_tap_confirms_the_day_and_a_second_adds_nothing(published, as_assistant):
    first, second = tap(as_assistant), tap(as_assistant)
    assert hours(published.ann) == (3, 0, 0, 3, 0)
    first.send()
    second.send()
    assert hours(published.ann) == (3, 3, 0, 0, 0)
    assert (registered().count(), AuditEntry.objects.filter(subject_type="visit").count()) == (
        2,
        1,
    )
    assert "✓ Confirmed" in text_of(as_assistant.get(reverse("my_week")))


def test_a_tap_confirms_nothing_that_she_has_not_seen(published, as_assistant):
    form = tap(as_assistant)
    publish_routes(published, date(2026, 11, 13), route(published.ann, 0, published.pia, published.sam))
    answer = as_assistant.post(form.action, form.values, headers={"HX-Request": "true"})
    assert ("This day has changed" in text_of(answer), "Sam Smets" in text_of(answer)) == (True, True)
    assert not registered().exists()


def test_a_day_to_come_and_a_colleagues_day_cannot_be_confirmed(published, assistant):
    with pytest.raises(ValidationError, match="not before it has come"):
        confirm_day(assistant, published.ann.pk, date(2026, 11, 19))
    with pytest.raises(PermissionDenied):
        confirm_day(assistant, published.bart.pk, date(2026, 11, 10))


@pytest.mark.parametrize(("cause", "distance_m"), [("pupil_not_there", 51_201), ("pupil_away", 4806)])
def test_a_missed_visit_is_driven_only_if_she_found_out_at_the_school(published, as_assistant, cause, distance_m):
    day_form(as_assistant, published).send(**{f"outcome-{id_of(published.rosa)}": cause}, confirm_rest=1)
    assert hours(published.ann) == (3, 1, 2, 0, 0)
    drives = Month(MONDAY).statement_of(published.ann).drives
    assert {drive.day: sum(leg.metres for leg in drive.legs) for drive in drives}[MONDAY] == distance_m


def test_another_length_registers_that_visit_alone_and_can_be_taken_back(published, as_assistant):
    key = id_of(published.rosa)
    left_open = day_form(as_assistant, published)
    day_form(as_assistant, published).send(**{f"minutes-{key}": 75})
    assert hours(published.ann) == (3, 1.5, 0.5, 1, 0)
    assert "Someone changed this" in text_of(left_open.send(confirm_rest=1))
    assert "less than or equal to 480" in text_of(day_form(as_assistant, published).send(**{f"minutes-{key}": 750}))
    day_form(as_assistant, published).send(**{f"outcome-{key}": ""})
    assert hours(published.ann) == (3, 0, 0, 3, 0)


def test_a_cancelled_visit_is_missed_until_she_says_that_it_was_given(published, as_assistant):
    away(published.pia, MONDAY)
    confirm_day(None, published.ann.pk, MONDAY)
    assert dict(hours_report(None, MONDAY, MONDAY).causes) == {"pupil_away": 1}
    day_form(as_assistant, published).send(**{f"outcome-{id_of(published.pia)}": "given"})
    assert hours(published.pia) == (1, 1, 0, 0, 0)


def test_she_adds_visits_for_her_own_pupil_and_for_a_team(published, as_assistant):
    def add(**values):
        return day_form(as_assistant, published, "register_add").send(**values)

    add(whom=published.pia.pk, start="13:00")
    assert "already a visit at 13:00–13:50" in text_of(add(whom=published.pia.pk, start="13:00"))
    assert "Choose the school" in text_of(add(whom="team", start="14:00"))
    assert "Select a valid choice" in text_of(add(whom=published.sam.pk, start="15:00"))
    add(whom="team", school=published.west.pk, start="14:00", minutes=25)
    assert statuses()[-2:] == ["P1 extra", "None extra"]
    assert (hours(published.pia), hours(published.west)) == ((1, 1, 0, 1, 0), (1, 1, 0, 1, 0.5))
    key = registered().get(audience="team").pk
    day_form(as_assistant, published).send(**{f"outcome-{key}": ""})
    assert registered().count() == 1


def test_she_is_reminded_of_open_days_once_she_keeps_the_register(published, as_assistant):
    assert "Still to confirm" not in text_of(as_assistant.get(reverse("my_week")))
    for day in (2, 5, 9):
        confirm_day(None, published.ann.pk, date(2026, 11, day))
    for shown in ({}, {"date": "2026-10-19"}, {"date": "2026-12-14"}, {"date": "2027-06-07"}, {"date": "2026-09-07"}):
        page = text_of(as_assistant.get(reverse("my_week"), shown))
        assert "confirm: Mon 19 Oct, Thu 22 Oct, Mon 26 Oct, Thu 29 Oct, Thu 12 Nov" in page


def test_a_pupil_whom_the_plan_leaves_out_misses_his_hours(published):
    publish_routes(published, date(2026, 11, 9), route(published.ann, 0, published.pia))
    assert hours(published.rosa, date(2026, 11, 10)) == (2, 0, 2, 0, 0)


def test_pages_sheet_and_pdf_have_the_same_hours_and_show_what_is_not_confirmed(published, as_planner):
    w = published
    confirm_day(None, w.ann.pk, date(2026, 11, 9))
    add_visit(None, w.ann.pk, date(2026, 11, 10), AddedVisit("pupil", w.pia.pk, None, 540, 25))
    away(w.pia, date(2026, 11, 5))
    for page in ("profile", "subject_hours"):
        shown = text_of(as_planner.get(reverse(page, args=["pupils", w.pia.pk])))
        assert "Owed22.0 Given1.5 Missed1.0 Not confirmed20.0" in shown
    assert "Pia Peeters P1 22.01.51.020.00.5" in text_of(as_planner.get(reverse("hours")))
    period = {"first": "2026-11-02", "last": "2026-12-31"}
    book = openpyxl.load_workbook(io.BytesIO(as_planner.get(reverse("hours_file", args=["xlsx"]), period).content))
    assert ("Pia Peeters", "P1", 5, 1.5, 1, 3, 0.5) in book["Pupils"].values
    assert [day.day for name, day in book["Not confirmed"].values if name == "Ann Aerts"] == [2, 12, 16]
    pdf = as_planner.get(reverse("subject_hours_file", args=["pupils", w.pia.pk, "pdf"]), period).content
    printed = " ".join(pages_of(pdf))
    assert all(text in printed for text in ("Total 5.0 1.5 1.0 3.0 0.5", "2 Nov, 12 Nov, 16 Nov", "The pupil is away"))


def test_a_mistyped_period_is_named(published, as_planner):
    for first, cause in (("0026-09-01", "Check the year"), ("2016-09-01", "at most one school year")):
        assert cause in text_of(as_planner.get(reverse("hours"), {"first": first}))


def test_a_visit_cannot_be_given_before_it_begins_so_a_sick_day_stays_cancelled(published, as_assistant, set_today):
    w = published
    set_today(MONDAY, "07:25")
    assert "Confirm as planned 16 November" not in text_of(as_assistant.get(reverse("my_week")))
    confirm_day(None, w.ann.pk, MONDAY)
    with pytest.raises(ValidationError, match="has not begun"):
        save_outcomes(None, w.ann.pk, MONDAY, {id_of(w.pia): VisitOutcome("given", 50)})
    set_today(MONDAY, "08:45")
    tap(as_assistant).send()
    away(w.ann, MONDAY)
    assert statuses() == ["P1 given", "P3 cancelled"]


def test_a_struck_day_is_not_taught_until_it_is_restored_and_confirmed(published):
    w = published
    confirm_day(None, w.ann.pk, MONDAY)
    strike_day(None, w.ann, MONDAY)
    assert (hours(w.ann), hours_report(None, MONDAY, MONDAY).causes) == ((3, 0, 3, 0, 0), {"not_driven": 3})
    with pytest.raises(ValidationError, match="is struck"):
        confirm_day(None, w.ann.pk, MONDAY)
    restore_day(None, w.ann, MONDAY)
    assert (hours(w.ann), assistant_day(w.ann.pk, MONDAY).distance_m) == ((3, 0, 0, 3, 0), 51_201)
    with pytest.raises(ValidationError, match="has not come yet"):
        strike_day(None, w.ann, date(2026, 11, 19))


def test_a_planner_records_who_stood_in_and_an_assistant_cannot(published, as_planner, as_assistant):
    w, absence = published, away(published.ann, MONDAY)
    assert "Record who stood in" in text_of(as_planner.get(reverse("absence", args=[absence.pk])))
    answer = {f"outcome-{id_of(w.rosa)}": f"by-{w.bart.pk}"}
    assert "Select a valid choice" in text_of(day_form(as_assistant, w).send(**answer))
    day_form(as_planner, w).send(**answer)
    assert lines(MONDAY) == ["16 08:30–09:20 T1 P1 cancelled", "16 09:50–11:30 T2 P3 given"]
    assert (hours(w.bart), assistant_day(w.bart.pk, MONDAY).distance_m) == ((2, 2, 0, 0, 0), 2 * 2404)


def test_nobody_is_recorded_in_two_places(published):
    w = published
    away(w.ann, MONDAY)
    add_visit(None, w.bart.pk, MONDAY, AddedVisit("team", None, w.west.pk, 600, 50))
    with pytest.raises(ValidationError, match="another visit at 10:00–10:50"):
        save_outcomes(None, w.ann.pk, MONDAY, {id_of(w.rosa): VisitOutcome("given", 100, w.bart.pk)})


def test_a_limited_planner_sees_her_assistants_cover_for_another_team_without_the_name(published, planner, as_planner):
    w, team = published, planner.teams.create(name="East")
    User.objects.filter(pk=planner.pk).update(is_limited=True)
    Assistant.objects.filter(pk=w.bart.pk).update(team=team)
    away(w.ann, MONDAY)
    save_outcomes(None, w.ann.pk, MONDAY, {id_of(w.pia): VisitOutcome("given", 50, w.bart.pk)})
    text = text_of(
        as_planner.get(reverse("subject_hours", args=["assistants", w.bart.pk]), {"first": MONDAY, "by": "pupils"})
    )
    assert ("Owed1.0 Given1.0" in text, "1 pupil of another team" in text, "Pia" in text) == (True, True, False)
