import threading
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.urls import reverse
from django.utils import timezone

from planning.models import Plan, PlanKind, Run, RunKind
from planning.plans.services import store_plan
from planning.runs.jobs import beat_and_recover, perform, runs_given_back
from planning.runs.services import MAX_CRASHES, Lane, next_run_id, note_pulse, queue_run, recover_runs, stop_run
from tests.world import put_in_force


class Killed(BaseException):
    """Nothing in the worker catches it, so the row stays as a dead process leaves it."""


@pytest.fixture
def run(world):
    return queue_run(None, RunKind.PLAN, world.scenario)


def add_plan(job, **fields):
    return store_plan(job.run.scenario, job.snapshot(), (), PlanKind.SOLVED, run=job.run, **fields)


def finish(job):
    with job.finishing():
        add_plan(job)


def die(job):
    raise Killed


def crash(run, work=die):
    with pytest.raises(Killed):
        perform(run.pk, work)
    recover_runs(silent_s=0)


def state(run):
    run.refresh_from_db()
    return run.status, run.failure.get("code"), run.plans.count()


def test_a_run_is_done_once(run):
    perform(run.pk, finish)
    perform(run.pk, finish)
    assert state(run) == ("done", None, 1)


def test_a_worker_that_was_taken_for_dead_stores_nothing(run):
    def stall(job):
        recover_runs(silent_s=0)
        job.beat()
        assert job.should_stop()
        perform(run.pk, finish)
        finish(job)

    perform(run.pk, stall)
    assert (state(run), run.attempts) == (("done", None, 1), 2)


def test_a_run_with_a_fresh_heartbeat_is_left_alone(run):
    perform(run.pk, lambda job: (recover_runs(silent_s=60), finish(job)))
    assert (state(run), run.crashes) == (("done", None, 1), 0)


def test_a_worker_never_takes_itself_for_dead(run, settings):
    settings.TAARP_WORKER_TIMEOUT = 0
    perform(run.pk, lambda job: (beat_and_recover(), finish(job)))
    assert (state(run), run.crashes) == (("done", None, 1), 0)


def test_a_process_that_is_ending_does_not_claim_its_run_again(transactional_db, run):
    late_message = threading.Thread(target=lambda: (perform(run.pk, finish), connection.close()))

    def leave(job):
        with runs_given_back():
            late_message.start()
            late_message.join(0.3)
            assert (state(run), run.attempts) == (("queued", None, 0), 1)
        late_message.join()

    perform(run.pk, leave)
    assert (state(run), run.attempts, run.crashes) == (("done", None, 1), 2, 0)


def test_a_run_that_keeps_killing_its_worker_is_given_up(run):
    for _ in range(MAX_CRASHES):
        assert state(run) == ("queued", None, 0)
        crash(run)
    assert state(run) == ("failed", "interrupted", 0)


def test_a_new_attempt_drops_partial_results_but_not_what_a_planner_made_hers(run):
    def part(job):
        with job.saving():
            add_plan(job, name="partial", is_listed=False)
            add_plan(job, name="named")
            put_in_force(add_plan(job, name="published", is_listed=False))
            job.run.result["points"] = [1]
        die(job)

    crash(run, part)
    perform(run.pk, finish)
    assert (state(run), run.result) == (("done", None, 1), {})
    assert {plan.name for plan in Plan.objects.all()} == {"", "named", "published"}


def test_an_unexpected_error_fails_the_run_without_its_text(run, as_planner):
    perform(run.pk, lambda job: {}["Pia Peeters"])
    assert state(run) == ("failed", "unexpected", 0)
    page = as_planner.get(run.get_absolute_url()).text
    assert "An unexpected error (KeyError)" in page
    assert "Pia" not in page


def test_the_time_limit_stops_the_work_and_keeps_its_result(run, settings):
    settings.TAARP_RUN_TIME_LIMIT = -1
    perform(run.pk, lambda job: job.should_stop() and finish(job))
    assert (state(run), run.progress["timed_out"]) == (("done", None, 1), True)


def test_work_that_ignores_the_time_limit_is_failed(run):
    def hang(job):
        Run.objects.update(started_at=timezone.now() - timedelta(hours=2))
        recover_runs(silent_s=60)
        finish(job)

    perform(run.pk, hang)
    assert (state(run), run.cause) == (("failed", "time_limit", 0), "It went on past the time limit of 3600 seconds.")


def test_the_queue_has_a_bound_and_stopping_a_waiting_run_makes_room(world, run, settings):
    settings.TAARP_QUEUE_LIMIT = 1
    with pytest.raises(ValidationError, match="Too much work"):
        queue_run(None, RunKind.STUDY, world.scenario)
    stop_run(None, run)
    assert state(run) == ("failed", "stopped", 0)
    assert queue_run(None, RunKind.STUDY, world.scenario).status == "queued"


def test_a_study_holds_up_the_next_study_but_not_a_plan(world, run):
    study, second = (queue_run(None, RunKind.STUDY, world.scenario) for _ in range(2))
    perform(study.pk, lambda job: (perform(second.pk, finish), perform(run.pk, finish), finish(job)))
    assert [state(each)[0] for each in (study, second, run)] == ["done", "queued", "done"]
    assert next_run_id(Lane.STUDIES) == second.pk


def test_a_bound_waits_until_no_search_is_left(world, run):
    bound = Run.objects.create(kind=RunKind.BOUND)
    assert next_run_id(Lane.BOUNDS) is None
    perform(run.pk, finish)
    assert next_run_id(Lane.BOUNDS) == bound.pk


def test_the_page_and_health_tell_when_no_worker_is_there(run, as_planner, client):
    assert "No worker is taking tasks" in as_planner.get(run.get_absolute_url()).text
    down = client.get("/healthz")
    assert (down.status_code, down.json()) == (503, {"database": "ok", "broker": "ok", "worker": "down"})
    note_pulse()
    assert "No worker is taking tasks" not in as_planner.get(run.get_absolute_url()).text
    assert client.get("/healthz").status_code == 200


def test_progress_shows_the_best_km_and_then_reloads_the_page(run, as_planner):
    url, pages = reverse("run_progress", args=[run.pk]), []

    def search(job):
        job.report(phase="searching", share=0.5, curve=[(0.1, 90_000), (1, 61_500)])
        pages.append(as_planner.get(url).text)
        finish(job)

    perform(run.pk, search)
    assert all(part in pages[0] for part in ("61.5", 'value="50"', "<svg"))
    assert as_planner.get(url)["HX-Refresh"] == "true"
