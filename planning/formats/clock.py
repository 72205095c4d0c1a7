"""Times of day as minutes after midnight."""

from datetime import time

DAY_MINUTES = 24 * 60


def minutes_of(moment: time) -> int:
    return moment.hour * 60 + moment.minute


def clock(minutes: int) -> str:
    return "{:02}:{:02}".format(*divmod(minutes % DAY_MINUTES, 60))
