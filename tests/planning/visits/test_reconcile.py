"""Slots become dated rows, and the past changes only by an act that names its date."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from planning.models import Absence, Holiday, UnplacedDay, Visit, VisitKind, Workday
from planning.visits.facts import Past
from planning.visits.reconcile import reconcile
from planning.visits.slots import WeeklyVisit, replace_slots, weeks_on

MONDAY, NEXT_MONDAY = date(2026, 11, 16), date(2026, 11, 23)


def weekly(assistant, school, weekday, start):
    return WeeklyVisit(weekday, start, start + 50, 50, "AB", assistant.pk, school.pk)


def visits_on(day):
    rows = Visit.objects.filter(day=day).order_by("start", "pk")
    return [f"{visit.span} {visit.assistant.code} {visit.pupil.code} {visit.status}" for visit in rows]


def the_past():
    return [list(model.objects.filter(day__lt=MONDAY).order_by("pk").values()) for model in (Visit, Workday)]


@pytest.fixture
def year(world, time_machine):
    """It is Monday 16 November, 10:00. Since 2 November Ann visits Pia and then Rosa on Mondays."""
    time_machine.move_to(datetime(2026, 11, 16, 10, tzinfo=ZoneInfo("Europe/Brussels")), tick=False)
    world.scenario.starts_on, world.scenario.ends_on = date(2026, 9, 1), date(2026, 12, 18)
    world.scenario.save()
    weeks = {
        str(world.pia.pk): [weekly(world.ann, world.west, 0, 510)],
        str(world.rosa.pk): [weekly(world.ann, world.east, 0, 660)],
    }
    replace_slots(world.scenario, date(2026, 11, 2), weeks)
    return world


def test_slots_give_visits_and_a_workday_with_its_legs(year):
    assert visits_on(NEXT_MONDAY) == ["08:30–09:20 T1 P1 planned", "11:00–11:50 T1 P3 planned"]
    workday = Workday.objects.get(day=NEXT_MONDAY)
    assert [stop.school_id for stop in workday.stops] == [year.west.pk, year.east.pk, None]
    assert workday.distance_m == sum(stop.leg_m for stop in workday.stops) > 40_000
    assert (workday.source, workday.is_late, Workday.objects.count()) == ("estimate", False, 7)
    assert UnplacedDay.objects.filter(day=MONDAY).count() == 2
    assert reconcile() == set()


def test_a_removed_pupil_keeps_his_past_and_has_no_future(year):
    before = the_past()
    year.pia.terms.all().delete()
    assert (year.ann.pk, NEXT_MONDAY) in reconcile(pupils=[year.pia.pk])
    assert the_past() == before
    assert visits_on(MONDAY)[0] == "08:30–09:20 T1 P1 planned"
    assert visits_on(NEXT_MONDAY) == ["11:00–11:50 T1 P3 planned"]


def test_publishing_from_today_leaves_what_has_begun_and_keeps_the_event(year):
    event = Visit.objects.get(day=NEXT_MONDAY, pupil=year.pia).event
    replace_slots(year.scenario, MONDAY, {str(year.pia.pk): [weekly(year.bart, year.west, 0, 780)]})
    assert visits_on(MONDAY) == ["08:30–09:20 T1 P1 planned", "11:00–11:50 T1 P3 planned"]
    assert visits_on(NEXT_MONDAY) == ["11:00–11:50 T1 P3 planned", "13:00–13:50 T2 P1 planned"]
    assert Visit.objects.get(day=NEXT_MONDAY, pupil=year.pia).event == event
    assert weeks_on(year.scenario, MONDAY - timedelta(1))[str(year.pia.pk)][0].assistant_id == year.ann.pk


def test_a_backdated_publication_spares_a_confirmed_day(year):
    confirmed, unconfirmed = date(2026, 11, 2), date(2026, 11, 9)
    Visit.objects.filter(day=confirmed).update(status="given")
    reconcile(confirmed, confirmed, assistants=[year.ann.pk])
    replace_slots(year.scenario, confirmed, {str(year.sam.pk): [weekly(year.ann, year.east, 0, 510)]})
    assert visits_on(confirmed) == ["08:30–09:20 T1 P1 given", "11:00–11:50 T1 P3 given"]
    assert "08:30–09:20 T1 P4 planned" in visits_on(unconfirmed)
    assert Workday.objects.get(day=unconfirmed).is_late


def test_a_late_absence_cancels_what_has_begun(year):
    Absence.objects.create(assistant=year.ann, first_day=MONDAY, last_day=MONDAY)
    reconcile(MONDAY, MONDAY, assistants=[year.ann.pk], past=Past.FOLLOWS_ABSENCES)
    assert visits_on(MONDAY) == ["08:30–09:20 T1 P1 cancelled", "11:00–11:50 T1 P3 cancelled"]
    assert Workday.objects.get(day=MONDAY).distance_m == 0


def test_cover_on_a_day_that_becomes_a_holiday_is_off_and_marked(year):
    Absence.objects.create(assistant=year.ann, first_day=NEXT_MONDAY, last_day=NEXT_MONDAY)
    cover = Visit.objects.filter(day=NEXT_MONDAY, pupil=year.pia)
    cover.update(kind=VisitKind.COVER, assistant=year.bart)
    reconcile()
    assert list(cover.values_list("status", "trouble")) == [("covered", "")]
    Holiday.objects.create(name="Study day", first_day=NEXT_MONDAY, last_day=NEXT_MONDAY)
    reconcile()
    assert visits_on(NEXT_MONDAY) == ["08:30–09:20 T2 P1 cancelled"]
    assert list(cover.values_list("trouble", "owed_minutes")) == [("off", 0)]
