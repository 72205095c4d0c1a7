from datetime import UTC, date, datetime

import pytest

from tests.world import put_in_force


@pytest.fixture
def running(time_machine, world):
    """It is Monday 1 February 2027, before school. The hand-made plan has been the timetable since 11 January."""
    time_machine.move_to(datetime(2027, 2, 1, 6, tzinfo=UTC))
    world.scenario.ends_on = date(2027, 3, 5)
    world.scenario.save()
    put_in_force(world.hand_plan, date(2027, 1, 11))
    return world
