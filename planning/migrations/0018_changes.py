import datetime

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0017_enquiries_read_slots"),
    ]

    operations = [
        migrations.AlterField(
            model_name="plan",
            name="kind",
            field=models.CharField(
                choices=[("solved", "solved"), ("hand", "hand-made"), ("edited", "edited"), ("timetable", "timetable")],
                max_length=16,
            ),
        ),
        migrations.CreateModel(
            name="AcceptedRule",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("digest", models.CharField(max_length=16)),
                ("last_day", models.DateField(default=datetime.date(9999, 12, 31))),
                (
                    "year",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="accepted_rules",
                        to="planning.scenario",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Change",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("support", models.PositiveSmallIntegerField(verbose_name="support")),
                ("visits", models.JSONField(null=True, verbose_name="visits")),
                ("needed_on", models.DateField(null=True, verbose_name="first day")),
                ("seen_version", models.PositiveIntegerField(default=0)),
                ("step", models.PositiveIntegerField()),
                ("is_undone", models.BooleanField(default=False)),
                (
                    "plan",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.SET_NULL, related_name="+", to="planning.plan"
                    ),
                ),
                (
                    "pupil",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="planning.pupil"
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "year",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="changes", to="planning.scenario"
                    ),
                ),
            ],
            options={
                "verbose_name": "unpublished change",
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="PinnedPupil",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "pupil",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="planning.pupil"
                    ),
                ),
                (
                    "year",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="pins", to="planning.scenario"
                    ),
                ),
            ],
            options={
                "verbose_name": "kept in place in the timetable",
            },
        ),
        migrations.AddConstraint(
            model_name="acceptedrule",
            constraint=models.UniqueConstraint(fields=("year", "digest"), name="one_acceptance"),
        ),
        migrations.AddConstraint(
            model_name="pinnedpupil",
            constraint=models.UniqueConstraint(fields=("year", "pupil"), name="one_pin_a_year"),
        ),
    ]
