"""The school year with two teams that the machines play, and the fixture that plays it."""

import os
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

from planning.models import (
    Assistant,
    Meeting,
    PupilTerms,
    Rate,
    User,
)
from planning.plans.services import store_hand_plan
from solver.clock import Week
from tests.pages import BrowserClient
from tests.planning.timetable.steps import at, in_teams, timed_routes, user_of
from tests.world import add_assistant, add_pupil, put_in_force, with_clock

YEARS = int(os.environ.get("TAARP_TEST_YEARS", "0"))
FIRST, START = date(2026, 11, 16), date(2026, 11, 24)
LAST = date(2027, 6, 30) if YEARS else date(2026, 12, 18)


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
