from datetime import date

import pytest

from planning.places.distances import measure
from planning.places.imported_distances import store_distances
from planning.visits.following import follow_data
from tests.planning.visits.conftest import set_today  # noqa: F401
from tests.world import put_in_force


@pytest.fixture
def estimated(world, set_today):  # noqa: F811
    """Ann visits Pia and Rosa on Mondays and Pia on Thursdays. It is 07:00 on Monday 16 November 2026."""
    set_today(date(2026, 11, 16))
    put_in_force(world.hand_plan, date(2026, 9, 1))
    return world


@pytest.fixture
def published(estimated):
    """The same km, from a Distances sheet."""
    load_sheet(estimated)
    return estimated


def load_sheet(w, times=1):
    places = [w.ann, w.bart, w.west, w.east]
    store_distances(places, measure(places).metres * times)
    follow_data(None)
