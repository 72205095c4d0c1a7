import pytest


@pytest.fixture(autouse=True)
def _with_mail(settings):
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, "http://testserver"
