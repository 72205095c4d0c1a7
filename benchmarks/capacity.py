"""`python -m benchmarks.capacity FOLDER`: pages a second with one and with two web processes, on loopback.

Fifty users never pause, in the embedded set-up with ten institutes and no search going. The first call only fills
FOLDER and compiles the solver; later calls measure.
"""

import argparse
import json
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from itertools import cycle
from pathlib import Path

import numpy as np

from benchmarks.load import ADD_USERS, PAGES
from tests.operation.installation import Installation
from tests.operation.programs import wait_for

_ROLES = ["assistant" if number % 5 else "planner" for number in range(50)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=8, help="for each figure (default 8)")
    args = parser.parse_args()
    sessions = args.folder / "sessions.json"
    if not sessions.exists():
        with Installation(args.folder) as site:
            sessions.write_text(site.succeeds("shell", "-v0", "-c", ADD_USERS.format(size=10, roles=_ROLES)))
            _serve(site, 1)
        print("The folder is ready. Run this again to measure.")
        return
    users = list(zip(_ROLES, json.loads(sessions.read_text()), strict=True))
    mixes = {"weeks and lists": users, "weeks only": [user for user in users if user[0] == "assistant"]}
    print("| Web processes | Pages | A second | 95% ms |\n|--:|---|--:|--:|")
    for processes in (1, 2):
        with Installation(args.folder, TAARP_WEB_PROCESSES=str(processes)) as site:
            _serve(site, processes)
            _browse(site.port, users, 3)
            for name, mix in mixes.items():
                rate, high_ms = _browse(site.port, mix, args.seconds)
                print(f"| {processes} | {name} | {rate:.0f} | {high_ms:.0f} |", flush=True)


def _serve(site: Installation, processes: int) -> None:
    log = site.serve().log
    wait_for(lambda: "solver is ready" in (text := log.read_text()) and text.count("pages too") == processes - 1, 600)


def _browse(port: int, users: list[tuple[str, str]], seconds: float) -> tuple[float, float]:
    """With the lightest client there is, because it shares the cores with the server."""
    started = time.monotonic()

    def browse(user: tuple[str, str]) -> list[float]:
        server, paths, waits = HTTPConnection("127.0.0.1", port), cycle(PAGES[user[0]].values()), []
        while (asked := time.monotonic()) < started + seconds:
            server.request("GET", next(paths), headers={"Cookie": f"sessionid={user[1]}"})
            answer = server.getresponse()
            if not answer.read() or answer.status != 200:
                raise RuntimeError(f"a page answered {answer.status}")
            waits.append(time.monotonic() - asked)
        return waits

    with ThreadPoolExecutor(len(users)) as pool:
        waits = [wait for own in pool.map(browse, users) for wait in own]
    return len(waits) / (time.monotonic() - started), 1000 * float(np.percentile(waits, 95))


if __name__ == "__main__":
    main()
