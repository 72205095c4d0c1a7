"""An installation as its operator has it: a data folder, some variables, and the `taarp` command."""

import os
import re
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

import psycopg
import requests
from filelock import FileLock

from tests.operation.programs import free_port, wait_for

ROOT = Path(__file__).parents[2]
PASSWORD = "a password for the demo"
_ADD_DEMO = f"from planning.operation.demo import add_demo; add_demo({PASSWORD!r})"


class Installation:
    def __init__(self, folder, **variables):
        self.folder, self.port = folder, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.data = folder / "data"
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("TAARP_", "DJANGO_"))}
        own = {"TAARP_DATA_DIR": str(self.data), "TAARP_TILE_URL": "", "TAARP_DEMO_PASSWORD": PASSWORD}
        self.environment = inherited | own | variables
        self._processes = []
        folder.mkdir(exist_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self._processes:
            process.kill()
            process.wait()

    def migrated(self, postgres=None):
        """Copies in an empty database, which spares the seconds that a first start takes to make one."""
        if not postgres:
            return self._with_database(_sqlite_file())
        self.environment["TAARP_DATABASE_URL"] = postgres.new_database(like=_empty_database(postgres))
        return self

    def with_demo(self):
        """Copies in a database that holds the demo. `serve --demo` then only sets its password."""
        return self._with_database(_sqlite_file(with_demo=True))

    def _with_database(self, content):
        self.data.mkdir(exist_ok=True)
        (self.data / "taarp.sqlite3").write_bytes(content)
        return self

    def taarp(self, *arguments, **variables):
        options = {"env": self.environment | variables, "cwd": self.folder, "timeout": 120}
        return subprocess.run(_command(arguments), capture_output=True, text=True, **options)

    def succeeds(self, *arguments, **variables):
        finished = self.taarp(*arguments, **variables)
        assert finished.returncode == 0, finished.stderr
        return finished.stdout

    def start(self, *arguments):
        log = self.folder / f"{len(self._processes)}-{arguments[0]}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                _command(arguments), env=self.environment, cwd=self.folder, stdout=output, stderr=output
            )
        process.log = log
        self._processes.append(process)
        return process

    def serve(self, *arguments):
        return _when_ready(self.start("serve", "--port", self.port, *arguments))

    def worker(self):
        return _when_ready(self.start("worker"))

    def rows(self, query):
        url = self.environment.get("TAARP_DATABASE_URL")
        with closing(psycopg.connect(url) if url else sqlite3.connect(self.data / "taarp.sqlite3", 30)) as database:
            cursor = database.execute(query)
            rows = cursor.fetchall() if cursor.description else []
            database.commit()
            return rows

    def log_in(self, username):
        browser = Browser(self.url)
        browser.get("/accounts/login/")
        answer = browser.post("/accounts/login/", username=username, password=PASSWORD)
        assert answer.status_code == 302
        return browser

    def health(self):
        return Browser(self.url).get("/healthz").json()


class Browser:
    def __init__(self, url):
        self._url, self.session = url, requests.Session()
        self.session.trust_env = False

    def get(self, path, **headers):
        return self.session.get(self._url + path, headers=headers, allow_redirects=False, timeout=60)

    def post(self, path, **fields):
        token = {"X-CSRFToken": self.session.cookies["csrftoken"]}
        return self.session.post(self._url + path, fields, headers=token, allow_redirects=False, timeout=60)

    def make_plan(self, seconds):
        """For the first scenario. Returns the run's id."""
        answer = self.post("/scenarios/1/make-plan/", seconds=seconds)
        return int(re.fullmatch(r"/runs/(\d+)/", answer.headers["Location"])[1])


@cache
def _empty_database(postgres):
    url = postgres.new_database()
    with tempfile.TemporaryDirectory() as folder:
        Installation(Path(folder), TAARP_DATABASE_URL=url).succeeds("shell", "-c", "pass")
    return url


def _sqlite_file(with_demo=False):
    """Made by the first process of this run of the tests that asks for it."""
    kept = Path(os.environ["TAARP_TEST_RUN_DIR"], "demo" if with_demo else "empty")
    with FileLock(kept.with_suffix(".lock")), tempfile.TemporaryDirectory() as folder:
        if not kept.exists():
            site = Installation(Path(folder))
            if with_demo:
                site.migrated()
            site.succeeds("shell", "-c", _ADD_DEMO if with_demo else "pass")
            kept.write_bytes((site.data / "taarp.sqlite3").read_bytes())
    return kept.read_bytes()


def _command(arguments):
    return [sys.executable, ROOT / "manage.py", *map(str, arguments)]


def _when_ready(process):
    def is_ready():
        assert process.poll() is None, process.log.read_text()
        return "Stop it with Ctrl-C" in process.log.read_text()

    wait_for(is_ready, 120)
    return process
