from datetime import date
from decimal import Decimal

from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone

from planning.claims.statements import Month
from planning.claims.wording import describe_line
from planning.models import Assistant, Rate, Site, Workday
from planning.operation.backups import _schema_after
from planning.operation.schema import changing_schema, migrate
from planning.visits.following import follow_data
from tests.world import add_row


def test_the_upgrade_corrects_no_approved_month_and_keeps_an_old_home(transactional_db):
    with changing_schema():
        graph = MigrationExecutor(connection).loader.graph
        [mine] = (key for key in graph.nodes if key[1].endswith("_stated_km_and_rates"))
        keys = {*graph.forwards_plan(mine)[:-1], *(key for key in graph.nodes if key[0] != "planning")}
        old = _schema_after([".".join(key) for key in keys])

        def add(model, **fields):
            return add_row(old, model, **fields)

        old.get_model("planning", "Rate").objects.all().delete()
        add("Rate", starts_on=date(2024, 1, 1), eur_per_km=Decimal("0.4"), bike_eur_per_km=Decimal("0.3"))
        add("Rate", starts_on=date(2025, 7, 1), eur_per_km=Decimal("0.4449"))
        ann = add("Assistant", code="T1", name="Ann", lat=51.22, lon=4.4, precision="exact")
        school, year = add("School", code="S1", name="West", lat=51.0, lon=3.7), add("Scenario", name="Year")
        table = add("DistanceTable", size=0, metres=b"")
        for version, (month, home) in enumerate([(9, [51.05, 3.72]), (11, [51.22, 4.4])], 1):
            terms = {"places": [["assistant", ann.pk, *home], ["school", school.pk, 51.0, 3.7]]}
            snapshot = add("Snapshot", terms=terms, sources={}, distances=table, digest=str(version))
            plan = add("Plan", scenario=year, snapshot=snapshot, kind="edited")
            add("Publication", year=year, plan=plan, version=version, starts_on=date(2026, month, 1))
        stops = [[school.pk, 540, 590, None, 5000, 9, "estimate", 0], [None, 599, 599, None, 5000, 9, "estimate", 0]]
        for month in (9, 10):
            values = {"stop_rows": stops, "distance_m": 10_000, "source": "estimate"}
            add("Workday", assistant=ann, day=date(2026, month, 1), **values)
        paid = {"distance_m": 10_000, "amount_eur": Decimal("4.45"), "submitted_at": timezone.now()}
        claim = add("Claim", assistant=ann, month=date(2026, 9, 1), state="approved", **paid)
        values = {"schools": ["West"], "transport": "car", "distance_m": 10_000, "eur_per_km": Decimal("0.4449")}
        add("ClaimLine", claim=claim, kind="drive", day=claim.month, **values)

        connection.check_constraints()
        migrate()
        follow_data(None)

        def corrections():
            lines = Month(date(2026, 10, 1)).statement_of(Assistant.objects.get()).others
            return [(describe_line(line), line.amount_eur) for line in lines]

        rates = list(Rate.objects.values_list("ends_on", "bike_eur_per_km"))
        assert rates == [(date(2026, 6, 30), Decimal("0.3")), (date(2025, 6, 30), Decimal("0.3"))]
        homes = Site.objects.filter(assistant=ann.pk).values_list("lat", "last_day")
        assert (list(homes), Site.objects.count()) == ([(51.05, date(2026, 10, 31)), (51.22, None)], 3)
        assert (corrections(), [day.stop_rows for day in Workday.objects.all()]) == ([], [stops] * 2)
        Rate.objects.create(starts_on=date(2026, 7, 1), eur_per_km=Decimal("0.5"))
        assert corrections() == [("Correction of September 2026: another rate (1 Sep)", Decimal("0.55"))]
        transaction.set_rollback(True)
