"""The year's machine, with supports that wait and are started."""

from hypothesis.stateful import invariant, rule

from planning.models import UnplacedDay, Visit
from planning.people.waiting import start_support
from tests.planning.year.steps import YearMachine, ahead, numbers, pick
from tests.planning.year.world import FIRST, play  # noqa: F401
from tests.world import add_pupil


class WaitingMachine(YearMachine):
    @classmethod
    def prepare(cls, w):
        for code, school in (("W1", w.west), ("W2", w.east)):
            add_pupil(w.scenario, code, f"Wim {code}", school, waiting_since=FIRST)

    @rule(which=numbers, offset=ahead)
    def start(self, which, offset):
        with self.act():
            terms = pick(self.year.pupil_terms.exclude(waiting_since=None).order_by("pk"), which)
            planner = self.planner_of(self.school_of(terms, offset))
            start_support(planner, terms, self.day(offset))
            assert not UnplacedDay.objects.filter(pupil=terms.pupil_id, day__lt=self.day(offset)).exists()
            self._publish(planner, offset)

    @invariant()
    def those_who_wait_get_and_are_owed_nothing(self):
        waiting = self.year.pupil_terms.exclude(waiting_since=None).values("pupil")
        assert [table.objects.filter(pupil__in=waiting).count() for table in (Visit, UnplacedDay)] == [0, 0]


def test_a_year_with_a_waiting_list(play):  # noqa: F811
    play(WaitingMachine, years=2, length=20)


def test_a_started_support_gets_visits(play):  # noqa: F811
    def steps(machine):
        machine.start(0, 3)
        assert machine.refusal is None
        assert Visit.objects.filter(pupil__code="W1").earliest("day").day >= machine.day(3)

    play(WaitingMachine, steps)
