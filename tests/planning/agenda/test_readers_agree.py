"""Whatever happens in a fortnight, every reader of the agenda tells the same story."""

import csv
import io
from collections import Counter
from dataclasses import astuple
from datetime import date, time, timedelta

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.clashes import clashes_in
from planning.agenda.queries.days import work_days
from planning.agenda.queries.feeds import feed_events
from planning.agenda.queries.hours import minutes_behind, unplanned_minutes
from planning.agenda.services.cover import cover_all
from planning.agenda.services.visit_export import write_visits
from planning.claims.queries.statements import Month
from planning.formats.clock import clock
from planning.formats.fortnight import week_of
from planning.models import Holiday, Meeting, PupilTerms, Scenario, User
from planning.plans.queries.days import planned_days
from planning.register.queries.hours import HoursTally, hours_report
from tests.planning.agenda.helpers import pages_of, publish_routes
from tests.planning.agenda.year import away, register
from tests.world import add_assistant, add_pupil, add_support, change_terms, route

FIRST, LAST = date(2026, 11, 16), date(2026, 11, 27)
days = st.integers(0, 11).map(lambda offset: FIRST + timedelta(offset))
people = st.sampled_from(["ann", "ann", "bart", "bart", "cleo", "pia", "rosa", "sam", "west"])
events = st.one_of(
    st.tuples(
        st.just("away"),
        people,
        days,
        st.integers(0, 8),
        st.sampled_from(["", "from_noon", "until_noon"]),
        st.booleans(),
    ),
    st.tuples(st.just("register"), st.integers(0, 99), st.sampled_from(["given", "missed", "shorter"])),
    st.tuples(st.sampled_from(["holiday", "publish", "stop", "move"]), days),
)


@pytest.fixture(params=[False, True], ids=["by hours", "with a clock"])
def w(request, published):
    """With a clock there are a group, a second support, a fortnightly pupil and a meeting."""
    w = published
    w.cleo = add_assistant(w.scenario, "T3", "Cleo Claes", 50.9, 4.55, hours=(5, 5, 2, 5, 0))
    w.tom = add_pupil(w.scenario, "P5", "Tom Thys", w.east, need="hearing")
    w.routes = [*w.hand_plan.routes, route(w.cleo, 0, w.tom)]
    if request.param:
        Scenario.objects.update(has_clock=True)
        PupilTerms.objects.filter(pupil__in=[w.sam, w.tom]).update(group="g")
        PupilTerms.objects.filter(pupil=w.quinten).update(every_other_week=True)
        add_support(w.scenario, w.pia, "hearing")
        w.routes[-1] = route(w.cleo, 0)._replace(pupils=(f"{w.pia.pk}.1",))
        Meeting.objects.create(
            scenario=w.scenario, name="Team", day=3, start=time(14), end=time(15), school=w.east, is_for_all=True
        )
    Scenario.objects.update(ends_on=date(2026, 12, 18))
    w.scenario.refresh_from_db()
    w.plan = publish_routes(w, date(2026, 11, 1), *w.routes).plan
    w.staff = [w.ann, w.bart, w.cleo]
    w.accounts = [User.objects.create_user(each.code, assistant=each) for each in w.staff]
    return w


def happen(w, kind, *details):
    match kind, details:
        case "away", (who, first, length, half, is_covered):
            absence = away(getattr(w, who), first, first + timedelta(length), **({half: True} if half else {}))
            if is_covered:
                before = clashes_in(Agenda(FIRST, date(2026, 12, 18)))
                cover_all(None, absence, first, date.max, settle_rest=True)
                assert len(clashes_in(Agenda(FIRST, date(2026, 12, 18)))) <= len(before)
        case "register", (index, how):
            if due := [each for each in Agenda(FIRST, LAST).visits() if each.takes_place and not each.is_registered]:
                visit = due[index % len(due)]
                changes = {"missed": {"status": "missed", "cause": "pupil_not_there"}, "shorter": {"minutes": 25}}
                register(visit, **changes.get(how, {}))
        case "holiday", (day,):
            Holiday.objects.create(name="Off", first_day=day, last_day=day)
        case "publish", (day,):
            publish_routes(w, day, route(w.bart, 0, w.pia, w.rosa), route(w.ann, 2, w.pia), route(w.cleo, 1, w.sam))
        case "stop", (day,):
            w.rosa.terms.update(ends_on=day)
        case "move", (day,):
            change_terms(w.sam.terms.all(), next_school=w.west, moves_on=day)


