"""Whatever happens in a fortnight, every reader of the dated rows tells the same story."""

import csv
import io
from collections import Counter
from dataclasses import astuple
from datetime import date, time, timedelta

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from planning.claims.statements import Month
from planning.formats.clock import clock, week_of
from planning.models import Meeting, PupilTerms, Scenario, User
from planning.plans.rosters import roster_of
from planning.today.queries import troubled_visits
from planning.visits.cover import cover_all
from planning.visits.days import assistant_days, write_km, write_visits
from planning.visits.feeds import feed_events
from planning.visits.hours import HoursTally, hours_report, supports_behind
from planning.visits.reconcile import reconcile
from tests.planning.visits.helpers import pages_of, publish_routes
from tests.planning.visits.year import away, end_year, holiday, register
from tests.planning.visits.year import visits as stored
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
    end_year(date(2026, 12, 18))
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
                before = troubled_visits(FIRST)
                cover_all(None, absence, first, date.max, settle_rest=True)
                assert len(troubled_visits(FIRST)) <= len(before)
        case "register", (index, how):
            if due := [each for each in stored(FIRST, LAST) if each.takes_place and not each.is_registered]:
                visit = due[index % len(due)]
                changes = {"missed": {"status": "missed", "cause": "pupil_not_there"}, "shorter": {"minutes": 25}}
                register(visit, **changes.get(how, {}))
        case "holiday", (day,):
            holiday(day, day, "Off")
        case "publish", (day,):
            publish_routes(w, day, route(w.bart, 0, w.pia, w.rosa), route(w.ann, 2, w.pia), route(w.cleo, 1, w.sam))
        case "stop", (day,):
            w.rosa.terms.update(ends_on=day)
            reconcile()
        case "move", (day,):
            change_terms(w.sam.terms.all(), next_school=w.west, moves_on=day)
            reconcile()


@settings(max_examples=8)
@given(history=st.lists(events, min_size=3, max_size=7))
def test_all_readers_agree(w, client, set_today, history):
    set_today(FIRST)
    with transaction.atomic():
        for event in history:
            happen(w, *event)
        visits = list(stored(FIRST, LAST))
        assert reconcile() == set()
        assert_export_agrees(w, visits)
        for assistant, account in zip(w.staff, w.accounts, strict=True):
            client.force_login(account)
            assert_her_views_agree(client, assistant, visits)
        set_today(LAST)
        assert_reports_agree(w, visits)
        transaction.set_rollback(True)


def assert_export_agrees(w, visits):
    write_visits(FIRST, LAST, file := io.StringIO())
    codes = {each.pk: each.code for each in w.staff}
    rows = [
        (row["date"], row["start"], row["ta"], row["status"]) for row in csv.DictReader(file.getvalue().splitlines())
    ]
    assert rows == [(str(each.day), clock(each.start), codes[each.assistant_id], each.status) for each in visits]
    write_km(FIRST, LAST, file := io.StringIO())
    assert [
        (row["date"], row["ta"], int(row["metres"])) for row in csv.DictReader(file.getvalue().splitlines())
    ] == sorted(
        (str(day.date), each.code, day.distance_m)
        for each in w.staff
        for day in assistant_days(each.pk, FIRST, LAST)
        if day.stops
    )


def assert_reports_agree(w, visits):
    report = hours_report(None, FIRST, LAST)
    given = sum(visit.minutes for visit in visits if visit.status == "given")
    assert 50 * report.total.given == pytest.approx(given)
    lost = sum(visit.owed_minutes - visit.minutes * visit.takes_place for visit in visits) / 50
    assert report.total.behind == pytest.approx(lost + sum(day.owed_hours for day in report.unplaced))
    assert report.total.missed == pytest.approx(sum(report.causes.values()))
    yesterday = LAST - date.resolution
    for each in supports_behind(LAST):
        if each.terms.pupil.terms.count() == 1:
            his = hours_report(None, date(2026, 9, 1), yesterday, each.terms.pupil)
            assert each.hours == pytest.approx(his.total.behind)
    for subject in (w.pia, w.sam, w.west, w.east, *w.staff):
        own = hours_report(None, FIRST, LAST, subject).total
        assert astuple(own) == pytest.approx(astuple(report.by(subject._meta.model_name).get(subject.pk, HoursTally())))


def assert_her_views_agree(client, assistant, visits):
    days = [day for day in assistant_days(assistant.pk, FIRST, LAST) if day.stops]
    driven = [visit for visit in visits if visit.assistant_id == assistant.pk and visit.is_driven_to]
    assert Counter(visit for day in days for _stop, lesson in day.stops for visit in lesson) == Counter(driven)

    weeks = [client.get("/week/", {"date": day}).context["week"] for day in (FIRST, LAST)]
    assert [day.stops for week in weeks for day in week if day.stops] == [day.stops for day in days]

    events = [event for event in feed_events(assistant.pk, FIRST) if FIRST <= event.start.date() <= LAST]
    assert len({event.uid for event in events}) == len(events)
    assert [(event.start.date(), f"{event.start:%H:%M}–{event.end:%H:%M}") for event in events] == [
        (day.date, stop.span) for day in days for stop, _lesson in day.stops
    ]

    month = Month(FIRST)
    of_all = [statement for statement in month.statements() if statement.assistant == assistant]
    for statement in (month.statement_of(assistant), *of_all):
        drives = [
            (drive.day, sum(leg.metres for leg in drive.legs) if drive.is_paid_by_km else 0)
            for drive in statement.drives
            if FIRST <= drive.day <= LAST
        ]
        assert drives == [(day.date, day.distance_m) for day in days]


def test_an_undisturbed_fortnight_is_the_plan_on_the_phone_and_in_its_pdf(w, client):
    for assistant, account in zip(w.staff, w.accounts, strict=True):
        client.force_login(account)
        for monday in (FIRST, FIRST + timedelta(7)):
            planned = list(filter(None, (day.in_week(week_of(monday)) for day in roster_of(w.plan, assistant.pk).days)))
            shown = [day for day in client.get("/week/", {"date": monday}).context["week"] if day.stops]
            assert [day.distance_m for day in shown] == [day.planned.distance_m for day in planned]
            # The times that a plan by hours suggests leave out parking.
            if w.scenario.has_clock:
                assert [(day.leaves_at, day.home_at) for day in shown] == [
                    (day.leaves_at, day.home_at) for day in planned
                ]
            assert [(stop.start, stop.end, stop.leg_m) for day in shown for stop, _lesson in day.stops] == [
                (at.start_s // 60, at.end_s // 60, at.leg_m) for day in planned for at in day.planned.appointments
            ]
            (page,) = pages_of(client.get("/week/week.pdf", {"date": monday}).content)
            assert [word for word in page.split() if word[2:3] == ":" and "–" in word] == [
                stop.span for day in shown for stop, _lesson in day.stops
            ]
