"""A school year with two teams, played at random through the services, with the clock running.

`TAARP_TEST_YEARS=50 pytest tests/planning/test_year_machine.py` plays fifty whole years, and other ones each time.

To add steps or invariants, subclass `YearMachine` in another file, import the `play` fixture and call it with the
subclass. A step does its work inside `with self.act(...)`. A subclass adds to the world in `prepare`.
"""

import csv
import io
import os
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import astuple
from datetime import date, datetime, time, timedelta
from itertools import combinations
from zoneinfo import ZoneInfo

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management import CommandError, call_command
from django.db import transaction
from django.utils import timezone
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from planning.claims.corrections import restore_day, strike_day
from planning.claims.services import approve_claim, submit_claim
from planning.claims.statements import Month
from planning.formats.clock import clock
from planning.models import (
    Absence,
    Assistant,
    Claim,
    ClaimLine,
    Enrolment,
    Holiday,
    Meeting,
    Pupil,
    PupilTerms,
    Rate,
    Scenario,
    School,
    UnplacedDay,
    User,
    Visit,
    Workday,
)
from planning.people.services import remove_assistant, remove_pupil, save_pupil
from planning.plans.services import store_hand_plan
from planning.privacy.erasure import erase
from planning.timetable.changes import add_changes, drop_changes, open_desk
from planning.timetable.problems import timetable_problems
from planning.timetable.publishing import Concern, publish_changes
from planning.today.queries import late_days, troubled_visits
from planning.visits.absences import add_absence, remove_absence
from planning.visits.arrears import proposals_for, supports_behind
from planning.visits.cover import Offer, cover_all, plan_catch_up, undo
from planning.visits.exports import write_km, write_visits
from planning.visits.facts import days_from, has_begun, monday_of
from planning.visits.feeds import feed_events
from planning.visits.holidays import remove_holiday, save_holiday
from planning.visits.hours import HoursTally, hours_report
from planning.visits.reconcile import reconcile
from planning.visits.register import AddedVisit, VisitOutcome, add_visit, confirm_day, save_outcomes
from solver.clock import Week
from solver.plan import Stop
from tests.pages import BrowserClient
from tests.planning.timetable.steps import at, in_teams, timed_routes, user_of
from tests.planning.visits.helpers import pages_of
from tests.world import add_assistant, add_pupil, put_in_force, with_clock

YEARS = int(os.environ.get("TAARP_TEST_YEARS", "0"))
FIRST, START = date(2026, 11, 16), date(2026, 11, 24)
LAST = date(2027, 6, 30) if YEARS else date(2026, 12, 18)

# Steps name people and rows by a number, of which `pick` takes the remainder. Dates are days from today.
numbers, near, ahead = st.integers(0, 23), st.sampled_from([1, 0, 2, 3, 6, 7, -1, -4, -7]), st.integers(0, 9)
starts = st.sampled_from([510, 625, 780, 840])

_OF_A_GROUP = "school_id", "start", "kind", "own_assistant_id"
_OF_A_VISIT = "school", "pupil", "support", "start", "end", "minutes", "owed_minutes", "status", "cause"


class NothingToPickError(Exception):
    pass


def pick(rows, number):
    if not (rows := list(rows)):
        raise NothingToPickError
    return rows[number % len(rows)]


def two_teams(w):
    """West has Ann and Cleo, and East has Bart and Dirk. There are a group, a fortnightly pupil and a meeting."""
    w.planners = [user_of(client) for client in in_teams(w)]
    w.cleo = add_assistant(w.scenario, "T3", "Cleo Claes", 50.94, 4.46, team=w.west.team)
    w.dirk = add_assistant(w.scenario, "T4", "Dirk Dams", 50.89, 4.66, team=w.east.team)
    w.tom = add_pupil(w.scenario, "P5", "Tom Thys", w.east, need="hearing")
    w.una = add_pupil(w.scenario, "P6", "Una Ulens", w.west, every_other_week=True)
    w.vic = add_pupil(w.scenario, "P7", "Vic Vos", w.east, visits=2)
    PupilTerms.objects.filter(pupil__in=[w.sam, w.tom]).update(group="g")
    Meeting.objects.create(
        scenario=w.scenario, name="Team", day=3, start=time(15), end=time(16), school=w.east, is_for_all=True
    )
    Rate.objects.create(starts_on=date(2026, 9, 1), eur_per_km="0.4415")
    w.scenario.ends_on = LAST
    routes = [at(w.cleo, 2, (w.una, "08:30", Week.A)), *(at(w.dirk, day, (w.vic, "10:25")) for day in (1, 4))]
    put_in_force(store_hand_plan(None, with_clock(w).scenario, [*timed_routes(w), *routes]), FIRST)
    w.chief = User.objects.create_user("chief", role="admin")
    w.phones = {}
    for assistant in Assistant.objects.all():
        w.phones[assistant.pk] = BrowserClient()
        w.phones[assistant.pk].force_login(User.objects.create_user(assistant.code, assistant=assistant))
    return w


