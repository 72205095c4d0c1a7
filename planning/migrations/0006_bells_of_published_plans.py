from typing import Any

from django.db import migrations


def keep_bells(apps: Any, schema_editor: Any) -> None:
    """Published plans showed the times that follow from the institute's present settings."""
    model = apps.get_model("planning", "Institute")
    institute = model.objects.first() or model()
    moments = institute.day_start, institute.lunch_start, institute.day_end, institute.wednesday_end
    start, lunch, end, wednesday_end = (moment.hour * 60 + moment.minute for moment in moments)
    bells = [start, lunch, lunch + institute.lunch_minutes, end, wednesday_end, institute.period_minutes]
    apps.get_model("planning", "Plan").objects.filter(publications__isnull=False).update(published_bells=bells)


class Migration(migrations.Migration):
    dependencies = [("planning", "0005_timetable")]
    operations = [migrations.RunPython(keep_bells, migrations.RunPython.noop)]
