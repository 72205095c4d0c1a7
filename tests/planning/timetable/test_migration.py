from datetime import date

from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from planning.models import PinnedPupil, Plan
from planning.operation.backups import _schema_after
from planning.operation.schema import changing_schema, migrate


def test_a_draft_stays_as_a_plan_and_the_published_plans_pins_go_to_the_year(transactional_db):
    with changing_schema():
        graph = MigrationExecutor(connection).loader.graph
        [last] = (key for key in graph.nodes if key[1].endswith("_changes"))
        keys = {*graph.forwards_plan(last), *(key for key in graph.nodes if key[0] != "planning")}
        old = _schema_after([".".join(key) for key in keys])

        def add(model, **fields):
            return old.get_model("planning", model).objects.create(**fields)

        year = add("Scenario", name="Year")
        snapshot = add("Snapshot", terms={}, sources={}, distances=add("DistanceTable", size=0, metres=b""))
        published, draft = (add("Plan", scenario=year, snapshot=snapshot, kind="edited") for _ in range(2))
        add("Publication", year=year, plan=published, version=1, starts_on=date(2026, 9, 1))
        add("Edit", plan_id=draft.pk, before={}, after={})
        for plan, code in ((published, "P1"), (draft, "P2")):
            add("Pin", plan_id=plan.pk, pupil_id=add("Pupil", code=code, name=code).pk)
        migrate()
        assert (list(PinnedPupil.objects.values_list("pupil__code", flat=True)), Plan.objects.count()) == (["P1"], 2)
        transaction.set_rollback(True)
