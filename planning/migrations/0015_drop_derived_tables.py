from django.db import migrations


class Migration(migrations.Migration):
    """Visits and workdays now hold what these tables held."""

    dependencies = [("planning", "0014_fill_dated_rows")]

    operations = [
        migrations.DeleteModel(name)
        for name in ("CatchUp", "Cover", "ErasedPupil", "FeedState", "RegisteredVisit", "StruckDay")
    ]
