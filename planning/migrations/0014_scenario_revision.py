import uuid

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("planning", "0013_dated_rows")]

    operations = [migrations.AddField("scenario", "revision", models.UUIDField(default=uuid.uuid4, editable=False))]
