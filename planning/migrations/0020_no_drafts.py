from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("planning", "0019_pins_of_the_timetable")]

    operations = [
        migrations.AlterField(
            "publication", "version", models.PositiveIntegerField(unique=True, verbose_name="number")
        ),
        migrations.AlterField(
            "publication", "published_at", models.DateTimeField(auto_now_add=True, verbose_name="published on")
        ),
        migrations.DeleteModel("Edit"),
        migrations.DeleteModel("Pin"),
    ]