@pytest.fixture
def play(world, time_machine, settings, tmp_path):
    """Plays a machine's years. With `steps`, a function of the machine, it plays just those."""
    settings.TAARP_IDLE_MINUTES = settings.TAARP_ASSISTANT_IDLE_MINUTES = 10**7
    world.folder = tmp_path
    world.set_clock = lambda day, at: time_machine.move_to(datetime.combine(day, at, ZoneInfo("Europe/Brussels")))
    world.set_clock(START, time(7))
    two_teams(world)

    def run(machine, steps=None, years=3, length=25):
        machine.prepare(world)
        if steps:
            steps(played := machine(world))
            played.teardown()
        else:
            run_state_machine_as_test(lambda: machine(world), settings=_settings(years, length))

    return run


def _settings(years, length):
    """Shrinking a year would take many minutes."""
    size = {"max_examples": YEARS or years, "stateful_step_count": 80 if YEARS else length}
    return settings(phases=[Phase.generate], derandomize=not YEARS, **size)


class YearMachine(RuleBasedStateMachine):
    @classmethod
    def prepare(cls, w):
        """What every year starts with, beside `two_teams`."""

    def __init__(self, w):
        super().__init__()
        self.w, self._transaction = w, transaction.atomic()
        self._transaction.__enter__()
        w.set_clock(START, time(7))
        self.named, self.is_register, self.refusal = set(), False, None
        self._warned, self._read, self._paid = set(), {}, {}
        self._note_the_past()

    def teardown(self):
        transaction.set_rollback(True)
        self._transaction.__exit__(None, None, None)

    @contextmanager
    def act(self, first=None, last=None, *, is_register=False):
        """The dates are those that the act names. Only the register may alter a confirmed day. It may be refused."""
        self.is_register, self.refusal = is_register, None
        self.name(first, last)
        try:
            yield
        except (ValidationError, PermissionDenied, CommandError, NothingToPickError) as error:
            self.refusal = error

    def name(self, first, last=None):
        self.named |= set(days_from(first, last or first)) if first else set()

    def day(self, offset=0):
        return timezone.localdate() + timedelta(offset)

    @property
    def year(self):
        return Scenario.objects.get(pk=self.w.scenario.pk)

    def planner_of(self, place):
        return next(each for each in self.w.planners if each.teams.filter(pk=place.team_id).exists())

    def assistant(self, number):
        return pick(Assistant.objects.order_by("pk"), number)

    def support(self, number):
        return pick(self.year.pupil_terms.order_by("pk"), number)

    def save(self, terms, *changed):
        save_pupil(self.planner_of(self.school_of(terms)), terms.pupil, terms, [], changed)

    def school_of(self, terms, offset=0):
        return School.objects.get(pk=terms.enrolment.school_id_on(self.day(offset)))

    # The steps

    @rule(days=st.sampled_from([1, 0, 2, 3, 7, *([14, 28] if YEARS else [])]), hour=st.sampled_from([7, 9, 12, 17]))
    def wait(self, days, hour):
        if (self.day(days), hour) > (self.day(), timezone.localtime().hour) and self.day(days) <= LAST:
            self.w.set_clock(self.day(days), time(hour))
            self._note_the_past()

    @rule(pupil=numbers, to=numbers, weekday=st.integers(0, 4), start=starts, offset=near, at_once=st.booleans())
    def change(self, pupil, to, weekday, start, offset, at_once):
        """The planner of his school gives him to one of her assistants."""
        with self.act():
            terms = self.support(pupil)
            school = self.school_of(terms, offset)
            planner, hers = self.planner_of(school), self.year.assistant_terms.filter(assistant__team=school.team)
            assistant = str(pick(hers.order_by("pk"), to).assistant_id)
            with transaction.atomic():
                desk = open_desk(planner, self.year, self.day(offset))
                id_ = pick(filter(None, [desk.terms.ids.get(terms.support_id)]), 0)
                stop = Stop(id_, 60 * start, Week.A if terms.every_other_week else Week.BOTH)
                visits = [(assistant, (weekday + 2 * each) % 5, stop) for each in range(terms.visits)]
                members = desk.terms.frozen.members_of(id_)
                add_changes(desk, {each.id: desk.layout.slots_for(each.id, visits) for each in members})
            if at_once:
                self._publish(planner, offset)

    @rule(planner=numbers, offset=near)
    def publish(self, planner, offset):
        with self.act():
            self._publish(pick(self.w.planners, planner), offset)

    def _publish(self, planner, offset):
        """She accepts everything but a broken rule."""
        if offset < 0:
            self.name(self.day(offset), self.day())
        try:
            publish_changes(planner, self.year, self.day(offset), set(Concern) - {Concern.BROKEN_RULES})
        finally:
            drop_changes(planner, self.year)

    @rule(who=numbers, offset=near, length=ahead, half=st.sampled_from(["", "", "from_noon", "until_noon"]))
    def fall_ill(self, who, offset, length, half):
        with self.act():
            assistant = self.assistant(who)
            self._be_away(self.planner_of(assistant), offset, length, half, assistant=assistant)

    @rule(who=numbers, offset=near, length=ahead, is_school=st.booleans())
    def stay_home(self, who, offset, length, is_school):
        with self.act():
            school = self.school_of(terms := self.support(who))
            whose = {"school": school} if is_school else {"pupil": terms.pupil}
            self._be_away(self.planner_of(school), offset, length // 3, "", **whose)

    def _be_away(self, planner, offset, length, half, **who):
        dates = {"first_day": self.day(offset), "last_day": self.day(offset + length)}
        self.name(*dates.values())
        add_absence(planner, Absence(**who, **dates, **({half: True} if half else {})))

    @rule(which=numbers)
    def take_back_absence(self, which):
        with self.act():
            absence = self._absence(which)
            remove_absence(self.w.chief, absence)

    @rule(which=numbers, settle_rest=st.booleans())
    def cover(self, which, settle_rest):
        with self.act():
            absence, known = self._absence(which), set(Visit.objects.values_list("pk", "assistant", "start"))
            planner = self.planner_of(absence.assistant) if absence.assistant_id in self._staff() else self.w.chief
            cover_all(planner, absence, absence.first_day, absence.last_day, settle_rest=settle_rest)
            booked = [one for one in Visit.objects.all() if (one.pk, one.assistant_id, one.start) not in known]
            assert not any(map(has_begun, booked))

    def _absence(self, which):
        absence = pick(Absence.objects.order_by("-pk"), which)
        self.name(absence.first_day, absence.last_day)
        return absence

    @rule(which=numbers)
    def take_back_cover(self, which):
        with self.act():
            visit = pick(Visit.objects.filter(kind__in=["cover", "catch_up"]).order_by("pk"), which)
            for each in (visit, *visit.catch_ups.all()):
                self.name(each.day)
            undo(self.w.chief, visit)

    @rule(which=numbers)
    def catch_up(self, which):
        with self.act():
            behind = pick(supports_behind(self.day()), which)
            choice = pick(proposals_for([behind], self.day())[0], which)
            offer = Offer(choice.assistant_id, choice.day, choice.start)
            plan_catch_up(self.w.chief, behind.terms.support_id, choice.lesson[0].minutes, offer)

    @rule(which=numbers)
    def confirm(self, which):
        with self.act(is_register=True):
            workday = self._workday(which)
            confirm_day(self.planner_of(workday.assistant), workday.assistant_id, workday.day)

    @rule(which=numbers, what=st.sampled_from(["given", "pupil_not_there", ""]), by=st.none() | numbers)
    def register(self, which, what, by):
        with self.act(is_register=True):
            workday = self._workday(which)
            visit = pick(Visit.objects.filter(assistant=workday.assistant_id, day=workday.day).order_by("pk"), which)
            stand_in = self.assistant(by).pk if by is not None and what == "given" else None
            outcome = VisitOutcome(what, min(visit.minutes, 40), stand_in if stand_in != visit.assistant_id else None)
            save_outcomes(self.w.chief, visit.assistant_id, visit.day, {visit.pk: outcome})

    @rule(which=numbers, start=starts)
    def advise_a_teacher(self, which, start):
        with self.act(is_register=True):
            workday = self._workday(which)
            added = AddedVisit("teacher", None, self.w.west.pk, start, 30)
            add_visit(self.w.chief, workday.assistant_id, workday.day, added)

    @rule(which=numbers)
    def strike_or_restore(self, which):
        with self.act(is_register=True):
            workday = self._workday(which)
            (restore_day if workday.is_struck else strike_day)(self.w.chief, workday.assistant, workday.day)

    def _workday(self, which):
        past = Workday.objects.filter(day__lte=self.day(), assistant__in=self._staff())
        workday = pick(past.order_by("-day", "assistant_id"), which)
        self.name(workday.day)
        return workday

    def _staff(self):
        return set(Assistant.objects.values_list("pk", flat=True))

    @rule(who=numbers)
    def claim_last_month(self, who):
        with self.act():
            assistant, month = self.assistant(who), self.day().replace(day=1) - date.resolution
            self.name(month.replace(day=1), month)
            claim = submit_claim(User.objects.get(assistant=assistant), assistant, month)
            approve_claim(self.planner_of(assistant), claim)

    @rule(number=numbers, offset=near)
    def start(self, number, offset):
        """A new pupil, or one who was removed."""
        with self.act():
            code, like = f"P{number % 10}", self.support(number)
            pupil = Pupil.objects.filter(code=code).first() or Pupil(code=code, name=f"Pupil {code}")
            if not self.year.enrolments.filter(pupil__code=code).exists():
                enrolment = Enrolment(scenario=self.year, school=self.school_of(like), level=like.enrolment.level)
                facts = {"pupil": pupil, "enrolment": enrolment, "need": like.need, "starts_on": self.day(offset)}
                self.save(PupilTerms(scenario=self.year, **facts))

    @rule(who=numbers, offset=st.none() | near)
    def stop(self, who, offset):
        """Without a date he goes on after all."""
        with self.act():
            terms = self.support(who)
            terms.ends_on = None if offset is None else self.day(offset)
            self.save(terms, "ends_on")

    @rule(who=numbers, offset=st.none() | near)
    def move(self, who, offset):
        """To the other team's school. Without a date the move is cleared."""
        with self.act():
            terms = self.support(who)
            school = self.school_of(terms)
            other = School.objects.exclude(pk=school.pk).first()
            move = (None, None) if offset is None else (other, self.day(offset))
            terms.enrolment.next_school, terms.enrolment.moves_on = move
            save_pupil(self.planner_of(school), terms.pupil, terms, [], ["next_school", "moves_on"])

    @rule(who=numbers, how=st.sampled_from(["remove", "erase", "remove assistant", "erase assistant"]))
    def leave(self, who, how):
        with self.act():
            if "assistant" in how:
                terms = pick(self.year.assistant_terms.filter(assistant__code__gt="T2").order_by("pk"), who)
                person, remove = terms.assistant, remove_assistant
            else:
                terms = self.support(who)
                person, remove = terms.pupil, remove_pupil
            if "erase" in how:
                erase(self.w.chief, person, waive=True)
            else:
                remove(self.w.chief, terms)

    @rule(without=numbers, longer=numbers)
    def load_pupils(self, without, longer):
        """One is no longer in the file, and another gets two hours."""
        with self.act():
            gone, changed, file = self.support(without), self.support(longer), self.w.folder / "pupils.csv"
            rows = [
                f"{each.pupil.code},{each.pupil.name},{each.enrolment.school.code},primary,{each.need.name},"
                f"{each.visits},{2 if each == changed else each.hours:g}"
                for each in self.year.pupil_terms.exclude(pk=gone.pk)
            ]
            file.write_text("\n".join(["code,name,school,level,need,visits,hours", *rows]))
            quiet = {"stdout": io.StringIO(), "stderr": io.StringIO()}
            call_command("load", str(file), "--scenario", self.year.name, "--remove-absent", **quiet)

    @rule(offset=near)
    def add_or_remove_holiday(self, offset):
        with self.act(day := self.day(offset)):
            if holiday := Holiday.objects.filter(first_day=day, last_day=day).first():
                remove_holiday(self.w.chief, holiday)
            else:
                save_holiday(self.w.chief, Holiday(name="Study day", first_day=day, last_day=day))

    # What holds after each step

    def _the_past(self):
        """What has begun, by assistant and date. A pupil's days without a place are nobody's."""
        today, found = self.day(), defaultdict(Counter)
        minute = 60 * timezone.localtime().hour
        for assistant, day, *rest in Visit.objects.filter(day__lte=today).values_list("assistant", "day", *_OF_A_VISIT):
            if (day, rest[3]) <= (today, minute):
                found[assistant, day][tuple(rest)] += 1
        for row in Workday.objects.filter(day__lt=today):
            found[row.assistant_id, row.day][repr(row.stop_rows), row.distance_m, row.transport, row.is_struck] += 1
        for day, *rest in UnplacedDay.objects.filter(day__lt=today).values_list("day", "pupil", "owed_hours"):
            found[None, day][tuple(rest)] += 1
        return found

    def _note_the_past(self):
        self._past, self.named, self.is_register = self._the_past(), set(), False
        self._confirmed = set(Workday.objects.filter(is_confirmed=True).values_list("assistant", "day"))

    @invariant()
    def the_past_is_as_it_was_unless_the_step_named_it(self):
        before, named, kept = self._past, self.named, set() if self.is_register else self._confirmed
        self._note_the_past()
        for key in before.keys() | self._past.keys():
            if key[1] not in named or key in kept:
                assert self._past.get(key) == before.get(key), key

    @invariant()
    def an_approved_claim_stays(self):
        for claim in Claim.objects.filter(state="approved"):
            lines = ClaimLine.objects.filter(claim=claim).values_list("day", "distance_m", "amount_eur")
            paid = claim.amount_eur, claim.distance_m, list(lines)
            assert self._paid.setdefault(claim.pk, paid) == paid

    @invariant()
    def nothing_is_given_before_it_begins(self):
        assert all(map(has_begun, Visit.objects.filter(status__in=["given", "extra"], day__gte=self.day())))

    @invariant()
    def the_rows_follow_todays_data_already(self):
        def rows():
            return [list(model.objects.order_by("pk").values()) for model in (Visit, Workday, UnplacedDay)]

        before = rows()
        reconcile()
        for old, new in zip(before, rows(), strict=True):
            assert old == new

    @invariant()
    def nobody_is_in_two_places_unless_today_says_so(self):
        """A clash that has passed was on Today while there was time."""
        days = defaultdict(list)
        for visit in filter(lambda each: each.takes_place, Visit.objects.order_by("pk")):
            days["assistant", visit.assistant_id, visit.day].append(visit)
            days["pupil", visit.pupil_id or -visit.pk, visit.day].append(visit)
        for (who, _id, day), visits in days.items():
            for one, other in combinations(visits, 2):
                is_group = who == "assistant" and all(
                    getattr(one, name) == getattr(other, name) for name in _OF_A_GROUP
                )
                if one.start < other.end and other.start < one.end and not is_group:
                    assert (one.pk, other.pk) in self._warned or self._is_on_today(one, other), (who, day, vars(one))
                    self._warned.add((one.pk, other.pk))

    def _is_on_today(self, one, other):
        if any(one in lesson or other in lesson for lesson in troubled_visits(self.day())):
            return True
        is_late = any(
            each.assistant_id == one.assistant_id and one.day in each.days for each in late_days(self.day(), LAST)
        )
        problems = (problem for year in timetable_problems(None) for problem in year.problems)
        is_weekly = one.kind == other.kind == "regular" and one.day >= self.day()
        return is_late or (is_weekly and any(each.support in (one.support_id, other.support_id) for each in problems))

    @invariant()
    def hours_add_up(self):
        report, visits = hours_report(None, FIRST, LAST), list(Visit.objects.filter(day__lte=self.day()))
        unplaced = sum(UnplacedDay.objects.filter(day__lte=self.day()).values_list("owed_hours", flat=True))
        given = sum(one.minutes for one in visits if one.status in ("given", "extra") and one.pupil_id)
        made_up = sum(max(one.minutes - one.owed_minutes, 0) for one in visits if one.takes_place and one.pupil_id)
        total = report.total
        assert total.owed == pytest.approx(sum(one.owed_minutes for one in visits) / 50 + unplaced)
        assert total.given == pytest.approx(given / 50)
        assert total.owed + made_up / 50 == pytest.approx(total.given + total.unconfirmed + total.missed)
        assert total.missed == pytest.approx(sum(report.causes.values()))
        teams = HoursTally()
        for planner, school in zip(self.w.planners, (self.w.west, self.w.east), strict=True):
            teams.add(hours_report(planner, FIRST, LAST, school).total)
        assert astuple(teams) == pytest.approx(astuple(total))

    @invariant()
    def phone_pdf_calendar_export_and_claim_agree(self):
        """The files for everyone. Her own pages for each assistant whose days have changed, in the first such week."""
        visits, staff = list(Visit.objects.order_by("day", "start")), Assistant.objects.in_bulk()
        exported, km = _exported(write_visits), _exported(write_km)
        assert Counter((row["date"], row["start"], row["end"], row["status"]) for row in exported) == Counter(
            (str(one.day), clock(one.start), clock(one.end), one.status) for one in visits
        )
        for id_, assistant in staff.items():
            metres = {date.fromisoformat(row["date"]): int(row["metres"]) for row in km if row["ta"] == assistant.code}
            stops = defaultdict(dict)
            for one in visits:
                if one.assistant_id == id_ and one.is_driven_to:
                    stops[one.day][one.start, one.school_id] = max(
                        one.end, stops[one.day].get((one.start, one.school_id), 0)
                    )
            for row in Workday.objects.filter(assistant=id_):
                if row.is_struck:
                    stops.pop(row.day, None)
                else:
                    attended = (one for one in row.meetings if one.is_attended)
                    stops[row.day] |= {(one.start, -one.meeting_id): one.end for one in attended}
            days = {
                day: (sorted(f"{clock(start)}–{clock(end)}" for (start, _where), end in own.items()), metres.get(day))
                for day, own in stops.items()
                if own
            }
            assert days.keys() == metres.keys()
            read, self._read[id_] = self._read.get(id_, days), days
            if changed := [day for day in read.keys() | days.keys() if read.get(day) != days.get(day)]:
                self._read_her_pages(assistant, min(changed), days)

    def _read_her_pages(self, assistant, day, days):
        phone, monday, month = self.w.phones[assistant.pk], monday_of(day), Month(day)
        week = {each: own for each, own in sorted(days.items()) if monday_of(each) == monday}
        shown = phone.get("/week/", {"date": monday}).context["week"]
        assert {
            each.date: (sorted(stop.span for stop, _lesson in each.stops), each.distance_m)
            for each in shown
            if each.stops
        } == week
        printed = " ".join(pages_of(phone.get("/week/week.pdf", {"date": monday}).content)).split()
        assert Counter(span for spans, _metres in week.values() for span in spans) <= Counter(printed)

        events, since = list(feed_events(assistant.pk, self.day())), monday_of(self.day(-56))
        assert len({event.uid for event in events}) == len(events)
        assert sorted((event.start.date(), f"{event.start:%H:%M}–{event.end:%H:%M}") for event in events) == sorted(
            (each, span) for each, (spans, _metres) in days.items() for span in spans if each >= since
        )
        self.read_her_claim(
            assistant, month, {day: own[1] for day, own in days.items() if month.first <= day <= month.last}
        )

    def read_her_claim(self, assistant, month, metres):
        drives = (line for line in month.as_it_stands(assistant).drives if not line.is_struck)
        assert {line.day: sum(leg.metres for leg in line.legs) for line in drives} == metres

    def check(self):
        """For steps that a test takes itself."""
        for each in self.invariants:
            each.function(self)


def _exported(write):
    write(FIRST, LAST, file := io.StringIO())
    return list(csv.DictReader(file.getvalue().splitlines()))


def test_a_year_at_random(play):
    play(YearMachine)


def test_every_step_can_be_taken(play):
    """A step that is always refused would prove nothing."""
    script = [
        ("change", 0, 1, 1, 780, 6, True),
        ("fall_ill", 1, 0, 7, ""),
        ("cover", 0, True),
        ("take_back_cover", 3),
        ("stay_home", 2, -1, 0, False),
        ("wait", 1, 9),
        ("catch_up", 0),
        ("confirm", 2),
        ("register", 1, "pupil_not_there", None),
        ("advise_a_teacher", 3, 840),
        ("strike_or_restore", 4),
        ("take_back_absence", 1),
        ("start", 8, 1),
        ("move", 1, 6),
        ("change", 1, 1, 0, 510, 6, False),
        ("publish", 1, 6),
        ("stop", 2, 2),
        ("add_or_remove_holiday", 2),
        ("wait", 7, 17),
        ("claim_last_month", 0),
        ("leave", 0, "erase"),
        ("load_pupils", 0, 1),
    ]

    def steps(machine):
        machine.check()
        for name, *arguments in script:
            getattr(machine, name)(*arguments)
            assert machine.refusal is None, name
            machine.check()
        assert {name for name, *_ in script} == {each.function.__name__ for each in machine.rules}

    play(YearMachine, steps)
