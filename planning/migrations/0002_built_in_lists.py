from datetime import date
from decimal import Decimal
from typing import Any

from django.db import migrations


def add_built_in_rows(apps: Any, schema_editor: Any) -> None:
    for model, names in (("Level", ("nursery", "primary", "secondary")), ("Need", ("hearing", "autism", "language"))):
        for name in names:
            apps.get_model("planning", model).objects.get_or_create(name=name)
    # The Belgian federal allowance for 2025-26.
    apps.get_model("planning", "Rate").objects.get_or_create(
        starts_on=date(2025, 7, 1), defaults={"eur_per_km": Decimal("0.4449")}
    )


class Migration(migrations.Migration):
    dependencies = [("planning", "0001_initial")]
    operations = [migrations.RunPython(add_built_in_rows, migrations.RunPython.noop)]
