import datetime
from decimal import Decimal

import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0026_meeting_hours_and_shifts"),
    ]

    operations = [
        migrations.AddField(
            model_name="claim",
            name="pays_guesses",
            field=models.BooleanField(
                default=False, verbose_name="submitted when estimates and expired rates were paid"
            ),
        ),
        migrations.AddField(
            model_name="claim",
            name="pays_home_legs",
            field=models.BooleanField(default=True, verbose_name="pay the first and last leg of a day"),
        ),
        migrations.AddField(
            model_name="claimline",
            name="causes",
            field=models.JSONField(blank=True, default=list, verbose_name="causes"),
        ),
        migrations.AddField(
            model_name="claimline",
            name="differences",
            field=models.JSONField(blank=True, default=list),
        ),
        migrations.AddField(
            model_name="claimline",
            name="leg_rows",
            field=models.JSONField(blank=True, default=list, verbose_name="legs"),
        ),
        migrations.AddField(
            model_name="institute",
            name="pays_home_legs",
            field=models.BooleanField(
                default=True,
                help_text="From home and back. A change holds for the months that are not yet submitted.",
                verbose_name="pay the first and last leg of a day",
            ),
        ),
        migrations.AddField(
            model_name="rate",
            name="ends_on",
            field=models.DateField(
                blank=True,
                default=datetime.date(2026, 6, 30),
                help_text="Empty: the next 30 June.",
                verbose_name="last day",
            ),
            preserve_default=False,
        ),
        migrations.AlterField(
            model_name="assistantterms",
            name="transport",
            field=models.CharField(
                choices=[("car", "car"), ("bike", "bike"), ("public", "public transport")],
                default="car",
                max_length=8,
                verbose_name="transport",
            ),
        ),
        migrations.AlterField(
            model_name="claimline",
            name="transport",
            field=models.CharField(
                blank=True,
                choices=[("car", "car"), ("bike", "bike"), ("public", "public transport")],
                max_length=8,
                verbose_name="transport",
            ),
        ),
        migrations.AlterField(
            model_name="rate",
            name="bike_eur_per_km",
            field=models.DecimalField(
                blank=True,
                decimal_places=4,
                help_text="Without it, a month with days by bike cannot be submitted.",
                max_digits=6,
                null=True,
                validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                verbose_name="euros per km by bike",
            ),
        ),
        migrations.AlterField(
            model_name="workday",
            name="source",
            field=models.CharField(
                blank=True,
                choices=[
                    ("estimate", "estimated"),
                    ("roads", "along the roads"),
                    ("sheet", "from the imported table"),
                    ("stated", "stated"),
                ],
                max_length=10,
                verbose_name="source of the km",
            ),
        ),
        migrations.AlterField(
            model_name="workday",
            name="transport",
            field=models.CharField(
                choices=[("car", "car"), ("bike", "bike"), ("public", "public transport")],
                default="car",
                max_length=8,
                verbose_name="transport",
            ),
        ),
        migrations.CreateModel(
            name="Site",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("street", models.CharField(blank=True, max_length=200, verbose_name="street and number")),
                ("postcode", models.CharField(blank=True, max_length=12, verbose_name="postcode")),
                ("town", models.CharField(blank=True, max_length=100, verbose_name="town")),
                (
                    "lat",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(-90),
                            django.core.validators.MaxValueValidator(90),
                        ],
                        verbose_name="latitude",
                    ),
                ),
                (
                    "lon",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(-180),
                            django.core.validators.MaxValueValidator(180),
                        ],
                        verbose_name="longitude",
                    ),
                ),
                (
                    "position_source",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("hand", "set by hand"),
                            ("file", "from a file"),
                            ("campus_list", "from the campus list"),
                            ("map", "from the map"),
                            ("geocoder", "from the geocoder"),
                            ("postcode", "from the postcode"),
                        ],
                        max_length=16,
                        verbose_name="source of the position",
                    ),
                ),
                (
                    "precision",
                    models.CharField(
                        blank=True,
                        choices=[("exact", "exact"), ("street", "street only"), ("town", "approximate")],
                        max_length=16,
                        verbose_name="precision",
                    ),
                ),
                ("is_position_stale", models.BooleanField(default=False, verbose_name="address changed since")),
                ("last_day", models.DateField(null=True, verbose_name="last day")),
                ("is_assumed", models.BooleanField(default=False, verbose_name="assumed by an import")),
                (
                    "assistant",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sites",
                        to="planning.assistant",
                    ),
                ),
                (
                    "school",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sites",
                        to="planning.school",
                        verbose_name="school",
                    ),
                ),
            ],
            options={
                "verbose_name": "address over time",
                "ordering": [models.OrderBy(models.F("last_day"), nulls_last=True)],
            },
        ),
        migrations.CreateModel(
            name="StatedLeg",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "transport",
                    models.CharField(
                        choices=[("car", "car"), ("bike", "bike"), ("public", "public transport")],
                        max_length=8,
                        verbose_name="transport",
                    ),
                ),
                ("distance_m", models.PositiveIntegerField(verbose_name="metres")),
                (
                    "assistant",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="stated_legs",
                        to="planning.assistant",
                    ),
                ),
                (
                    "one",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="planning.site",
                        verbose_name="from",
                    ),
                ),
                (
                    "other",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="planning.site",
                        verbose_name="destination",
                    ),
                ),
            ],
            options={
                "verbose_name": "stated km",
                "ordering": ["pk"],
                "constraints": [
                    models.UniqueConstraint(fields=("assistant", "one", "other", "transport"), name="one_figure")
                ],
            },
        ),
    ]
