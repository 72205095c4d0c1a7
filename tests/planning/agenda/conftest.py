from datetime import date

import pytest
from django.utils import timezone

from tests.world import put_in_force


@pytest.fixture
def set_today(monkeypatch):
    return lambda day: monkeypatch.setattr(timezone, "localdate", lambda *args, **kwargs: day)


@pytest.fixture
def published(world, set_today):
    """Ann visits Pia and Rosa on Mondays and Pia on Thursdays. Today is Monday 16 November 2026."""
    set_today(date(2026, 11, 16))
    put_in_force(world.hand_plan, date(2026, 9, 1))
    return world


@pytest.fixture
def mailing(settings):
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, "https://taarp.example.org"
