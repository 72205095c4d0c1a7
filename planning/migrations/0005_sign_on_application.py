from django.conf import settings
from django.db import migrations, models


def present_client_id() -> str:
    return settings.TAARP_OIDC_CLIENT_ID


class Migration(migrations.Migration):
    dependencies = [("planning", "0004_bells_and_erased_pupils")]

    operations = [
        migrations.AddField(
            model_name="signonidentity",
            name="client_id",
            field=models.CharField(
                blank=True, default=present_client_id, max_length=255, verbose_name="application at the provider"
            ),
            preserve_default=False,
        ),
    ]
