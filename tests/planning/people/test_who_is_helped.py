import io
from datetime import date

import pytest
from django.urls import reverse
from openpyxl import load_workbook

from planning.contacts.letters import letters_of
from planning.models import AuditEntry, Contact, Pupil, PupilTerms, Scenario, School, Team
from planning.privacy.erasure import erase
from planning.privacy.personal_data import personal_data
from planning.visits.feeds import feed_token
from planning.visits.hours import hours_report, year_so_far
from planning.visits.register import confirm_day
from tests.pages import open_form
from tests.planning.visits.year import away, choose
from tests.world import change_terms

NOTE = "Ask Ann for the key of the quiet room"


def pupil_list(client, w, query=None, **posted):
    return client.post(reverse("pupils", args=[w.scenario.pk], query=query), posted)


def codes(answer):
    return [row.pupil.code for row in answer.context["listing"].page]


@pytest.fixture
def rosa_is_a_teacher(running, as_planner):
    open_form(as_planner, reverse("pupil_edit", args=[running.scenario.pk, running.rosa.pk])).send(audience="teacher")
    running.rosa.refresh_from_db()
    confirm_day(None, running.ann.pk, date(2027, 1, 11))
    return running


@pytest.fixture
def noted(running, as_planner):
    w = running
    values = {"class_name": "3b", "teacher": "Miss Lotte", "note": NOTE}
    open_form(as_planner, reverse("pupil_edit", args=[w.scenario.pk, w.pia.pk])).send(**values)
    open_form(as_planner, reverse("school_edit", args=[w.west.pk])).send(note="Ring at the side door")
    open_form(as_planner, reverse("contact_add", args=[w.west.pk])).send(name="Carla Claes", role="care coordinator")
    return w


def test_a_teacher_is_visited_but_is_in_no_list_count_or_letter_of_pupils(rosa_is_a_teacher, as_planner):
    w = rosa_is_a_teacher
    assert w.rosa.visits.filter(day=date(2027, 2, 8), status="planned").exists()
    assert codes(pupil_list(as_planner, w)) == ["P1", "P2", "P4"]
    assert codes(pupil_list(as_planner, w, {"for": "staff"})) == ["P3"]
    assert as_planner.get(reverse("schools")).context["pupil_count"] == 3
    assert [letter.to.code for letter in letters_of(None, w.scenario, Pupil)] == ["P1", "P2", "P4"]


def test_a_teachers_hours_are_apart_from_those_of_pupils_also_once_she_is_erased(rosa_is_a_teacher):
    w, day = rosa_is_a_teacher, date(2027, 1, 11)
    own = hours_report(None, day, day, w.rosa).total
    assert (own.owed, own.given) == (2, 2)
    for _ in range(2):
        report = hours_report(None, day, day)
        assert (report.total.owed, report.total.given, report.total.to_staff) == (1, 1, 2)
        assert list(report.by("pupil")) == [w.pia.pk]
        for teacher in Pupil.objects.filter(audience="teacher"):
            erase(None, teacher)


def test_a_budget_shows_given_still_planned_and_left(running, as_planner):
    w = running
    open_form(as_planner, reverse("pupil_edit", args=[w.scenario.pk, w.pia.pk])).send(budget_hours="20,5")
    confirm_day(None, w.ann.pk, date(2027, 1, 11))
    away(w.pia, date(2027, 2, 8))
    for path in (reverse("profile", args=["pupils", w.pia.pk]), reverse("hours")):
        page = as_planner.get(path)
        assert [(one.given, one.planned, one.left) for one in page.context["budgets"]] == [(1, 14, 5.5)]
        assert "Still planned" in page.text


def test_hours_follow_the_switch_of_the_school_year(running, as_planner, time_machine):
    coming = Scenario.objects.create(name="2027-28", starts_on=date(2027, 9, 1), ends_on=date(2028, 6, 30))
    as_planner.post(reverse("year_switch"), {"year": coming.pk})
    assert "The timetable of 2027-28 has not begun" in as_planner.get(reverse("hours")).text
    past = Scenario.objects.create(name="2025-26", starts_on=date(2025, 9, 1), ends_on=date(2026, 6, 30))
    running.scenario.slots.filter(pupil=running.sam).update(scenario=past, first_day=date(2025, 9, 8))
    as_planner.post(reverse("year_switch"), {"year": past.pk})
    report = as_planner.get(reverse("hours")).context["report"]
    assert (report.first, report.last) == (date(2025, 9, 8), date(2026, 6, 30))
    assert year_so_far() == (date(2027, 1, 11), date(2027, 2, 1))


