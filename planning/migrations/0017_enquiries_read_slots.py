from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("planning", "0016_scenario_revision")]

    operations = [migrations.RemoveField("enquiry", "plan")]
