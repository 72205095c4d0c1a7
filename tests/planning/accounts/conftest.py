import pytest


@pytest.fixture
def with_mail(settings):
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, "https://taarp.example.org"
