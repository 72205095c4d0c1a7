"""Pupils who were erased before the agenda existed leave it today. Past days keep their km."""

from typing import Any

from django.db import migrations
from django.utils import timezone


def note_erased_pupils(apps: Any, schema_editor: Any) -> None:
    pupil, snapshot, erased = (apps.get_model("planning", name) for name in ("Pupil", "Snapshot", "ErasedPupil"))
    planned = {
        int(row["id"].partition(".")[0])
        for rows in snapshot.objects.values_list("terms__pupils", flat=True)
        for row in rows
    }
    gone = planned - set(pupil.objects.values_list("pk", flat=True))
    erased.objects.bulk_create(erased(pupil_id=id_, day=timezone.localdate()) for id_ in sorted(gone))


class Migration(migrations.Migration):
    dependencies = [("planning", "0008_agenda")]
    operations = [migrations.RunPython(note_erased_pupils, migrations.RunPython.noop)]
