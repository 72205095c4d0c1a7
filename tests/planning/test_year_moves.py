"""The year at random, with moves, appointments, classes that are away and early returns."""

from collections import Counter
from datetime import time, timedelta

from hypothesis import strategies as st
from hypothesis.stateful import invariant, rule

from planning.models import Absence, Appointment, Enrolment, Visit
from planning.timetable.onward import answer_request, move_onward
from planning.visits.absences import come_back
from planning.visits.appointments import remove_appointment, save_appointment
from planning.visits.cover import Booking, group_of
from planning.visits.moves import MoveFinder, move_once, moved_lessons, needs_planner, undo_move
from tests.planning.year.steps import YearMachine, ahead, near, numbers, pick, starts
from tests.planning.year.world import play  # noqa: F401


class MovingYear(YearMachine):
    @classmethod
    def prepare(cls, w):
        Enrolment.objects.filter(pupil__in=[w.pia, w.una, w.sam]).update(class_name="3b")

    def _coming(self, which, **only):
        visits = Visit.objects.filter(day__range=(self.day(), self.day(9)), assistant__in=self._staff(), **only)
        return pick((each for each in visits.order_by("day", "start", "pk") if each.is_to_come), which)

    def _offer(self, visit, to):
        finder = MoveFinder(list(group_of(visit).filter(kind=visit.kind)))
        choice = pick([*finder.colleagues(), *finder.own_times()], to)
        return Booking(choice.assistant_id, choice.day, choice.start)

    @rule(which=numbers, to=numbers, asks=st.booleans())
    def move_a_visit(self, which, to, asks):
        with self.act():
            visit = self._coming(which)
            move_once(self.w.chief, visit, self._offer(visit, to), ask_onward=asks)

    @rule(which=numbers, to=numbers)
    def move_from_now_on(self, which, to):
        with self.act():
            visit = self._coming(which)
            move_onward(self.w.chief, visit, self._offer(visit, to))

    @rule(which=numbers, how=st.sampled_from(["undo", "accept", "decline"]))
    def settle_a_move(self, which, how):
        with self.act():
            visit = pick(moved_lessons(self.day()), which)[0]
            if how == "undo":
                undo_move(self.w.chief, visit)
            else:
                answer_request(self.w.chief, visit, is_accepted=how == "accept")

    @rule(who=numbers, offset=near, start=starts)
    def add_appointment(self, who, offset, start):
        with self.act(day := self.day(offset)):
            times = {"start": time(start // 60, 7), "end": time(start // 60, 52)}
            save_appointment(None, Appointment(assistant=self.assistant(who), day=day, school=self.w.east, **times))

    @rule(which=numbers)
    def drop_appointment(self, which):
        with self.act():
            row = pick(Appointment.objects.all(), which)
            self.name(row.day)
            remove_appointment(self.w.chief, row)

    @rule(offset=near, length=ahead)
    def take_a_class_out(self, offset, length):
        with self.act():
            self._be_away(self.w.chief, offset, length // 3, "", school=self.w.west, class_name="3B")

    @rule(which=numbers, offset=st.integers(0, 3), at_noon=st.booleans())
    def be_back_early(self, which, offset, at_noon):
        with self.act():
            absence = pick(Absence.objects.filter(assistant__in=self._staff()), which)
            come_back(None, absence, self.day(offset), at_noon=at_noon)

    def _is_on_today(self, one, other):
        flagged = {visit for lesson in moved_lessons(self.day()) if needs_planner(lesson) for visit in lesson}
        return bool(flagged & {one, other}) or super()._is_on_today(one, other)

    @invariant()
    def no_slot_has_two_visits_for_one_date(self):
        rows = Visit.objects.filter(day__gt=self.day() - timedelta(14)).exclude(slot=None)
        assert set(Counter((each.slot_id, each.moved_from or each.day) for each in rows).values()) <= {1}


def test_a_year_with_moves_at_random(play):  # noqa: F811
    play(MovingYear)


def test_every_step_of_one_date_can_be_taken(play):  # noqa: F811
    script = [
        ("move_a_visit", 4, 3, True),
        ("settle_a_move", 0, "accept"),
        ("settle_a_move", 0, "undo"),
        ("move_from_now_on", 0, 4),
        ("add_appointment", 0, 1, 840),
        ("fall_ill", 0, 0, 7, ""),
        ("be_back_early", 0, 2, False),
        ("take_a_class_out", 1, 6),
        ("drop_appointment", 0),
    ]

    def steps(machine):
        for name, *arguments in script:
            getattr(machine, name)(*arguments)
            assert machine.refusal is None, name
            machine.check()

    play(MovingYear, steps)
