"""Whatever dies during a run, the run ends exactly once and nothing that was stored is lost."""

import signal
from contextlib import contextmanager

import pytest
from celery import Celery

from tests.operation.installation import Installation
from tests.operation.programs import wait_for

ALL_WELL = {"database": "ok", "broker": "ok", "worker": "ok"}


def await_search(site, run):
    def is_searching():
        [row] = site.rows(f"SELECT progress, status, failure, attempts, crashes FROM planning_run WHERE id = {run}")
        assert row[1] != "failed", row
        return "searching" in str(row[0])

    # The limit allows for compiling the solver.
    wait_for(is_searching, 180)


def ending(site, run):
    """Its status, attempts and plans."""
    plans = "SELECT count(*) FROM planning_plan WHERE run_id = r.id"
    query = f"SELECT status, attempts, ({plans}) FROM planning_run r WHERE id = {run} AND finished_at IS NOT NULL"
    return wait_for(lambda: site.rows(query))[0]


@contextmanager
def nothing_lost(site):
    tables = ("planning_pupil", "planning_pupilterms", "planning_assistant", "planning_publication")
    before = [site.rows(f"SELECT * FROM {table} ORDER BY id") for table in tables]
    plans = set(site.rows("SELECT id, total_m FROM planning_plan"))
    yield
    assert [site.rows(f"SELECT * FROM {table} ORDER BY id") for table in tables] == before
    assert plans <= set(site.rows("SELECT id, total_m FROM planning_plan"))


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory, postgres, redis):
    variables = {"TAARP_DATABASE_URL": postgres.new_database(), "TAARP_REDIS_URL": redis.url}
    with Installation(tmp_path_factory.mktemp("shared"), TAARP_WORKER_TIMEOUT="4", **variables) as site:
        # Both find an empty database, as they do under Compose.
        site.worker_process = site.start("worker")
        site.server = site.serve("--demo")
        site.planner = site.log_in("planner")
        wait_for(lambda: "solver is ready" in site.worker_process.log.read_text(), 180)
        yield site


@pytest.fixture
def shared(shared_server):
    with nothing_lost(shared_server):
        yield shared_server
    wait_for(lambda: shared_server.health() == ALL_WELL)


def test_a_plan_is_solved_through_redis_and_postgresql(shared):
    run = shared.planner.make_plan(1)
    assert ending(shared, run) == ("done", 1, 1)
    assert f"run {run} (plan) started" in shared.worker_process.log.read_text()
    [(total_m, faults, unserved)] = shared.rows(
        f"SELECT total_m, fault_rows, unserved_rows FROM planning_plan WHERE run_id = {run}"
    )
    assert (faults, unserved) == ([], [])
    assert total_m < shared.rows("SELECT total_m FROM planning_plan WHERE kind = 'hand'")[0][0]


def test_a_task_delivered_twice_is_done_once(shared, redis):
    second_worker = shared.worker()
    run = shared.planner.make_plan(1)
    with Celery(broker=redis.url, set_as_current=False) as sender:
        for _ in range(4):
            sender.send_task("planning.tasks.perform_run", [run], queue="taarp")
        assert ending(shared, run) == ("done", 1, 1)
        sender.send_task("planning.tasks.perform_run", [run], queue="taarp")
    assert ending(shared, shared.planner.make_plan(0.1)) == ending(shared, run) == ("done", 1, 1)
    second_worker.terminate()
    assert second_worker.wait(30) == 0


def test_the_run_of_a_killed_worker_is_done_by_the_next(shared):
    run = shared.planner.make_plan(2)
    await_search(shared, run)
    shared.worker_process.kill()
    wait_for(lambda: shared.health() == ALL_WELL | {"worker": "down"})
    shared.worker_process = shared.worker()
    assert ending(shared, run) == ("done", 2, 1)


def test_a_killed_web_server_does_not_disturb_a_separate_worker(shared):
    run = shared.planner.make_plan(2)
    await_search(shared, run)
    shared.server.kill()
    shared.server.wait()
    shared.server = shared.serve()
    assert ending(shared, run) == ("done", 1, 1)


def test_a_redis_restart_loses_neither_a_running_nor_a_new_run(shared, redis):
    running = shared.planner.make_plan(2)
    await_search(shared, running)
    redis.kill()
    new = shared.planner.make_plan(0.1)
    assert shared.health()["broker"] == "down"
    redis.start()
    assert ending(shared, running) == ending(shared, new) == ("done", 1, 1)


def test_a_hung_redis_holds_up_neither_pages_nor_a_running_run(shared, redis):
    running = shared.planner.make_plan(2)
    await_search(shared, running)
    redis.process.send_signal(signal.SIGSTOP)
    try:
        new = shared.planner.make_plan(0.1)
        assert shared.health()["broker"] == "down"
        assert ending(shared, running) == ("done", 1, 1)
    finally:
        redis.process.send_signal(signal.SIGCONT)
    assert ending(shared, new) == ("done", 1, 1)


def test_a_run_outlives_a_crash_of_postgresql(shared, postgres):
    run = shared.planner.make_plan(2)
    await_search(shared, run)
    postgres.crash()
    assert shared.health()["database"] == "down"
    postgres.start()
    status, _attempts, plans = ending(shared, run)
    assert (status, plans) == ("done", 1)
    assert shared.planner.get("/scenarios/1/").status_code == 200


def test_the_embedded_server_picks_up_its_run_after_any_kind_of_exit(site):
    server = site.with_demo().serve("--demo")
    planner = site.log_in("planner")
    with nothing_lost(site):
        run = planner.make_plan(600)
        for attempt, (number, status) in enumerate([(signal.SIGKILL, -9), (signal.SIGTERM, 0)], start=1):
            wait_for(lambda attempt=attempt: site.rows(f"SELECT 1 FROM planning_run WHERE attempts = {attempt}"))
            await_search(site, run)
            server.send_signal(number)
            assert server.wait(30) == status
            server = site.serve()
        wait_for(lambda: site.rows("SELECT 1 FROM planning_run WHERE attempts = 3"))
        await_search(site, run)
        planner.post(f"/runs/{run}/stop/")
        assert ending(site, run) == ("done", 3, 1)
    assert site.rows(f"SELECT crashes FROM planning_run WHERE id = {run}") == [(1,)]
    assert site.health() == ALL_WELL


def test_the_plan_command_works_beside_a_server_which_then_adds_the_bound(site):
    site.migrated().succeeds("shell", "-c", "from tests.world import small_world; small_world()")
    site.serve()
    assert "4 of 4 pupils served" in site.succeeds("plan", "--scenario", "2026-27", "--seconds", "0.2")
    wait_for(lambda: site.rows("SELECT 1 FROM planning_plan WHERE lower_bound_m = total_m"), 180)
