"""Every run of the tests starts at nine on the same school day, and so does every Python program that it starts.

The clock ticks and is never set back, so rows keep their order, timeouts expire, and a fixture that several tests share
is older than each of them. A test that needs another moment uses the `time_machine` fixture, in its own process only.
Chromium, PostgreSQL, OpenSSL and the dates of files follow the machine's clock.
"""

import os
import runpy
import time
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

START = datetime(2026, 11, 16, 9, tzinfo=ZoneInfo("Europe/Brussels"))
_FOLDER = Path(__file__).parent


def start():
    # A worker of pytest-xdist has its parent's clock already.
    if "TAARP_TEST_CLOCK_SHIFT" not in os.environ:
        os.environ["TAARP_TEST_CLOCK_SHIFT"] = str(START.timestamp() - time.time())
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(_FOLDER), os.environ.get("PYTHONPATH")]))
        runpy.run_path(str(_FOLDER / "sitecustomize.py"))
