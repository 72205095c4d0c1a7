"""Waitress, in one or more processes that take connections from one socket."""

import logging
import multiprocessing
import os
import signal
import socket
import threading
import time
from collections.abc import Iterable
from contextlib import closing
from ipaddress import ip_address
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import waitress
from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import connection
from django.urls import reverse
from waitress.proxy_headers import proxy_headers_middleware

logger = logging.getLogger(__name__)

_MAX_REQUEST_BYTES = 128 * 2**20
_RESTART_AFTER_S = 1
_TURN_S = 0.3


def web_server(listener: socket.socket) -> Any:
    application = _behind_proxies(get_wsgi_application())
    if connection.vendor == "sqlite":
        application = in_turns(application, _TURN_S)
    # Waitress keeps its threads, so each can keep its connection.
    connection.settings_dict["CONN_MAX_AGE"] = 600
    # Otherwise the first visitor waits while every view is imported.
    reverse("healthz")
    return waitress.create_server(
        application,
        sockets=[listener],
        threads=_thread_count(),
        connection_limit=800,
        asyncore_use_poll=True,
        max_request_body_size=_MAX_REQUEST_BYTES,
        clear_untrusted_proxy_headers=False,
        ident="",
    )


def start_web_processes(listener: socket.socket, count: int) -> None:
    """They end with this process. Their runs reach an embedded worker through its sweep of the waiting rows."""

    def keep_one_going() -> None:
        while True:
            # Spawned, because a fork would copy the locks of the worker's threads.
            process = multiprocessing.get_context("spawn").Process(
                target=_serve, args=(listener, settings.ALLOWED_HOSTS), daemon=True
            )
            process.start()
            process.join()
            time.sleep(_RESTART_AFTER_S)
            logger.error("a web process ended with status %s and is started again", process.exitcode)

    for _ in range(count):
        threading.Thread(target=keep_one_going, name="web process", daemon=True).start()


def in_turns(application: WSGIApplication, turn_s: float) -> WSGIApplication:
    """A request starts when the one before it has ended or has had its turn, so only slow ones run beside others.

    SQLite gives up the interpreter's lock at every row. Threads that hand it back and forth serve half as many pages.
    """
    queue, ended, turn_ends_at = threading.Lock(), threading.Event(), time.monotonic()

    def respond(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        nonlocal ended, turn_ends_at
        with queue:
            ended.wait(turn_ends_at - time.monotonic())
            ended = own = threading.Event()
            turn_ends_at = time.monotonic() + turn_s
        try:
            return application(environ, start_response)
        finally:
            own.set()

    return respond


def threads_within(max_connections: int) -> int:
    """Each thread keeps a connection. All web processes share half of them; workers and backups need the rest."""
    return max(1, min(settings.TAARP_WEB_THREADS, max_connections // 2 // settings.TAARP_WEB_PROCESSES))


def _thread_count() -> int:
    if connection.vendor != "postgresql":
        return settings.TAARP_WEB_THREADS
    with closing(connection), connection.cursor() as cursor:
        cursor.execute("SHOW max_connections")
        count = threads_within(int(cursor.fetchone()[0]))
    if count < settings.TAARP_WEB_THREADS:
        logger.info("this web process has %s threads, to stay within PostgreSQL's max_connections", count)
    return count


def _serve(listener: socket.socket, allowed_hosts: list[str]) -> None:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    settings.ALLOWED_HOSTS = allowed_hosts
    server = web_server(listener)
    logger.info("web process %s serves pages too", os.getpid())
    server.run()


def _behind_proxies(application: WSGIApplication) -> WSGIApplication:
    """Waitress puts a proxy's word in REMOTE_ADDR and the scheme, but by itself trusts only one exact address."""
    headers = {"x-forwarded-for", "x-forwarded-proto"}
    from_proxy = proxy_headers_middleware(application, trusted_proxy="*", trusted_proxy_headers=headers)
    from_others = proxy_headers_middleware(application)

    def respond(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        peer = ip_address(environ["REMOTE_ADDR"])
        is_proxy = any(peer in network for network in settings.TAARP_TRUSTED_PROXY)
        return (from_proxy if is_proxy else from_others)(environ, start_response)

    return respond
