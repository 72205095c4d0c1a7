"""What all kernels build on: how they are compiled, where the machine code is kept, and their random numbers."""

import atexit
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core.caching import InTreeCacheLocator
from numba.cpython.unsafe import numbers
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SOURCES = Path(__file__).parent
# numba's type hints lack the settings and options used here.
_config: Any = numba.config
_njit: Any = numba.njit

# Casts in a kernel. They keep numba from compiling a callee once more for a literal, or for another width.
int64: Callable[[Any], int] = cast(Any, np.int64)
uint16: Callable[[Any], int] = cast(Any, np.uint16)
boolean: Callable[[Any], bool] = cast(Any, np.bool_)
trailing_zeros: Callable[[int], int] = cast(Any, numbers.trailing_zeros)
Rng = NDArray[np.uint64]

# Knuth's 64-bit linear congruential generator; only the upper half of the state is used.
_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_HALF = np.uint64(32)
# The state sits in the middle of an array this long, so that two threads never write to one cache line.
_PADDED = 32
_STATE = _PADDED // 2


def lean_kernel(function: _Function) -> _Function:
    """Compile on first call, release the GIL, and keep the result for later processes.

    The kernel neither makes nor returns arrays, and so need not count references to them.
    """
    others = _config.CACHE_LOCATOR_CLASSES
    _config.CACHE_LOCATOR_CLASSES = f"{__name__}.{ContentLocator.__name__}"
    try:
        return _njit(function, nogil=True, cache=True, no_cfunc_wrapper=True, error_model="numpy", _nrt=False)
    finally:
        _config.CACHE_LOCATOR_CLASSES = others


def inlined(function: _Function) -> _Function:
    """A lean part of other kernels, which Python cannot call.

    A real call would copy every array of a named tuple to the stack, which costs more than most parts do.
    """
    return _njit(
        function, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy"
    )


def called(function: _Function) -> _Function:
    """A lean part of other kernels that is too large to repeat in each. Python cannot call it."""
    return _njit(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")


@cache
def cache_folder() -> Path:
    """Named after all kernel sources, because numba misses a change in a function of another file."""
    digest = hashlib.sha256(f"{numba.__version__} {_config.BOUNDSCHECK}".encode())
    for source in sorted(_SOURCES.glob("*.py")):
        digest.update(source.read_bytes())
    name = f"kernels-{digest.hexdigest()[:16]}"
    for parent in (Path(_config.CACHE_DIR or platformdirs.user_cache_dir("taarp")), _SOURCES / "__pycache__"):
        if _make_writable(parent / name):
            return parent / name
    # Cached files are run, so a folder that other users could have prepared will not do.
    private = tempfile.mkdtemp(prefix="taarp-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


class ContentLocator(InTreeCacheLocator):
    """Ignores the sources' paths and dates, so that a reinstall or another checkout compiles nothing."""

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return cache_folder().name


def _make_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def new_rng(seed: int, stream: int = 0) -> Rng:
    return np.random.SeedSequence([seed % 2**64, stream]).generate_state(_PADDED, np.uint64).astype(np.uint64)


@inlined
def _bits(rng: Rng) -> np.int64:
    rng[_STATE] = rng[_STATE] * _MULTIPLIER + _INCREMENT
    return np.int64(rng[_STATE] >> _HALF)


@inlined
def below(rng: Rng, count: int) -> int:
    """A random number from 0 to count - 1; 0 if count is 0."""
    return int(_bits(rng) * count >> 32)


@inlined
def uniform(rng: Rng) -> float:
    """Strictly between 0 and 1."""
    return float((_bits(rng) + 0.5) / 2.0**32)