@settings(max_examples=8)
@given(history=st.lists(events, min_size=3, max_size=7))
def test_all_readers_agree(w, client, set_today, history):
    set_today(FIRST)
    with transaction.atomic():
        for event in history:
            happen(w, *event)
        agenda = Agenda(FIRST, LAST)
        visits = list(agenda.visits())
        assert_parts_agree(w, visits)
        assert_export_and_hours_agree(w, agenda, visits)
        for assistant, account in zip(w.staff, w.accounts, strict=True):
            client.force_login(account)
            assert_her_views_agree(client, assistant, agenda, visits)
        set_today(LAST)
        assert_reports_agree(w, visits)
        transaction.set_rollback(True)


def assert_parts_agree(w, visits):
    assert len({(visit.day, visit.key) for visit in visits}) == len(visits)
    for field, rows in (("pupil_id", (w.pia, w.rosa, w.sam)), ("school_id", (w.west, w.east))):
        for row in rows:
            part = list(Agenda(FIRST, LAST, **{field: row.pk}).visits())
            assert part == [visit for visit in visits if getattr(visit, field) == row.pk]


def assert_export_and_hours_agree(w, agenda, visits):
    write_visits(w.scenario, FIRST, LAST, file := io.StringIO())
    codes = {each.pk: each.code for each in w.staff}
    rows = [
        (row["date"], row["start"], row["ta"], row["status"]) for row in csv.DictReader(file.getvalue().splitlines())
    ]
    assert rows == [(str(each.day), clock(each.start), codes[each.assistant_id], each.status) for each in visits]
    behind = unplanned_minutes(agenda)
    for visit in visits:
        behind[visit.support_id] += visit.owed_minutes - visit.minutes * visit.takes_place
    assert minutes_behind(FIRST, LAST) == behind


def assert_reports_agree(w, visits):
    report = hours_report(None, FIRST, LAST)
    given = sum(visit.minutes for visit in visits if visit.status == "given")
    assert 50 * report.total.given == pytest.approx(given)
    assert 50 * report.total.behind == pytest.approx(minutes_behind(FIRST, LAST).total(), abs=3)
    for subject in (w.pia, w.sam, w.west, w.east, *w.staff):
        own = hours_report(None, FIRST, LAST, subject).total
        assert astuple(own) == pytest.approx(astuple(report.by(subject._meta.model_name).get(subject.pk, HoursTally())))


def assert_her_views_agree(client, assistant, agenda, visits):
    days = [day for day in work_days(agenda, assistant.pk) if day.stops]
    driven = [visit for visit in visits if visit.assistant_id == assistant.pk and visit.is_driven_to]
    assert Counter(visit for day in days for stop in day.stops for visit in stop.visits) == Counter(driven)

    weeks = [client.get("/week/", {"date": day}).context["week"] for day in (FIRST, LAST)]
    assert [day.stops for week in weeks for day in week if day.stops] == [day.stops for day in days]

    events = [event for event in feed_events(assistant.pk, FIRST) if FIRST <= event.start.date() <= LAST]
    assert len({event.uid for event in events}) == len(events)
    assert [(event.start.date(), f"{event.start:%H:%M}–{event.end:%H:%M}") for event in events] == [
        (day.date, stop.span) for day in days for stop in day.stops
    ]

    month = Month(FIRST)
    of_all = [statement for statement in month.statements() if statement.assistant == assistant]
    for statement in (month.statement_of(assistant), *of_all):
        drives = [(drive.day, drive.claimed_m) for drive in statement.drives if FIRST <= drive.day <= LAST]
        assert drives == [(day.date, day.distance_m) for day in days]


def test_an_undisturbed_fortnight_is_the_plan_on_the_phone_and_in_its_pdf(w, client):
    for assistant, account in zip(w.staff, w.accounts, strict=True):
        client.force_login(account)
        for monday in (FIRST, FIRST + timedelta(7)):
            planned = planned_days(w.plan, week_of(monday), assistant.pk)
            shown = [day for day in client.get("/week/", {"date": monday}).context["week"] if day.stops]
            assert [(day.distance_m, day.leaves_at, day.home_at) for day in shown] == [
                (day.distance_m, clock(day.leaves), clock(day.back)) for day in planned
            ]
            assert [(stop.start, stop.end, stop.leg_m, stop.drive_minutes) for day in shown for stop in day.stops] == [
                (stop.start, stop.end, stop.leg_m, stop.drive_minutes) for day in planned for stop in day.stops
            ]
            (page,) = pages_of(client.get("/week/week.pdf", {"date": monday}).content)
            assert [word for word in page.split() if word[2:3] == ":" and "–" in word] == [
                stop.span for day in shown for stop in day.stops
            ]
