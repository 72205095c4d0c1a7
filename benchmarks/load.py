"""`python -m benchmarks.load`: many users on ten institutes' data while a run is going, on loopback.

It starts its own servers: the embedded set-up, and one with PostgreSQL, Redis and a separate worker.
A fifth of the users are planners, who open the lists in turn. The others are assistants, who open their own week.
"""

import argparse
import json
import random
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import requests

from tests.operation.installation import Browser, Installation
from tests.operation.programs import MissingProgramError, Postgres, Redis, wait_for

# A week of the demo's school year without a holiday.
_SCHOOL_DAY = date((datetime.now(UTC) - timedelta(days=243)).year + 1, 1, 21)
PAGES = {
    "assistant": {"assistant's week": f"/week/?date={_SCHOOL_DAY}"},
    "planner": {
        "pupils": "/scenarios/1/pupils/",
        "assistants": "/scenarios/1/assistants/",
        "schools": "/schools/",
        "scenarios": "/scenarios/",
    },
}
_SET_UPS = ("embedded", "postgresql")
_TARGET_MS = 300
# Sessions are made directly, because checking a password takes a third of a second by design.
ADD_USERS = """
import json
from django.test import Client
from planning.models import Assistant, User
from planning.operation.demo import add_demo

add_demo("a password for the demo", size={size})
free = iter(Assistant.objects.filter(user=None))
sessions = []
for number, role in enumerate({roles}):
    assistant = next(free) if role == "assistant" else None
    client = Client()
    client.force_login(User.objects.create_user(f"user{{number}}", role=role, assistant=assistant))
    sessions.append(client.session.session_key)
print(json.dumps(sessions))
"""


class Answer(NamedTuple):
    page: str
    ms: float
    is_ok: bool


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=50, choices=range(1, 201), metavar="1..200")
    parser.add_argument(
        "--seconds", type=int, default=60, choices=range(1, 601), metavar="1..600", help="for each set-up"
    )
    parser.add_argument("--pause", type=float, default=3, help="mean seconds between a user's pages (default 3)")
    parser.add_argument("--institutes", type=int, default=10, choices=range(1, 21), metavar="1..20")
    parser.add_argument("--processes", type=int, default=1, choices=range(1, 9), metavar="1..8", help="for pages")
    parser.add_argument("--only", choices=_SET_UPS)
    args = parser.parse_args()
    if args.users > 25 * args.institutes or not 0 <= args.pause <= 60:
        parser.error("give at most 25 users for each institute, and a pause of 0 to 60")

    answers = {}
    for set_up in [args.only] if args.only else _SET_UPS:
        try:
            with _installation(set_up, args.processes) as site:
                answers[set_up] = _measure(site, args)
        except MissingProgramError as error:
            print(f"{set_up} is left out: {error}")
    print(f"{args.users} users, {args.institutes} institutes, {args.seconds} s, mean pause {args.pause:g} s\n")
    print(*_table(answers), sep="\n")


@contextmanager
def _installation(set_up: str, processes: int) -> Iterator[Installation]:
    with ExitStack() as stack:
        variables = {"TAARP_WEB_PROCESSES": str(processes)}
        if set_up == "postgresql":
            variables["TAARP_DATABASE_URL"] = stack.enter_context(Postgres()).new_database()
            variables["TAARP_REDIS_URL"] = stack.enter_context(Redis()).url
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        yield stack.enter_context(Installation(Path(folder), **variables))


def _measure(site: Installation, args: argparse.Namespace) -> list[Answer]:
    roles = ["assistant" if number % 5 else "planner" for number in range(args.users)]
    sessions = json.loads(site.succeeds("shell", "-v0", "-c", ADD_USERS.format(size=args.institutes, roles=roles)))
    site.serve()
    if "TAARP_REDIS_URL" in site.environment:
        site.worker()
    run = site.log_in("planner").make_plan(args.seconds + 300)
    searching = f"SELECT progress FROM planning_run WHERE id = {run} AND status = 'running'"
    wait_for(lambda: "searching" in str(site.rows(searching)), 240)
    end = time.monotonic() + args.seconds

    def browse(number: int) -> list[Answer]:
        browser, chance = Browser(site.url), random.Random(number)
        browser.session.cookies["sessionid"] = sessions[number]
        answers = []
        while (start := time.monotonic() + chance.uniform(0, 2 * args.pause)) < end:
            time.sleep(max(start - time.monotonic(), 0))
            answers.append(_open(browser, *chance.choice(list(PAGES[roles[number]].items()))))
        return answers

    with ThreadPoolExecutor(args.users) as pool:
        answers = [answer for own in pool.map(browse, range(args.users)) for answer in own]
    if not site.rows(searching):
        raise RuntimeError("the run ended before the users did, so these times would be too good")
    return answers


def _open(browser: Browser, page: str, path: str) -> Answer:
    started = time.perf_counter()
    try:
        is_ok = browser.get(path).status_code == 200
    except requests.RequestException:
        is_ok = False
    return Answer(page, 1000 * (time.perf_counter() - started), is_ok)


def _table(answers: dict[str, list[Answer]]) -> Iterator[str]:
    columns = [f"{set_up}: {what}" for set_up in answers for what in ("requests", "errors", "median ms", "95% ms")]
    yield f"| Page | {' | '.join(columns)} |"
    yield "|---" * (len(columns) + 1) + "|"
    for page in [page for pages in PAGES.values() for page in pages]:
        cells = [cell for own in answers.values() for cell in _cells([a for a in own if a.page == page])]
        yield f"| {page} | {' | '.join(cells)} |"


def _cells(answers: list[Answer]) -> list[str]:
    if not answers:
        return ["0", "0", "-", "-"]
    median, high = np.percentile([answer.ms for answer in answers], [50, 95])
    verdict = "" if high <= _TARGET_MS else f" (over {_TARGET_MS})"
    return [
        str(len(answers)),
        str(sum(not answer.is_ok for answer in answers)),
        f"{median:.0f}",
        f"{high:.0f}{verdict}",
    ]


if __name__ == "__main__":
    main()
