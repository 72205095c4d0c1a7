from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import pytest

from tests.world import put_in_force


@pytest.fixture
def set_today(time_machine, settings):
    """Logins outlast any jump."""
    settings.TAARP_IDLE_MINUTES = settings.TAARP_ASSISTANT_IDLE_MINUTES = 10**7

    def move(day, at="07:00"):
        time_machine.move_to(datetime.combine(day, time.fromisoformat(at), ZoneInfo("Europe/Brussels")))

    return move


@pytest.fixture
def published(world, set_today):
    """Ann visits Pia and Rosa on Mondays and Pia on Thursdays. It is 07:00 on Monday 16 November 2026."""
    set_today(date(2026, 11, 16))
    put_in_force(world.hand_plan, date(2026, 9, 1))
    return world


@pytest.fixture
def mailing(settings):
    settings.TAARP_MAIL_ENABLED, settings.TAARP_PUBLIC_URL = True, "https://taarp.example.org"
