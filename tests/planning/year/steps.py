"""The steps of a year, taken through the services.

To add steps or invariants, subclass `YearMachine` in another file, import the `play` fixture and call it with the
subclass. A step does its work inside `with self.act(...)`. A subclass adds to the world in `prepare`.
"""

import io
from datetime import date, time

from django.core.management import call_command
from django.db import transaction
from django.utils import timezone
from hypothesis import strategies as st
from hypothesis.stateful import rule

from planning.claims.services import approve_claim, restore_day, strike_day, submit_claim
from planning.models import (
    Absence,
    Assistant,
    Enrolment,
    Holiday,
    Pupil,
    PupilTerms,
    Scenario,
    School,
    User,
    Visit,
    Workday,
)
from planning.people.services import remove_assistant, remove_pupil, save_pupil
from planning.privacy.erasure import erase
from planning.timetable.changes import add_changes, drop_changes, open_desk
from planning.timetable.publishing import Concern, publish_changes
from planning.visits.absences import add_absence, remove_absence
from planning.visits.cover import Booking, cover_all, plan_catch_up, proposals_for, undo
from planning.visits.facts import has_begun
from planning.visits.holidays import remove_holiday, save_holiday
from planning.visits.hours import supports_behind
from planning.visits.register import AddedVisit, VisitOutcome, add_visit, confirm_day, save_outcomes
from solver.clock import Week
from solver.plan import Stop
from tests.planning.year.checks import NothingToPickError, YearChecks
from tests.planning.year.world import LAST, YEARS

# Steps name people and rows by a number, of which `pick` takes the remainder. Dates are days from today.
numbers, near, ahead = st.integers(0, 23), st.sampled_from([1, 0, 2, 3, 6, 7, -1, -4, -7]), st.integers(0, 9)
starts = st.sampled_from([510, 625, 780, 840])


def pick(rows, number):
    if not (rows := list(rows)):
        raise NothingToPickError
    return rows[number % len(rows)]


class YearMachine(YearChecks):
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
            offer = Booking(choice.assistant_id, choice.day, choice.start)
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