def test_those_who_visit_see_whom_to_ask_for_and_a_stand_in_only_until_that_day(
    noted, as_assistant, as_other_assistant
):
    week = as_assistant.get(reverse("my_week")).text
    for words in ("3b", "Miss Lotte", NOTE, "Ring at the side door", "Care coordinator", "Carla Claes"):
        assert words in week
    assert NOTE not in as_other_assistant.get(reverse("my_week")).text
    choose(away(noted.ann, date(2027, 2, 4)), 0, noted.bart)
    assert NOTE in as_other_assistant.get(reverse("my_week")).text
    assert NOTE not in as_assistant.get(reverse("my_week"), {"date": "2027-01-25"}).text


def test_a_note_is_as_private_as_a_need(noted, assistant, client):
    def exported(person):
        return str([sheet.rows for sheet in personal_data(person)])

    feed = client.get(reverse("calendar_feed", args=[feed_token(assistant)])).text
    assert "West School" in feed
    assert "quiet room" not in feed + exported(noted.ann) + str(list(AuditEntry.objects.values()))
    assert "side door" not in feed
    assert NOTE in exported(noted.pia)


def test_erasure_takes_a_first_name_out_of_a_schools_note(running):
    School.objects.filter(pk=running.west.pk).update(note="Fetch Pia at the gate")
    number = running.pia.pk
    erase(None, running.pia)
    assert School.objects.get(pk=running.west.pk).note == f"Fetch #{number} at the gate"


def test_a_contact_is_changed_and_removed_at_its_own_school_only(noted, as_planner):
    args = [noted.west.pk, Contact.objects.get().pk]
    open_form(as_planner, reverse("contact_edit", args=args)).send(phone="02 123 45 67")
    assert "02 123 45 67" in as_planner.get(reverse("profile", args=["pupils", noted.pia.pk])).text
    assert as_planner.post(reverse("contact_remove", args=[noted.east.pk, args[1]])).status_code == 404
    as_planner.post(reverse("contact_remove", args=args))
    assert not Contact.objects.exists()


def test_the_list_filters_by_assistant_and_day_and_its_sheet_follows(running, as_planner):
    assert codes(pupil_list(as_planner, running, assistant=running.ann.pk)) == ["P1", "P3"]
    assert codes(pupil_list(as_planner, running, day=1)) == ["P2", "P4"]
    assert "Nothing matches" in pupil_list(as_planner, running, day=4).text
    answer = pupil_list(as_planner, running, assistant=running.ann.pk, day=3, sheet="")
    header, *rows = load_workbook(io.BytesIO(answer.content)).active.values
    [row] = (dict(zip(header, row, strict=True)) for row in rows)
    assert (row["Name"], row["Assistant"], row["Days"]) == ("Pia Peeters", "Ann Aerts", "Monday, Thursday")
    assert AuditEntry.objects.first().action == "downloaded"


def test_the_list_counts_a_groups_hours_once_and_none_that_wait(world, as_planner):
    PupilTerms.objects.filter(pupil__in=[world.rosa, world.sam]).update(group="A", hours=2)
    world.pia.terms.update(waiting_since=date(2026, 11, 1))
    assert pupil_list(as_planner, world).context["totals"] == {"pupils": 4, "week_visits": 2, "week_hours": 4}


def test_a_pupils_team_follows_his_move(running, as_planner):
    Team.objects.create(name="East").schools.add(running.east)
    change_terms(running.pia.terms.all(), next_school=running.east, moves_on=date(2027, 2, 1))
    change_terms(running.quinten.terms.all(), next_school=running.east, moves_on=date(2027, 2, 2))
    page = pupil_list(as_planner, running).context["listing"].page
    assert [row.team_name for row in page] == ["East", None, "East", "East"]
