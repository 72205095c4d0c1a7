"""The timetable follows every edit of people from now on, and the past stays."""

from datetime import UTC, date, datetime, time

import pytest
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.urls import reverse

from planning.models import Assistant, Meeting, Plan, Pupil, Scenario, School, UnplacedDay, Visit, Workday
from planning.people.institute import move_pin
from planning.people.meetings import remove_from_week, save_meeting
from planning.people.services import remove_assistant, remove_pupil, remove_school, save_school
from planning.people.years import remove_scenario
from planning.scenarios.snapshots import drop_unused_snapshots
from planning.studies.copies import copy_scenario
from tests.pages import open_form
from tests.world import change_terms

TODAY = date(2027, 2, 1)


def the_past():
    return [
        list(model.objects.filter(day__lt=TODAY).order_by("pk").values()) for model in (Visit, Workday, UnplacedDay)
    ]


def coming(pupil):
    return Visit.objects.filter(pupil=pupil, day__gte=TODAY, status="planned")


def edit(client, world, pupil, scenario=None, **changes):
    path = reverse("pupil_edit", args=[(scenario or world.scenario).pk, pupil.pk])
    assert open_form(client, path).send(**changes).status_code == 302


def test_stopping_removing_and_adding_again_leave_the_past(running, as_planner):
    w, past = running, the_past()
    edit(as_planner, w, w.rosa, ends_on="2027-02-10")
    assert [visit.day.day for visit in coming(w.rosa).order_by("day")] == [1, 8]
    remove_pupil(None, w.rosa.terms.get())
    assert (coming(w.rosa).count(), w.rosa.slots.get().last_day) == (0, TODAY)
    level, need = w.pia.enrolments.get().level_id, w.pia.terms.get().need_id
    edit(as_planner, w, w.rosa, school=w.east.pk, level=level, need=need)
    assert (coming(w.rosa).count(), w.rosa.unplaced_days.earliest("day").day) == (0, TODAY)
    assert the_past() == past
    assert Visit.objects.filter(pupil=w.rosa).count() == 3


def test_loading_a_file_without_a_pupil_ends_only_his_coming_visits(running, tmp_path):
    past, file = the_past(), tmp_path / "pupils.csv"
    file.write_text("code,name,school,level,need,visits,hours\nP1,Pia Peeters,S1,primary,autism,2,1\n")
    call_command("load", str(file), "--scenario", "2026-27", "--remove-absent")
    assert (coming(running.rosa).count(), coming(running.pia).count(), the_past()) == (0, 10, past)


def test_a_pupil_who_moves_twice_is_at_the_right_school_each_time(running, as_planner, planner, time_machine):
    w, third = running, School.objects.create(code="S3", name="Third", lat=50.9, lon=4.5)
    edit(as_planner, w, w.rosa, next_school=w.west.pk, moves_on="2027-02-02")
    time_machine.move_to(datetime(2027, 2, 10, 6, tzinfo=UTC))
    as_planner.force_login(planner)
    before = list(Visit.objects.filter(day__lt="2027-02-10").values())
    edit(as_planner, w, w.rosa, next_school=third.pk, moves_on="2027-02-22")
    enrolment = w.rosa.enrolments.get()
    assert [enrolment.school_id_on(date(2027, 2, day)) for day in (10, 22)] == [w.west.pk, third.pk]
    assert not coming(w.rosa).filter(day__gt=TODAY).exists()
    edit(as_planner, w, w.rosa, next_school="", moves_on="")
    assert w.rosa.enrolments.get().school == w.west
    assert list(Visit.objects.filter(day__lt="2027-02-10").values()) == before


def test_another_school_after_a_move_counts_at_once(running, as_planner):
    w, third = running, School.objects.create(code="S3", name="Third", lat=50.9, lon=4.5)
    w.rosa.enrolments.update(next_school=w.west, moves_on=date(2027, 1, 20))
    edit(as_planner, w, w.rosa, school=third.pk)
    assert w.rosa.enrolments.get().school_id_on(TODAY) == third.pk


def test_those_whom_the_timetable_names_are_kept_without_any_plan(running):
    w, past = running, the_past()
    Plan.objects.all().delete()
    drop_unused_snapshots()
    remove_assistant(None, w.bart.terms.get())
    assert {visit.cause for visit in w.bart.visits.filter(day__gte=TODAY)} == {"assistant_left"}
    for pupil in (w.rosa, w.sam):
        remove_pupil(None, pupil.terms.get())
    assert (Assistant.objects.count(), Pupil.objects.count(), the_past()) == (2, 4, past)
    with pytest.raises(ValidationError, match="timetable has visits"):
        remove_school(None, w.east)
    with pytest.raises(ValidationError, match="has a timetable"):
        remove_scenario(None, w.scenario)


@pytest.mark.parametrize("place", ["ann", "east"])
def test_a_move_changes_only_the_coming_km(running, place):
    past, monday = the_past(), running.ann.workdays.filter(day=TODAY)
    before = monday.get().distance_m
    if place == "ann":
        move_pin(None, running.ann, (51.2, 5.4), TODAY)
    else:
        running.east.lat, running.east.lon = 51.2, 5.4
        save_school(None, running.east, ["lat", "lon"])
    assert (monday.get().distance_m > before, the_past()) == (True, past)


def test_a_meeting_needs_no_publishing(running):
    w, fridays = running, Workday.objects.filter(day__iso_week_day=5)
    meeting = Meeting(scenario=w.scenario, name="Staff", day=4, start=time(9), end=time(10), school=w.east)
    for assistant in (w.ann, w.bart):
        save_meeting(None, meeting, [assistant])
        assert [row.assistant_id for row in fridays.all()] == [assistant.pk] * 5
    remove_from_week(None, meeting)
    assert not fridays.exists()


def test_an_edit_in_a_what_if_renews_only_its_own_revision(running, as_planner):
    w = running
    what_if = copy_scenario(None, w.scenario, "What if", 2, None)
    before = dict(Scenario.objects.values_list("pk", "revision"))
    edit(as_planner, w, w.rosa, what_if, ends_on="2027-02-01")
    assert [each for each in Scenario.objects.all() if each.revision != before[each.pk]] == [what_if]
    assert coming(w.rosa).count() == 5


def test_next_year_drops_those_who_leave_and_has_those_who_move_at_their_new_school(running):
    w = running
    change_terms(w.sam.terms.all(), ends_on=date(2027, 6, 30))
    change_terms(w.rosa.terms.all(), next_school=w.west, moves_on=date(2027, 9, 1))
    change_terms(w.pia.terms.all(), next_school=w.east, moves_on=date(2028, 1, 10))
    year = copy_scenario(None, w.scenario, "2027-28", 2, date(2028, 6, 30), is_next_year=True)
    assert list(year.enrolments.order_by("pupil").values_list("pupil__code", "school__code", "next_school__code")) == [
        ("P1", "S1", "S2"),
        ("P2", "S1", None),
        ("P3", "S1", None),
    ]
    assert (w.scenario.enrolments.count(), coming(w.sam).count()) == (4, 5)
