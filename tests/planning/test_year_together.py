"""What must hold where the timetable, the dated rows, people and Today meet.

Ann has Pia on Mondays and Thursdays at 08:30, and Rosa on Mondays at 13:00. Bart has Quinten and Sam on Tuesdays.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db import connection, transaction
from django.urls import reverse

from planning.contacts import answers
from planning.contacts.enquiries import ProposedVisit
from planning.models import Assistant, ChangeRequest, Enquiry, Plan, Pupil, Slot, UnplacedDay, Visit, Workday
from planning.people.services import remove_assistant, remove_pupil, save_assistant, save_pupil, save_school
from planning.plans.current import current_plan_of
from planning.scenarios.snapshots import drop_unused_snapshots
from planning.studies.copies import copy_scenario
from planning.timetable.changes import Desk, add_changes
from planning.timetable.publishing import Concern, Proposal, publish_changes
from planning.today.queries import troubled_visits
from planning.visits.absences import remove_absence
from planning.visits.feeds import feed_events
from planning.visits.reconcile import lock_timetable
from planning.visits.slots import replace_slots, weeks_on
from tests.pages import text_of
from tests.planning.timetable.steps import (
    MONDAY,
    NOW,
    concerns,
    in_teams,
    live,
    move,
    publish,
    start_year,
    user_of,
)
from tests.planning.visits.year import away, choose, holiday, lines
from tests.world import add_assistant, add_pupil

TUESDAY, THURSDAY = date(2026, 11, 17), date(2026, 11, 19)


@pytest.fixture(autouse=True)
def set_today(time_machine, settings):
    settings.TAARP_IDLE_MINUTES = 10**7
    time_machine.move_to(NOW)
    return lambda day: time_machine.move_to(datetime.combine(day, NOW.timetz()))


@pytest.fixture
def w(set_today, world):
    world.scenario.ends_on = date(2026, 12, 18)
    return start_year(world)


def today(client):
    return text_of(client.get(reverse("today")))


def edit(pupil, **changes):
    terms = pupil.terms.earliest("pk")
    for name, value in changes.items():
        setattr(terms.enrolment if hasattr(terms.enrolment, name) else terms, name, value)
    save_pupil(None, pupil, terms, [], list(changes))


def skills(assistant):
    return [f"{each.level_id}/{each.need_id}" for each in assistant.terms.get().qualifications.all()]


def shifted(w, pupil, **changes):
    return {
        id_: tuple(one._replace(**changes) for one in week)
        for id_, week in weeks_on(w.scenario, MONDAY, [pupil.pk]).items()
    }


@pytest.mark.django_db(transaction=True)
def test_publishing_waits_for_cover_that_is_being_arranged_and_then_refuses(w, planner):
    absence, has_lock, is_waiting = away(w.ann, MONDAY), threading.Event(), threading.Event()
    add_changes(Desk(planner, w.scenario, MONDAY), shifted(w, w.sam, weekday=0))
    shown = Proposal.of_desk(Desk(planner, w.scenario, MONDAY))
    assert not shown.concerns

    def cover():
        with transaction.atomic():
            lock_timetable()
            choose(absence, 1, w.bart)
            has_lock.set()
            assert is_waiting.wait(60)

    def note_first_query(execute, *arguments):
        is_waiting.set()
        return execute(*arguments)

    def publish_meanwhile():
        assert has_lock.wait(60)
        with connection.execute_wrapper(note_first_query), pytest.raises(ValidationError) as refusal:
            publish_changes(planner, w.scenario, MONDAY, seen=shown.digest)
        assert refusal.value.messages == [Concern.COVER_CLASH.label]

    def on_its_own_connection(act):
        try:
            act()
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(on_its_own_connection, [cover, publish_meanwhile]))
    assert lines(MONDAY, assistant=w.bart) == ["16 13:00–14:40 T2 P3 covered"]


@pytest.mark.parametrize("who", ["ann", "bart"])
def test_a_new_slot_at_the_time_of_his_own_catch_up_needs_a_tick_and_is_on_today(w, as_planner, who):
    choose(away(w.bart, TUESDAY), 1, w.bart, "13:00", THURSDAY)
    move(as_planner, w, w.sam, getattr(w, who), 3, "13:00")
    assert "the catch-up for Sam Smets" in concerns(as_planner, w)[Concern.COVER_CLASH][0]
    assert publish(as_planner, w, accept=[Concern.COVER_CLASH])
    assert [(visit.pupil, visit.kind) for (visit,) in troubled_visits(MONDAY)] == [(w.sam, "catch_up")]


def test_two_visits_that_she_covers_at_one_time_are_on_today(w):
    cleo = add_assistant(w.scenario, "T3", "Cleo Claes", 50.9, 4.55)
    replace_slots(w.scenario, MONDAY, shifted(w, w.quinten, weekday=0))
    choose(away(w.ann, MONDAY), 0, cleo)
    at_home = away(w.pia, MONDAY)
    choose(away(w.bart, MONDAY), 0, cleo)
    remove_absence(None, at_home)
    assert {visit.pupil for lesson in troubled_visits(MONDAY) for visit in lesson} == {w.pia, w.quinten}


def test_a_backdated_publication_adds_no_visit_where_she_stood_in(w, set_today):
    choose(away(w.ann, MONDAY), 0, w.bart)
    set_today(THURSDAY)
    replace_slots(w.scenario, MONDAY, shifted(w, w.sam, weekday=0, start=510, end=560))
    assert lines(MONDAY, assistant=w.bart) == ["16 08:30–09:20 T2 P1 covered"]
    assert lines(date(2026, 11, 23), assistant=w.bart) == ["23 08:30–09:20 T2 P4 planned"]


def test_removing_a_past_absence_brings_no_visit_back_where_she_stood_in(w, set_today):
    replace_slots(w.scenario, MONDAY, shifted(w, w.sam, weekday=0, start=510, end=560))
    at_home = away(w.sam, MONDAY)
    choose(away(w.ann, MONDAY), 0, w.bart)
    set_today(THURSDAY)
    remove_absence(None, at_home)
    assert lines(MONDAY, assistant=w.bart) == ["16 08:30–09:20 T2 P1 covered", "16 08:30–09:20 T2 P4 cancelled"]


@pytest.mark.parametrize("how", ["publication", "cover"])
def test_no_event_id_comes_twice_in_a_feed_when_upgraded_visits_change_hands(w, how):
    """Before the upgrade each assistant counted her own visits to a pupil, so two can have the same event."""
    monday, thursday = weeks_on(w.scenario, MONDAY)[id_ := str(w.pia.pk)]
    replace_slots(w.scenario, MONDAY, {id_: [monday, thursday._replace(assistant_id=w.bart.pk)]})
    w.pia.visits.filter(day=THURSDAY).update(event=w.pia.visits.get(day=MONDAY).event)

    def ids():
        events = feed_events(w.bart.pk, MONDAY)
        return {event.start.date(): event.uid for event in events if event.start.date() in (MONDAY, THURSDAY)}

    before = ids()
    if how == "cover":
        choose(away(w.ann, MONDAY), 0, w.bart)
    else:
        replace_slots(w.scenario, MONDAY, shifted(w, w.pia, assistant_id=w.bart.pk))
    assert ids()[MONDAY] != ids()[THURSDAY] == before[THURSDAY]


def test_an_accepted_request_is_on_today_until_the_timetable_fits(w, assistant, as_planner):
    answers.ask_for_change(assistant, w.ann.terms.get(), {"hours": [4, 4, 4, 0, 4]})
    answers.decide(None, ChangeRequest.objects.get(), is_accepted=True)
    move(as_planner, w, w.sam, w.bart, 2, "09:00")
    assert publish(as_planner, w)
    assert "Ann Aerts" in today(as_planner)
    monday, thursday = weeks_on(w.scenario, MONDAY)[id_ := str(w.pia.pk)]
    add_changes(Desk(user_of(as_planner), w.scenario), {id_: (monday, thursday._replace(weekday=4))})
    assert publish(as_planner, w)
    assert "Ann Aerts" not in today(as_planner)


def test_a_refused_visit_is_on_today_until_the_timetable_fits(w, as_planner):
    enquiry, sentence = (
        Enquiry.objects.create(scenario=w.scenario, school=w.east, asked_at=NOW),
        "Sam Smets is not free",
    )
    assert sentence not in today(as_planner)
    answers.answer_about_pupil(enquiry, w.sam.pk, None, {ProposedVisit.of(w.sam.slots.get()): False})
    answers.accept(None, Enquiry.objects.get())
    move(as_planner, w, w.rosa, w.ann, 2, "09:00")
    assert publish(as_planner, w)
    assert sentence in today(as_planner)
    move(as_planner, w, w.sam, w.bart, 2, "09:00")
    assert publish(as_planner, w)
    assert sentence not in today(as_planner)


def test_next_year_counts_from_this_years_timetable_and_no_later_act_of_this_year_alters_it(w, as_planner, planner):
    move(as_planner, w, w.sam, w.bart, 2, "09:00")
    assert publish(as_planner, w)
    coming = copy_scenario(None, w.scenario, "2027-28", 2, date(2027, 9, 30), is_next_year=True)
    assert {route.day for route in current_plan_of(coming).routes if str(w.sam.pk) in route.pupils} == {2}
    first = date(2027, 9, 1)
    add_changes(Desk(planner, coming, first), {id_: tuple(week) for id_, week in weeks_on(w.scenario, MONDAY).items()})
    publish_changes(planner, coming, first)

    def next_year():
        rows = (model.objects.filter(day__gte=first) for model in (Visit, Workday, UnplacedDay))
        return [list(each.order_by("pk").values()) for each in (*rows, coming.slots)]

    before = next_year()
    move(as_planner, w, w.rosa, w.bart, 3, "09:00")
    assert publish(as_planner, w)
    edit(w.pia, ends_on=date(2026, 12, 1))
    edit(w.quinten, next_school=w.east, moves_on=date(2026, 12, 1))
    holiday(TUESDAY)
    remove_pupil(None, w.sam.terms.get(scenario=w.scenario))
    remove_assistant(None, w.ann.terms.get(scenario=w.scenario))
    assert next_year() == before
    assert len(before[0]) == 22


def test_after_a_move_no_planner_sends_the_old_assistant_and_the_new_one_places_him(w, set_today):
    west, east = in_teams(w)
    edit(w.quinten, next_school=w.east, moves_on=(moves_on := date(2026, 11, 30)))
    edit(w.rosa, next_school=w.west, moves_on=moves_on)
    assert "Quinten Quarles goes to East School" in today(east)
    move(east, w, w.sam, w.bart, 2, "09:00", moves_on)
    assert publish(east, w)
    assert not Visit.objects.filter(pupil__in=[w.quinten, w.rosa], day__gte=moves_on, status="planned").exists()
    assert "limited to your own teams" in " ".join(filter(None, move(east, w, w.quinten, w.ann, 4, "09:00", moves_on)))
    move(east, w, w.quinten, w.bart, 4, "09:00", moves_on)
    assert publish(east, w)
    assert [live(w, w.quinten, day) for day in (MONDAY, moves_on)] == [
        [(w.bart.pk, 1, "08:30")],
        [(w.bart.pk, 4, "09:00")],
    ]
    set_today(moves_on + timedelta(18))
    assert "Quinten" not in today(west)
    assert west.get(reverse("pupil_edit", args=[w.scenario.pk, w.quinten.pk])).status_code == 403


def test_after_an_assistant_changes_team_each_planner_can_finish_her_part(w):
    west, east = in_teams(w)
    cleo = add_assistant(w.scenario, "T3", "Cleo Claes", 50.9, 4.55, team=w.west.team)
    w.ann.team = w.east.team
    save_assistant(None, w.ann, w.ann.terms.get(), skills(w.ann), ["team"])
    add_changes(Desk(user_of(west), w.scenario), shifted(w, w.pia, assistant_id=cleo.pk))
    move(east, w, w.rosa, w.ann, 2, "09:00")
    assert publish(east, w)
    assert publish(west, w)
    assert lines(MONDAY, THURSDAY, assistant=w.ann) == ["18 09:00–10:40 T1 P3 planned"]


def _new_address(w):
    w.east.street = "Dorpsstraat 9"
    save_school(None, w.east, ["street"])


def _fewer_hours(w):
    terms = w.bart.terms.get()
    terms.hours = [4, 2, 4, 4, 4]
    save_assistant(None, w.bart, terms, skills(w.bart), ["hours"])


def _new_pupil(w):
    edit(add_pupil(w.scenario, "P5", "Tess Thys", w.east), hours=1)


@pytest.mark.parametrize(
    ("happen", "sentence"),
    [
        (lambda w: remove_assistant(None, w.bart.terms.get()), "Sam Smets still has visits from Bart Baert"),
        (_new_pupil, "Tess Thys at East School has no place."),
        (lambda w: edit(w.pia, school=w.east), "Pia Peeters goes to East School, and has no place there."),
        (_new_address, "East School has a new address"),
        (_fewer_hours, "Bart Baert teaches 3 h on Tuesday but has 2 h."),
    ],
)
def test_today_says_at_once_what_an_edit_does_to_the_timetable(w, as_planner, happen, sentence):
    assert sentence not in today(as_planner)
    happen(w)
    assert sentence in today(as_planner)


def test_today_leads_to_everyone_who_is_behind(w, as_planner, set_today):
    for number in range(12):
        edit(add_pupil(w.scenario, f"N{number}", f"New Pupil{number:02}", w.east), hours=1)
    set_today(date(2026, 11, 23))
    assert reverse("behind") in as_planner.get(reverse("today")).text
    pages = " ".join(text_of(as_planner.get(reverse("behind"), {"page": page})) for page in (1, 2))
    assert all(f"New Pupil{number:02}" in pages for number in range(12))


def test_someone_who_has_only_visits_keeps_a_name_and_a_past_when_removed(w, set_today):
    cleo = add_assistant(w.scenario, "T3", "Cleo Claes", 50.9, 4.55)
    for day in (MONDAY, date(2026, 11, 23)):
        choose(away(w.ann, day), 1, cleo)
    set_today(TUESDAY)
    Plan.objects.all().delete()
    drop_unused_snapshots()
    remove_assistant(None, cleo.terms.get())
    assert [visit.trouble for (visit,) in troubled_visits(TUESDAY)] == ["off"]
    Slot.objects.filter(pupil=w.rosa).delete()
    remove_pupil(None, w.rosa.terms.get())
    assert (Assistant.objects.count(), Pupil.objects.count()) == (3, 4)
    assert lines(MONDAY, assistant=cleo) == ["16 13:00–14:40 T3 P3 covered"]
    assert not cleo.workdays.filter(day__gt=TUESDAY, distance_m__gt=0).exists()
