"""Every supported platform must resolve to wheels. With arguments such as `Darwin-x86_64-12-3.13`, only those."""

import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable
from pathlib import Path

from packaging.requirements import Requirement

from taarp_site.platforms import OLDEST_PYTHON, SUPPORTED, Supported

_ROOT = Path(__file__).parents[1]


def main(only: list[str]) -> int:
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        for row in SUPPORTED:
            for minor in range(OLDEST_PYTHON, row.newest_python + 1):
                name = f"{row.system}-{row.machine}-{row.oldest[0]}-3.{minor}"
                if not only or name in only:
                    error = _download(row, f"3.{minor}", Path(folder))
                    print(name, error or "resolves to wheels", flush=True)
                    failures += bool(error)
    return min(failures, 1)


def _download(row: Supported, python: str, folder: Path) -> str:
    # pip judges markers by the machine that it runs on, whatever --platform says.
    markers = {
        "python_version": python,
        "platform_system": row.system,
        "platform_machine": row.machine,
        "platform_version": f"Darwin Kernel Version {row.oldest[0] + 9}.0.0" if row.system == "Darwin" else "",
    }
    wanted = tomllib.loads((_ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pins = [line for line in (_ROOT / "constraints.txt").read_text().splitlines() if line and not line.startswith("#")]
    (folder / "pins.txt").write_text("\n".join(_that_apply(pins, markers)))
    options = ["--only-binary=:all:", f"--python-version={python}", *(f"--platform={tag}" for tag in _tags(row))]
    command = [sys.executable, "-m", "pip", "download", "-q", "--disable-pip-version-check", "-c", "pins.txt", *options]
    finished = subprocess.run([*command, *_that_apply(wanted, markers)], cwd=folder, capture_output=True, text=True)
    return finished.stderr if finished.returncode else ""


def _that_apply(lines: Iterable[str], markers: dict[str, str]) -> list[str]:
    return [
        line.partition(";")[0] for line in lines if not (rule := Requirement(line).marker) or rule.evaluate(markers)
    ]


def _tags(row: Supported) -> list[str]:
    if row.system == "Linux":
        newer = (f"manylinux_2_{minor}_{row.machine}" for minor in range(17, row.oldest[1] + 1))
        return [f"manylinux2014_{row.machine}", *newer]
    return [f"macosx_{row.oldest[0]}_0_{row.machine}" if row.system == "Darwin" else "win_amd64"]


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
