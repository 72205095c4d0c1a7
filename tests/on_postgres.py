"""`python -m tests.on_postgres [pytest arguments]` runs the database's tests on a throwaway PostgreSQL server."""

import os
import subprocess
import sys

from tests.operation.programs import MissingProgramError, Postgres


def main():
    try:
        with Postgres() as postgres:
            environment = os.environ | {"TAARP_TEST_DATABASE_URL": postgres.new_database()}
            return subprocess.call([sys.executable, "-m", "pytest", "-m", "database", *sys.argv[1:]], env=environment)
    except MissingProgramError as error:
        return str(error)


if __name__ == "__main__":
    sys.exit(main())
