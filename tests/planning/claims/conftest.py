from tests.planning.visits.conftest import published, set_today  # noqa: F401
