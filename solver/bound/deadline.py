"""When the work on a bound must end."""

import time
from collections.abc import Callable

_ASK_EVERY_SECONDS = 0.1


class OutOfTimeError(Exception):
    """Ends the work from any depth. What was proven until then stands."""


class Deadline:
    def __init__(self, seconds: float, should_stop: Callable[[], bool]) -> None:
        self._end = time.monotonic() + seconds
        self._should_stop = should_stop
        self._next_question = 0.0

    def seconds_left(self) -> float:
        """0 once told to stop. Asking may cost a database query, so it is not done on every call."""
        now = time.monotonic()
        if self._next_question <= now < self._end:
            self._next_question = now + _ASK_EVERY_SECONDS
            if self._should_stop():
                self._end = now
        return max(0.0, self._end - now)

    def check(self) -> None:
        if not self.seconds_left():
            raise OutOfTimeError
