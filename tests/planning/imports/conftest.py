import pytest

from planning.imports import services


@pytest.fixture
def quick(built_ins, monkeypatch):
    """Without the search for days, which leaves the rough ones."""
    monkeypatch.setattr(services, "fill_in_days", lambda options: None)
