import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from taarp_site.web_server import in_turns, threads_within


def test_quick_requests_never_overlap():
    inside = []

    def application(environ, start_response):
        inside.append(environ)
        threading.Event().wait(0.01)
        return [inside.pop(), *inside]

    respond = in_turns(application, turn_s=600)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(respond, range(8), [None] * 8)) == [[number] for number in range(8)]


def test_slow_requests_run_side_by_side():
    all_inside = threading.Barrier(3, timeout=60)
    respond = in_turns(lambda *request: all_inside.wait(), turn_s=0.01)
    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(respond, [{}] * 3, [None] * 3)) == [0, 1, 2]


def test_a_request_that_fails_ends_its_turn():
    respond = in_turns(lambda environ, start_response: environ["page"], turn_s=600)
    with pytest.raises(KeyError):
        respond({}, None)
    assert respond({"page": [b"next"]}, None) == [b"next"]


@pytest.mark.parametrize(
    ("processes", "max_connections", "threads"), [(1, 100, 8), (6, 100, 8), (12, 100, 4), (12, 200, 8), (64, 100, 1)]
)
def test_web_processes_share_the_databases_connections(settings, processes, max_connections, threads):
    settings.TAARP_WEB_PROCESSES = processes
    assert threads_within(max_connections) == threads
