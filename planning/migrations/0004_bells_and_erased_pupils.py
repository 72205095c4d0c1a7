from typing import Any

from django.db import migrations
from django.utils import timezone


def keep_bells(apps: Any, schema_editor: Any) -> None:
    """Published plans showed the times that follow from the institute's present settings."""
    model = apps.get_model("planning", "Institute")
    institute = model.objects.first() or model()
    moments = institute.day_start, institute.lunch_start, institute.day_end, institute.wednesday_end
    start, lunch, end, wednesday_end = (moment.hour * 60 + moment.minute for moment in moments)
    bells = [start, lunch, lunch + institute.lunch_minutes, end, wednesday_end, institute.period_minutes]
    apps.get_model("planning", "Plan").objects.filter(publications__isnull=False).update(published_bells=bells)


def note_erased_pupils(apps: Any, schema_editor: Any) -> None:
    """Pupils who were erased before the agenda existed leave it today. Past days keep their km."""
    pupil, snapshot, erased = (apps.get_model("planning", name) for name in ("Pupil", "Snapshot", "ErasedPupil"))
    planned = {
        int(row["id"].partition(".")[0])
        for rows in snapshot.objects.values_list("terms__pupils", flat=True)
        for row in rows
    }
    gone = planned - set(pupil.objects.values_list("pk", flat=True))
    erased.objects.bulk_create(erased(pupil_id=id_, day=timezone.localdate()) for id_ in sorted(gone))


class Migration(migrations.Migration):
    dependencies = [("planning", "0003_timetable_year_and_teams")]
    operations = [
        migrations.RunPython(keep_bells, migrations.RunPython.noop),
        migrations.RunPython(note_erased_pupils, migrations.RunPython.noop),
    ]
