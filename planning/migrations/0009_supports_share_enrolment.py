from django.db import migrations, models

_MOVED = ("school", "class_name", "level", "not_during", "blocked_days", "next_school", "moves_on")


class Migration(migrations.Migration):
    dependencies = [("planning", "0008_fill_enrolments")]
    operations = [
        migrations.AlterModelOptions("pupilterms", {"verbose_name": "support"}),
        migrations.AlterField(
            "pupilterms", "enrolment", models.ForeignKey("planning.enrolment", models.CASCADE, related_name="supports")
        ),
        *(migrations.RemoveField("pupilterms", name) for name in _MOVED),
    ]
