"""The problem file and the plan file, as docs/files.md describes them."""

import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from solver.files.fields import MAX_ASSISTANTS, MAX_FILE_BYTES, MAX_PUPILS, FileError, parse
from solver.files.reading import plan_from_json, problem_from_json
from solver.files.writing import plan_to_json, problem_to_json
from solver.plan import SolverPlan
from solver.problem import Problem

__all__ = [
    "MAX_ASSISTANTS",
    "MAX_PUPILS",
    "FileError",
    "plan_from_json",
    "plan_to_json",
    "problem_from_json",
    "problem_to_json",
    "read_plan",
    "read_problem",
    "write_plan",
    "write_problem",
]

_Read = TypeVar("_Read")


def read_problem(path: str | PathLike[str]) -> Problem:
    return _read(Path(path), problem_from_json)


def read_plan(path: str | PathLike[str]) -> SolverPlan:
    return _read(Path(path), plan_from_json)


def write_problem(problem: Problem, path: str | PathLike[str]) -> None:
    _write(problem_to_json(problem), Path(path))


def write_plan(plan: SolverPlan, path: str | PathLike[str]) -> None:
    _write(plan_to_json(plan), Path(path))


def _read(path: Path, from_json: Callable[[Any], _Read]) -> _Read:
    try:
        return from_json(parse(_content(path)))
    except OSError as error:
        raise FileError(f"{path}: cannot be read: {error.strerror}") from None
    except FileError as error:
        raise FileError(f"{path}: {error}") from None


def _content(path: Path) -> bytes:
    # A pipe has no size, so the read itself is limited too.
    if path.stat().st_size <= MAX_FILE_BYTES:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) <= MAX_FILE_BYTES:
            return content
    raise FileError(f"the file is over the limit of {MAX_FILE_BYTES // 1_000_000} MB")


def _write(data: dict[str, Any], path: Path) -> None:
    """Write each entry of a list on a line of its own, so that people and `diff` can read the file."""

    def lines(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n  " + ",\n  ".join(json.dumps(entry, ensure_ascii=False) for entry in value) + "]"
        return json.dumps(value, ensure_ascii=False)

    members = ",\n ".join(f'"{key}": {lines(value)}' for key, value in data.items())
    path.write_text(f"{{{members}}}\n", encoding="utf-8")
