from django.db import migrations


class Migration(migrations.Migration):
    """Migration 0014 has turned these bells into the times of the published slots and visits."""

    dependencies = [("planning", "0030_declined_requests")]
    operations = [migrations.RemoveField("plan", "published_bells")]
