from concurrent.futures import ThreadPoolExecutor

import psycopg

from tests.operation.installation import Browser
from tests.operation.programs import Postgres, wait_for


def test_web_processes_leave_half_of_a_small_servers_connections_free(site, redis, postgres):
    # The shared server only shows that PostgreSQL is installed: this test needs one with a limit of its own.
    with Postgres() as small:
        with psycopg.connect(small.new_database(), autocommit=True) as database:
            database.execute("ALTER SYSTEM SET max_connections = 12")
        small.crash()
        small.start()
        site.environment |= {"TAARP_WEB_PROCESSES": "2", "TAARP_REDIS_URL": redis.url}
        server = site.migrated(small).serve()
        wait_for(lambda: "serves pages too" in server.log.read_text())
        with ThreadPoolExecutor(32) as pool:
            statuses = pool.map(lambda _: Browser(site.url).get("/accounts/login/").status_code, range(96))
        assert set(statuses) == {200}
        others = "SELECT pid FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
        assert len(site.rows(others)) <= 6


def test_the_upgrade_notes_the_application_of_stored_subjects(site):
    site.succeeds("migrate", "planning", "0004")
    site.rows(
        "INSERT INTO planning_user (id, username, password, email, role, is_active, is_limited, language) "
        "VALUES (1, 'pat', '', '', 'planner', 1, 0, '')"
    )
    site.rows("INSERT INTO planning_signonidentity (user_id, issuer, subject) VALUES (1, 'issuer', 'subject')")
    sign_on = {"TAARP_OIDC_ISSUER": site.url, "TAARP_OIDC_CLIENT_ID": "first", "TAARP_OIDC_CLIENT_SECRET": "secret"}
    site.succeeds("shell", "-c", "pass", TAARP_PUBLIC_URL=site.url, **sign_on)
    assert site.rows("SELECT subject, client_id FROM planning_signonidentity") == [("subject", "first")]
