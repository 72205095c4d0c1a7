from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("planning", "0031_one_shape_of_json")]

    operations = [
        migrations.AddField(
            model_name="assistantterms",
            name="note",
            field=models.CharField(
                blank=True,
                help_text="Practical things for planners. This is not a staff file.",
                max_length=500,
                verbose_name="note",
            ),
        ),
    ]
