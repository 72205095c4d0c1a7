import logging
import secrets
import socket
import threading
from argparse import ArgumentParser
from ipaddress import ip_address
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.db import connection

from planning.accounts.services import first_admin_path
from planning.formats.backups import Encrypt
from planning.management.options import server_lock
from planning.operation.backup_files import back_up_nightly, usual_encryption
from planning.operation.demo import add_demo
from planning.runs.services import recover_runs
from planning.worker import run_until_signal, start_worker
from taarp_site import environment
from taarp_site.web_server import start_web_processes, web_server

logger = logging.getLogger(__name__)


class Command(BaseCommand):
    help = "Start the web server, nightly backups and, unless TAARP_REDIS_URL is set, a worker in the same process."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="default 8000; 0 takes any free port")
        parser.add_argument("--host", default="127.0.0.1", help="default 127.0.0.1; 0.0.0.0 lets other machines in")
        parser.add_argument(
            "--demo",
            action="store_true",
            help="add an invented institute, with the accounts admin, planner and assistant",
        )

    def handle(self, *args: Any, host: str, port: int, demo: bool, **options: Any) -> None:
        if settings.TAARP_PUBLIC_URL.startswith("https:") and not settings.TAARP_TRUSTED_PROXY:
            raise CommandError("an https TAARP_PUBLIC_URL needs TAARP_TRUSTED_PROXY, the address of the TLS proxy")
        encrypt = usual_encryption()
        with server_lock():
            listener = _listen(host, port)
            bound, port = listener.getsockname()[:2]
            address = open_address(host, bound, port)
            notes = [*_prepare_accounts(address, demo), *_notes(bound, port), _start_backups(encrypt)]
            server = web_server(listener)
            start_web_processes(listener, settings.TAARP_WEB_PROCESSES - 1)
            if not settings.TAARP_REDIS_URL:
                # This process holds the folder's lock, so the worker that had these runs is gone.
                recover_runs(silent_s=0)
                start_worker()
            connection.close()
            print(f"TAARP is at {address}/", *notes, "Stop it with Ctrl-C.", sep="\n", flush=True)
            run_until_signal(server.run)


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise CommandError("--port must be from 0 to 65535")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise CommandError(f"cannot listen on {host} port {port}: {cause}. Try another --port or --host.") from None


def open_address(host: str, bound: str, port: int) -> str:
    """Where a browser finds this server. Without a public URL, Django is told to answer to it."""
    if settings.TAARP_PUBLIC_URL:
        return settings.TAARP_PUBLIC_URL
    name = "localhost" if ip_address(bound).is_unspecified else f"[{host}]" if ":" in host else host
    # Nobody has said by which name others reach this machine. No mail is sent then, so no link can be misled.
    settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, name if ip_address(bound).is_loopback else "*"]
    return f"http://{name}:{port}"


def _prepare_accounts(address: str, demo: bool) -> list[str]:
    if not demo:
        path = first_admin_path()
        return [f"Make the first admin at {address}{path}"] if path else []
    given = environment.text("TAARP_DEMO_PASSWORD")
    password = given or secrets.token_urlsafe(9)
    print("Preparing the demo...", flush=True)
    add_demo(password)
    return [
        f"Log in as admin, planner or assistant, with the password {'in TAARP_DEMO_PASSWORD' if given else password}"
    ]


def _start_backups(encrypt: Encrypt | None) -> str:
    folder, at = settings.TAARP_BACKUP_DIR, settings.TAARP_BACKUP_AT
    arguments = (folder, at, settings.TAARP_BACKUP_KEEP, encrypt, logger.info, logger.error)
    threading.Thread(target=back_up_nightly, args=arguments, name="backups", daemon=True).start()
    kind = "An encrypted" if encrypt else "An unencrypted"
    return f"{kind} backup goes to {folder} at {at:%H:%M} each night. Keep a copy on another machine."


def _notes(bound: str, port: int) -> list[str]:
    notes = [f"Data folder: {settings.DATA_DIR}"]
    if ip_address(bound).is_unspecified and not settings.TAARP_PUBLIC_URL:
        notes.append(f"Other machines use this one's name or address, such as http://{socket.gethostname()}:{port}/")
    if not ip_address(bound).is_loopback and not settings.TAARP_PUBLIC_URL.startswith("https:"):
        notes.append("Traffic is not encrypted. For real pupils' data, put a TLS proxy in front.")
    if settings.TAARP_REDIS_URL:
        notes.append("Runs go through Redis and need a `taarp worker`.")
    return notes
