from tests.planning.agenda.conftest import published, set_today  # noqa: F401
