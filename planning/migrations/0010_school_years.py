from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0009_supports_share_enrolment"),
    ]

    operations = [
        migrations.AddField(
            model_name="institute",
            name="community",
            field=models.CharField(
                blank=True,
                choices=[
                    ("Flemish", "Flemish Community"),
                    ("French", "French Community"),
                    ("German", "German-speaking Community"),
                ],
                help_text="A school year gets its first day, last day and holidays from it.",
                max_length=16,
                verbose_name="community",
            ),
        ),
        migrations.AddField(
            model_name="institute",
            name="fetches_tiles",
            field=models.BooleanField(
                default=False,
                help_text="OpenStreetMap then learns which areas are viewed, and so roughly where assistants live.",
                verbose_name="fetch map backgrounds from OpenStreetMap",
            ),
        ),
        migrations.AddField(
            model_name="institute",
            name="unfilled_until",
            field=models.DateField(blank=True, editable=False, null=True, verbose_name="holidays that have passed"),
        ),
        migrations.AddField(
            model_name="scenario",
            name="starts_on",
            field=models.DateField(blank=True, null=True, verbose_name="school year starts on"),
        ),
        migrations.AlterField(
            model_name="scenario",
            name="ends_on",
            field=models.DateField(
                blank=True,
                help_text="Visits end and the retention period starts here. Publishing fills it in.",
                null=True,
                verbose_name="school year ends on",
            ),
        ),
    ]
