from tests.operation.installation import Installation

_ERASE = """
from planning.privacy.erasure import erase
from tests.world import put_in_force, small_world
w = small_world()
put_in_force(w.hand_plan)
print(w.hand_plan.total_m)
erase(None, w.pia)
erase(None, w.ann)
"""


def test_on_postgresql_erased_people_are_in_no_table_and_their_plan_keeps_its_km(tmp_path, postgres):
    site = Installation(tmp_path).migrated(postgres)
    total_m = int(site.succeeds("shell", "-v0", "-c", _ERASE))
    tables = site.rows("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    stored = str(site.rows(" UNION ALL ".join(f"SELECT t::text FROM {table} t" for (table,) in tables)))
    erased, kept = ["Peeters", "Aerts", "ann@", "50.92,"], ["Quarles", "Baert", "bart@", "50.87,"]
    assert [text for text in erased + kept if text in stored] == kept
    assert site.rows("SELECT total_m FROM planning_plan") == [(total_m,)]
