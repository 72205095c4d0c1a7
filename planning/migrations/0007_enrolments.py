from typing import Any

from django.db import migrations, models
from django.db.models import CASCADE, PROTECT, SET_NULL

from planning.models.week import validate_days, validate_spans


def _id() -> models.BigAutoField:
    return models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")


def _link(to: str, on_delete: Any, related_name: str, **more: Any) -> models.ForeignKey:
    return models.ForeignKey(f"planning.{to}", on_delete, related_name=related_name, **more)


class Migration(migrations.Migration):
    dependencies = [("planning", "0006_outbox")]
    operations = [
        migrations.AddField("pupil", "first_name", models.CharField("first name", blank=True, max_length=200)),
        migrations.AddField("pupil", "last_name", models.CharField("surname", blank=True, max_length=200)),
        migrations.AddField(
            "scenario", "original", _link("scenario", SET_NULL, "+", null=True, blank=True, editable=False)
        ),
        migrations.CreateModel(
            "Enrolment",
            [
                ("id", _id()),
                ("scenario", _link("scenario", CASCADE, "enrolments")),
                ("pupil", _link("pupil", CASCADE, "enrolments")),
                ("school", _link("school", PROTECT, "enrolments", verbose_name="school")),
                ("class_name", models.CharField("class", blank=True, max_length=40)),
                ("level", _link("level", PROTECT, "enrolments", verbose_name="level")),
                ("not_during", models.JSONField("not during", blank=True, default=list, validators=[validate_spans])),
                (
                    "blocked_days",
                    models.JSONField("blocked days", blank=True, default=list, validators=[validate_days]),
                ),
                ("next_school", _link("school", PROTECT, "+", null=True, blank=True, verbose_name="moves to school")),
                ("moves_on", models.DateField("moves on", blank=True, null=True)),
                ("set_aside", models.JSONField("earlier values to check", blank=True, default=list, editable=False)),
            ],
            {
                "verbose_name": "pupil in a scenario",
                "constraints": [models.UniqueConstraint(fields=("scenario", "pupil"), name="one_enrolment")],
            },
        ),
        migrations.CreateModel(
            "RemovedSupport",
            [
                ("id", _id()),
                ("scenario", _link("scenario", CASCADE, "removed_supports")),
                ("pupil", _link("pupil", CASCADE, "+")),
                ("number", models.PositiveSmallIntegerField("number of the support")),
            ],
            {"verbose_name": "removed support"},
        ),
        migrations.AddField("pupilterms", "enrolment", _link("enrolment", CASCADE, "supports", null=True)),
    ]
