import sqlite3

import psycopg
import pytest
from django.db import connection


def no_room_for(table):
    """Raises the error that each database gives on a full disk."""

    def execute(run, sql, *arguments):
        if not (sql.startswith(("INSERT", "UPDATE")) and table in sql):
            return run(sql, *arguments)
        with connection.wrap_database_errors:
            if connection.vendor == "postgresql":
                raise psycopg.errors.DiskFull
            return sqlite3.connect(":memory:").executescript("PRAGMA max_page_count = 1; CREATE TABLE any (thing)")

    return connection.execute_wrapper(execute)


@pytest.mark.parametrize("table", ["planning_user", "django_session"])
def test_a_full_disk_gets_a_page_that_says_so(as_planner, table):
    as_planner.raise_request_exception = False
    session = as_planner.session
    session["renewed_at"] = 0
    session.save()
    with no_room_for(table):
        answer = as_planner.post("/accounts/me/", {"language": "en"})
    assert (answer.status_code, "disk is full" in answer.text) == (507, True)


def test_another_error_is_not_blamed_on_the_disk(as_planner):
    as_planner.raise_request_exception = False
    with connection.execute_wrapper(lambda *arguments: sqlite3.connect(":memory:").execute("nonsense")):
        answer = as_planner.get("/schools/")
    assert (answer.status_code, "disk is full" in answer.text) == (500, False)
