import numpy as np
import pytest

from planning.models import DistanceTable, Snapshot
from planning.places.distance_tables import drop_unused_tables, read_table, store_table

pytestmark = pytest.mark.django_db


def stored(name, ids, metres, seconds=None):
    places = [["school", int(id_), 51, 4] for id_ in ids]
    tables = [None if cells is None else cells[np.ix_(ids, ids)] for cells in (metres, seconds)]
    table = store_table(name, places, *tables)
    Snapshot.objects.create(digest=name, terms={"places": places}, distances=table, sources={})
    read_table.cache_clear()
    assert all(map(np.array_equal, read_table(name), tables))
    return table


@pytest.fixture
def cells():
    yield np.random.default_rng(1).integers(0, 90_000, (2, 240, 240), np.int32)
    read_table.cache_clear()


def test_each_further_school_costs_a_row_and_a_column(cells):
    stored("first", range(200), cells[0])
    for count in range(201, 210):
        table = stored(f"with {count}", range(count), cells[0])
        assert len(table.metres) + len(table.base_rows) < 3 * 4 * count


def test_any_history_of_changes_reads_back_exactly(cells):
    chance, ids = np.random.default_rng(2), np.arange(100)
    stored("first", ids, *cells)
    for step in range(30):
        ids = chance.permutation(np.union1d(chance.permutation(ids)[2:], chance.integers(0, 240, 3)))
        moved, origin, destination = chance.choice(ids, 3)
        cells[:, moved] += 1
        cells[:, :, moved] += 2
        cells[step % 2, origin, destination] += 3
        assert stored(f"step {step}", ids, *cells).base_id


def test_a_table_that_shares_little_is_stored_whole(cells):
    stored("first", range(100), cells[0])
    assert stored("other places", range(100, 200), cells[0]).base is None
    assert stored("other distances", range(100), cells[1]).base is None
    assert stored("with times", range(100), *cells).base is None


def test_a_table_stays_while_another_builds_on_it(cells):
    for count in (100, 101, 102):
        stored(f"with {count}", range(count), cells[0])
    Snapshot.objects.exclude(digest="with 102").delete()
    drop_unused_tables()
    read_table.cache_clear()
    assert np.array_equal(read_table("with 102")[0], cells[0, :102, :102])
    Snapshot.objects.all().delete()
    drop_unused_tables()
    assert not DistanceTable.objects.exists()
