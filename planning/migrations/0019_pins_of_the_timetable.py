from typing import Any

from django.db import migrations


def move_pins(apps: Any, _schema_editor: Any) -> None:
    """A school year gets the pins of the last plan that was published in it."""
    pins, pinned = (apps.get_model("planning", name) for name in ("Pin", "PinnedPupil"))
    entries = apps.get_model("planning", "Publication").objects.exclude(year=None).exclude(plan=None)
    for year_id, plan_id in dict(entries.order_by("version").values_list("year", "plan")).items():
        pupils = pins.objects.filter(plan=plan_id).values_list("pupil", flat=True)
        pinned.objects.bulk_create(pinned(year_id=year_id, pupil_id=id_) for id_ in pupils)


class Migration(migrations.Migration):
    dependencies = [("planning", "0018_changes")]

    operations = [migrations.RunPython(move_pins, migrations.RunPython.noop)]
