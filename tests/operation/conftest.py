import pytest

from tests.operation.installation import Installation
from tests.operation.programs import MissingProgramError, Postgres, Redis


def _running(program):
    try:
        server = program()
    except MissingProgramError as error:
        pytest.skip(str(error))
    with server:
        yield server


@pytest.fixture(scope="session")
def postgres():
    yield from _running(Postgres)


@pytest.fixture(scope="session")
def redis():
    yield from _running(Redis)


@pytest.fixture
def site(tmp_path):
    with Installation(tmp_path / "site", TAARP_WORKER_TIMEOUT="3") as site:
        yield site
    # pytest shows these if the test has failed.
    for log in sorted(site.folder.glob("*.log")):
        print(log.name, log.read_text(), sep="\n")
