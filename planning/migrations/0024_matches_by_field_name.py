from typing import Any

from django.db import migrations


def rename_and_drop(apps: Any, schema_editor: Any) -> None:
    """A column now has the name of its field. A file that waits for its preview was not unpacked, so it goes."""
    for old, new in (("pinned", "pinned_assistant"), ("barred", "barred_assistants")):
        apps.get_model("planning", "Match").objects.filter(what="column", meaning=old).update(meaning=new)
    apps.get_model("planning", "Upload").objects.all().delete()


class Migration(migrations.Migration):
    dependencies = [("planning", "0023_loaded_rows")]

    operations = [migrations.RunPython(rename_and_drop, migrations.RunPython.noop)]
