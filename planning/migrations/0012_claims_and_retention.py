from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("planning", "0011_dates_of_school_years")]

    operations = [
        # A notice that named only scenarios is given again, with everything counted.
        migrations.DeleteModel(name="RetentionNotice"),
        migrations.CreateModel(
            name="RetentionNotice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("given_on", models.DateField()),
                ("removal_on", models.DateField(verbose_name="will be removed on")),
                ("scenario_ids", models.JSONField(default=list)),
                ("counts", models.JSONField(default=dict)),
            ],
            options={"verbose_name": "notice of removal"},
        ),
        migrations.AddField(
            model_name="institute",
            name="claim_years",
            field=models.PositiveSmallIntegerField(
                default=10,
                validators=[MinValueValidator(1), MaxValueValidator(30)],
                verbose_name="years to keep a km claim",
            ),
        ),
        migrations.AlterField(
            model_name="claim",
            name="state",
            field=models.CharField(
                choices=[
                    ("submitted", "submitted"),
                    ("sent_back", "sent back"),
                    ("approved", "approved"),
                    ("waived", "waived"),
                ],
                max_length=10,
                verbose_name="status",
            ),
        ),
    ]
