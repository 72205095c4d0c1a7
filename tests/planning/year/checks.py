"""What holds after each step of a year, and the `act` in which a step says which dates it names."""

import csv
import io
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import astuple
from datetime import date, time, timedelta
from itertools import combinations

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management import CommandError
from django.db import transaction
from django.utils import timezone
from hypothesis.stateful import RuleBasedStateMachine, invariant

from planning.claims.statements import Month
from planning.formats.clock import clock
from planning.models import (
    Assistant,
    Claim,
    ClaimLine,
    UnplacedDay,
    Visit,
    Workday,
)
from planning.timetable.problems import timetable_problems
from planning.today.queries import late_days, troubled_visits
from planning.visits.days import write_km, write_visits
from planning.visits.facts import days_from, has_begun, monday_of
from planning.visits.feeds import feed_events
from planning.visits.hours import HoursTally, hours_report
from planning.visits.reconcile import reconcile
from tests.planning.visits.helpers import pages_of
from tests.planning.year.world import FIRST, LAST, START

_OF_A_GROUP = "school_id", "start", "kind", "own_assistant_id"
_OF_A_VISIT = "school", "pupil", "support", "start", "end", "minutes", "owed_minutes", "status", "cause"


class NothingToPickError(Exception):
    pass


class YearChecks(RuleBasedStateMachine):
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
        is_late = any(day == one.day for day, _stop in late_days(self.day(), LAST)[one.assistant_id])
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
