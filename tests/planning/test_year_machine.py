"""A school year with two teams, played at random through the services, with the clock running.

`TAARP_TEST_YEARS=50 pytest tests/planning/test_year_machine.py` plays fifty whole years, and other ones each time.
"""

from tests.planning.year.steps import YearMachine
from tests.planning.year.world import play  # noqa: F401


def test_a_year_at_random(play):  # noqa: F811
    play(YearMachine)


def test_every_step_can_be_taken(play):  # noqa: F811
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
