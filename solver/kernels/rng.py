"""Random numbers whose state belongs to one search, so that a seed repeats whichever thread runs it."""

import numpy as np
from numpy.typing import NDArray

from solver.kernels.jit import inlined

Rng = NDArray[np.uint64]

# Knuth's 64-bit linear congruential generator; only the upper half of the state is used.
_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_HALF = np.uint64(32)
# The state sits in the middle of an array this long, so that two threads never write to one cache line.
_PADDED = 32
_STATE = _PADDED // 2


def new_rng(seed: int, stream: int = 0) -> Rng:
    return np.random.SeedSequence([seed % 2**64, stream]).generate_state(_PADDED, np.uint64).astype(np.uint64)


@inlined
def _bits(rng: Rng) -> np.int64:
    rng[_STATE] = rng[_STATE] * _MULTIPLIER + _INCREMENT
    return np.int64(rng[_STATE] >> _HALF)


@inlined
def below(rng: Rng, count: int) -> int:
    """One of 0 to count - 1; 0 if count is 0."""
    return int(_bits(rng) * count >> 32)


@inlined
def uniform(rng: Rng) -> float:
    """Strictly between 0 and 1."""
    return float((_bits(rng) + 0.5) / 2.0**32)
