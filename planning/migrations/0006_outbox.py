from typing import Any

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models
from django.utils import translation
from django.utils.formats import date_format
from django.utils.translation import gettext


def move_unsent_notices(apps: Any, schema_editor: Any) -> None:
    """They wait for a planner, as they did, so neither an upgrade nor an old backup sends mail by itself."""
    if not settings.TAARP_PUBLIC_URL:
        return  # No mail can be set up without it, so these were never meant to be sent.
    unsent = apps.get_model("planning", "Notice").objects.filter(sent_at=None).exclude(assistant__user__is_active=False)
    for notice in unsent.select_related("publication", "assistant__user").order_by("pk"):
        account = getattr(notice.assistant, "user", None)
        with translation.override((account and account.language) or settings.LANGUAGE_CODE):
            values = {"name": notice.assistant.name, "date": date_format(notice.publication.starts_on)}
            subject = gettext("Your roster from %(date)s") % values
            lines = [
                gettext("Hello %(name)s,") % values,
                gettext("You have a new roster from %(date)s. Log in to see your week and what has changed:") % values,
                f"{settings.TAARP_PUBLIC_URL}/week/",
            ]
        apps.get_model("planning", "Mail").objects.create(
            assistant=notice.assistant,
            cause=f"publication {notice.publication_id}",
            subject=subject,
            text="\n\n".join(lines),
            queued_at=notice.publication.published_at,
            give_up_at=notice.publication.published_at,
            failure="late" if notice.assistant.email or (account and account.email) else "no_address",
        )


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0005_sign_on_application"),
    ]

    operations = [
        migrations.AddField(
            model_name="user",
            name="used_language",
            field=models.CharField(blank=True, editable=False, max_length=8, verbose_name="language of her browser"),
        ),
        migrations.CreateModel(
            name="Mail",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("cause", models.CharField(editable=False, max_length=40)),
                ("subject", models.TextField(editable=False, verbose_name="subject")),
                ("text", models.TextField(editable=False, verbose_name="text")),
                ("sealed_text", models.TextField(editable=False)),
                ("secret_until", models.DateTimeField(null=True)),
                ("is_urgent", models.BooleanField(default=False)),
                ("queued_at", models.DateTimeField(verbose_name="written on")),
                ("due_at", models.DateTimeField(db_index=True, null=True)),
                ("give_up_at", models.DateTimeField()),
                ("tries", models.PositiveSmallIntegerField(default=0)),
                ("tried_at", models.DateTimeField(db_index=True, null=True)),
                ("sent_at", models.DateTimeField(null=True, verbose_name="sent on")),
                (
                    "failure",
                    models.CharField(
                        choices=[
                            ("no_address", "There is no email address."),
                            ("address", "The address was refused."),
                            ("refused", "The mail server did not take the message."),
                            ("unreachable", "The mail server could not be reached."),
                            ("tls", "No secure connection could be made with the mail server."),
                            ("login", "The mail server refused TAARP’s login."),
                            ("token", "The mail provider gave TAARP no access token."),
                            ("sender", "The mail server refused the sender’s address."),
                            ("late", "It was not sent in time."),
                            ("expired", "Its link or code no longer works. Make a new one."),
                        ],
                        max_length=16,
                        verbose_name="why it was not sent",
                    ),
                ),
                ("failure_code", models.CharField(editable=False, max_length=80)),
                (
                    "about",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="planning.assistant",
                        verbose_name="about",
                    ),
                ),
                (
                    "assistant",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="planning.assistant",
                    ),
                ),
                (
                    "school",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="planning.school"
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "mail",
                "ordering": ["pk"],
            },
        ),
        migrations.RunPython(move_unsent_notices, migrations.RunPython.noop),
        migrations.DeleteModel(
            name="Notice",
        ),
    ]
