"""How long a search may go on: by the clock, or by a count of iterations, which repeats exactly."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

_SLICE = 2000  # iterations between two looks at the clock and the stop flag: about 5 ms


@dataclass
class Budget:
    seconds: float | None
    iterations: int | None
    stop: threading.Event
    started: float = field(default_factory=time.perf_counter)
    spent: int = 0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def share(self) -> float:
        """How much is used, from 0 to 1."""
        pairs = ((self.elapsed, self.seconds), (self.spent, self.iterations))
        return max(used / given if used < given else 1.0 for used, given in pairs if given is not None)

    @property
    def is_over(self) -> bool:
        return self.share == 1 or self.stop.is_set()

    def portion(self, share: float, threads: int = 1, most: int | None = None) -> "Budget":
        """A share of what is left, for each of some threads, but no more than `most` iterations."""
        seconds = None if self.seconds is None else share * (self.seconds - self.elapsed)
        iterations = most
        if self.iterations is not None:
            iterations = min(int(share * (self.iterations - self.spent) / threads), most or self.iterations)
        return Budget(seconds, iterations, self.stop)

    def slices(self, unit: int, longest: int = _SLICE) -> Iterator[tuple[float, float, int]]:
        """Until it is over: the shares used before and after a slice, and how many units of iterations that is."""
        while not self.is_over:
            wanted = min(_SLICE, longest, longest if self.iterations is None else self.iterations - self.spent)
            units, before = max(wanted // unit, 1), self.share
            self.spent += units * unit
            yield before, self.share, units
