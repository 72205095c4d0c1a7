"""Times of day as minutes after midnight."""

from datetime import time

DAY_MINUTES = 24 * 60
# Nobody agrees on 09:37 with a school.
STEP_MINUTES = 5


def minutes_of(moment: time) -> int:
    return moment.hour * 60 + moment.minute


def clock(minutes: int) -> str:
    return "{:02}:{:02}".format(*divmod(minutes % DAY_MINUTES, 60))


def parse_clock(text: str) -> int:
    return minutes_of(time.fromisoformat(text))


def clock_span(start: int, end: int) -> str:
    return f"{clock(start)}–{clock(end)}"


def on_next_mark(minutes: int) -> int:
    return -(-minutes // STEP_MINUTES) * STEP_MINUTES
