"""Where every dependency has a wheel. `python taarp_site/platforms.py` refuses any other platform in one line.

It runs before anything is installed, on whatever Python 3 there is.
"""

import platform
import sys
from typing import NamedTuple


class Supported(NamedTuple):
    system: str
    machine: str
    # The oldest glibc, macOS or Windows.
    oldest: "tuple[int, int]"
    # The newest Python 3.x.
    newest_python: int


OLDEST_PYTHON = 11
SUPPORTED = [
    Supported("Linux", "x86_64", (2, 28), 14),
    Supported("Linux", "aarch64", (2, 28), 14),
    Supported("Windows", "AMD64", (10, 0), 14),
    Supported("Darwin", "arm64", (14, 0), 14),
    Supported("Darwin", "arm64", (12, 0), 12),
    Supported("Darwin", "x86_64", (12, 0), 13),
]


def refusal(system: str, machine: str, release: str, python: int) -> str:
    """Empty if the platform is supported."""
    version = tuple(int(part) for part in f"{release}.0".split(".")[:2] if part.isdecimal())
    fitting = [row.newest_python for row in SUPPORTED if row[:2] == (system, machine) and version >= row.oldest]
    if not fitting:
        return f"TAARP does not support this system ({system} {release}, {machine}): see docs/installation.md."
    if not OLDEST_PYTHON <= python <= max(fitting):
        return f"On this system TAARP needs Python 3.{OLDEST_PYTHON} to 3.{max(fitting)}, not 3.{python}."
    return ""


if __name__ == "__main__":
    library, library_version = platform.libc_ver()
    releases = {
        "Linux": library_version if library == "glibc" else "without glibc",
        "Darwin": platform.mac_ver()[0],
        "Windows": platform.version(),
    }
    # Of Python itself: on Windows the machine may be another.
    windows_machine = "AMD64" if "AMD64" in sys.version else "a Python that is not for x64"
    machine = windows_machine if sys.platform == "win32" else platform.machine()
    sys.exit(refusal(platform.system(), machine, releases.get(platform.system(), ""), sys.version_info[1]) or 0)
