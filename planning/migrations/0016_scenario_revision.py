from typing import Any
from uuid import uuid4

from django.db import migrations, models


def give_each_its_own(apps: Any, _editor: Any) -> None:
    scenarios = apps.get_model("planning", "Scenario").objects
    for pk in list(scenarios.values_list("pk", flat=True)):
        scenarios.filter(pk=pk).update(revision=uuid4())


class Migration(migrations.Migration):
    dependencies = [("planning", "0015_drop_derived_tables")]

    operations = [
        migrations.AddField("scenario", "revision", models.UUIDField(default=uuid4, editable=False)),
        migrations.RunPython(give_each_its_own, migrations.RunPython.noop),
    ]
