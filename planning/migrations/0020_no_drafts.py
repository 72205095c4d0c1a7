from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("planning", "0019_pins_of_the_timetable")]

    operations = [migrations.DeleteModel("Edit"), migrations.DeleteModel("Pin")]
