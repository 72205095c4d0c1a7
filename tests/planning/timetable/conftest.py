import pytest

from tests.planning.timetable.steps import NOW, start_year


@pytest.fixture(autouse=True)
def _november(time_machine):
    time_machine.move_to(NOW)


@pytest.fixture
def w(_november, world):
    """Since 2 November Ann visits Pia and Rosa, and Bart visits Quinten and Sam."""
    return start_year(world)
