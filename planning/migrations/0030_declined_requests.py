from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0029_audience_and_mailed_letters"),
    ]

    operations = [
        migrations.AddField(
            model_name="visit",
            name="declined_on",
            field=models.DateField(blank=True, null=True, verbose_name="request turned down on"),
        ),
        migrations.AlterField(
            model_name="visit",
            name="cause",
            field=models.CharField(
                blank=True,
                choices=[
                    ("assistant_away", "The assistant is away"),
                    ("pupil_away", "The pupil is away"),
                    ("school_away", "The school is closed or out"),
                    ("other_school", "The pupil is at another school"),
                    ("stopped", "The pupil has stopped"),
                    ("no_school", "There is no school"),
                    ("assistant_left", "The assistant is not on the staff that day"),
                    ("not_driven", "The day was struck"),
                    ("pupil_not_there", "The pupil was not there"),
                    ("school_could_not", "It did not suit the school"),
                ],
                max_length=20,
                verbose_name="cause",
            ),
        ),
    ]
