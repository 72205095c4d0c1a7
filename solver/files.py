"""The problem file and the plan file, as docs/files.md describes them."""

import json
from collections.abc import Callable, Collection
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from solver.json_fields import Field, FileError, parse
from solver.plan import Plan, Reason, Route, Unserved
from solver.problem import Assistant, Matrix, Problem, Pupil

PROBLEM_FORMAT = "taarp-problem/1"
PLAN_FORMAT = "taarp-plan/1"

MAX_PUPILS = 6_000
MAX_ASSISTANTS = 600
MAX_LOCATIONS = MAX_PUPILS + MAX_ASSISTANTS
MAX_DAYS = 7
MAX_VISITS = 1_000
MAX_HOURS = 100_000
MAX_DISTANCE_M = 1_000_000_000
MAX_FILE_BYTES = 500_000_000
# The largest whole number that every JSON reader keeps exact.
_MAX_WHOLE = 2**53
# No straight line within these is longer than MAX_DISTANCE_M.
_COORDINATE_LIMITS = {"lat": 90, "lon": 180, "x": 300_000_000, "y": 300_000_000}

_Read = TypeVar("_Read")


def read_problem(path: str | PathLike[str]) -> Problem:
    return _read(Path(path), problem_from_json)


def read_plan(path: str | PathLike[str]) -> Plan:
    return _read(Path(path), plan_from_json)


def write_problem(problem: Problem, path: str | PathLike[str]) -> None:
    _write(problem_to_json(problem), Path(path))


def write_plan(plan: Plan, path: str | PathLike[str]) -> None:
    _write(plan_to_json(plan), Path(path))


def problem_from_json(data: Any) -> Problem:
    top = _top(data, PROBLEM_FORMAT)
    pupil_fields = top["pupils"].items(most=MAX_PUPILS)
    assistant_fields = top["tas"].items(most=MAX_ASSISTANTS)
    days = top["days"].whole(1, MAX_DAYS)
    assistant_ids = _unique_ids(assistant_fields)
    _unique_ids(pupil_fields)
    locations, distances_m = _geography(top)
    return Problem(
        days=days,
        min_day_gap=top["min_day_gap"].whole(1, MAX_VISITS),
        distances_m=distances_m,
        assistants=tuple(_assistant(field, days, len(distances_m)) for field in assistant_fields),
        pupils=tuple(_pupil(field, days, len(distances_m), assistant_ids) for field in pupil_fields),
        max_moves=_optional(top, "max_moves", _count),
        name=_optional(top, "name", Field.text) or "",
        locations=locations,
    )


def plan_from_json(data: Any) -> Plan:
    """Only the form is checked. Unknown ids and days are broken rules, which the checker lists."""
    top = _top(data, PLAN_FORMAT)
    return Plan(
        routes=tuple(_route(field) for field in top["routes"].items(most=MAX_PUPILS * MAX_DAYS)),
        unserved=tuple(_unserved(field) for field in _listed(top, "unserved")),
        total_m=_count(top["total_m"]),
        lower_bound_m=_optional(top, "lower_bound_m", _count),
    )


def problem_to_json(problem: Problem) -> dict[str, Any]:
    """The matrix is left out where the locations give the very same one."""
    locations = problem.locations or tuple({} for _ in problem.distances_m)
    implied = all("x" in place and "y" in place for place in locations) and np.array_equal(
        straight_lines_m(locations), problem.distances_m
    )
    return _given(
        format=PROBLEM_FORMAT,
        name=problem.name,
        days=problem.days,
        min_day_gap=problem.min_day_gap,
        max_moves=problem.max_moves,
        tas=[_assistant_to_json(assistant) for assistant in problem.assistants],
        pupils=[_pupil_to_json(pupil) for pupil in problem.pupils],
        locations=[dict(place) for place in locations],
        distances_m=None if implied else problem.distances_m.tolist(),
    )


def plan_to_json(plan: Plan) -> dict[str, Any]:
    return _given(
        format=PLAN_FORMAT,
        total_m=plan.total_m,
        lower_bound_m=plan.lower_bound_m,
        unserved=[{"pupil": pupil, "reason": str(reason)} for pupil, reason in plan.unserved],
        routes=[{"ta": assistant, "day": day, "pupils": list(pupils)} for assistant, day, pupils, *_ in plan.routes],
    )


def straight_lines_m(locations: Collection[dict[str, float]]) -> Matrix:
    """Between the locations' x and y, rounded half up."""
    x, y = (np.array([place[axis] for place in locations], dtype=float) for axis in "xy")
    distances_m = np.empty((len(x), len(x)), dtype=np.int32)
    for row in range(len(x)):
        distances_m[row] = np.floor(np.hypot(x - x[row], y - y[row]) + 0.5)
    return distances_m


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
    """An entry of a list to a line, so that people and `diff` can read the file."""

    def lines(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n  " + ",\n  ".join(json.dumps(entry, ensure_ascii=False) for entry in value) + "]"
        return json.dumps(value, ensure_ascii=False)

    members = ",\n ".join(f'"{key}": {lines(value)}' for key, value in data.items())
    path.write_text(f"{{{members}}}\n", encoding="utf-8")


def _top(data: Any, format_name: str) -> Field:
    top = Field(data)
    if top["format"].value != format_name:
        top["format"].expected(f'"{format_name}"')
    return top


def _optional(parent: Field, key: str, read: Callable[[Field], _Read]) -> _Read | None:
    field = parent.get(key)
    return None if field is None else read(field)


def _listed(parent: Field, key: str) -> list[Field]:
    return _optional(parent, key, Field.items) or []


def _count(field: Field) -> int:
    return field.whole(0, _MAX_WHOLE)


def _unique_ids(entries: list[Field]) -> Collection[str]:
    first_use: dict[str, str] = {}
    for entry in entries:
        field = entry["id"]
        if not field.text():
            field.refuse("is empty")
        if first_use.setdefault(field.value, entry.name) != entry.name:
            field.refuse(f"is a duplicate: {first_use[field.value]} has the id {field.value!r} too")
    return first_use


def _geography(top: Field) -> tuple[tuple[dict[str, float], ...], Matrix]:
    matrix = top.get("distances_m")
    if matrix is not None and top.get("locations") is None:
        return (), _matrix(matrix, len(matrix.entries(most=MAX_LOCATIONS)))
    fields = top["locations"].items(most=MAX_LOCATIONS)
    locations = tuple(_location(field) for field in fields)
    if matrix is not None:
        return (locations if any(locations) else ()), _matrix(matrix, len(locations))
    for field, place in zip(fields, locations, strict=True):
        if "x" not in place or "y" not in place:
            field.refuse("needs x and y in metres, because the file has no distances_m")
    return locations, straight_lines_m(locations)


def _location(field: Field) -> dict[str, float]:
    return {
        axis: coordinate.number(-limit, limit)
        for axis, limit in _COORDINATE_LIMITS.items()
        if (coordinate := field.get(axis))
    }


def _matrix(field: Field, size: int) -> Matrix:
    rows = field.items(exactly=size)
    distances_m = np.empty((size, size), dtype=np.int32)
    for index, row in enumerate(rows):
        values = row.entries(exactly=size)
        # The usual row is judged in bulk: there may be tens of millions of distances.
        if set(map(type, values)) != {int} or min(values) < 0 or max(values) > MAX_DISTANCE_M:
            values = [cell.whole(0, MAX_DISTANCE_M) for cell in row.items()]
        distances_m[index] = values
    return distances_m


def _place(field: Field, places: int) -> int:
    if not places:
        field.refuse("is an index into locations, which is empty")
    return field.whole(0, places - 1)


def _assistant(field: Field, days: int, places: int) -> Assistant:
    return Assistant(
        id=field["id"].text(),
        home=_place(field["home"], places),
        hours=tuple(day.whole(0, MAX_HOURS) for day in field["hours"].items(exactly=days)),
        skills=frozenset(skill.text() for skill in _listed(field, "skills")),
        max_week_m=_optional(field, "max_week_m", _count),
    )


def _pupil(field: Field, days: int, places: int, assistant_ids: Collection[str]) -> Pupil:
    def assistant_id(reference: Field) -> str:
        if reference.text() not in assistant_ids:
            reference.expected("the id of one of the tas")
        return reference.value

    def weekdays(listed: Field) -> tuple[int, ...]:
        return tuple(sorted({day.whole(0, days - 1) for day in listed.items()}))

    return Pupil(
        id=field["id"].text(),
        school=_place(field["school"], places),
        visits=field["visits"].whole(1, MAX_VISITS),
        hours=field["hours"].whole(1, MAX_HOURS),
        skill=_optional(field, "skill", Field.text),
        days=_optional(field, "days", weekdays),
        pinned_ta=_optional(field, "pinned_ta", assistant_id),
        barred_tas=frozenset(assistant_id(barred) for barred in _listed(field, "barred_tas")),
        current_ta=_optional(field, "current_ta", assistant_id),
        current_days=_optional(field, "current_days", weekdays),
        priority=_optional(field, "priority", Field.flag) or False,
    )


def _route(field: Field) -> Route:
    pupils = tuple(pupil.text() for pupil in field["pupils"].items(most=MAX_PUPILS))
    return Route(field["ta"].text(), field["day"].whole(-_MAX_WHOLE, _MAX_WHOLE), pupils)


def _unserved(field: Field) -> Unserved:
    reason = field.get("reason")
    if reason is not None and reason.value not in list(Reason):
        reason.expected(f"one of {', '.join(Reason)}")
    return Unserved(field["pupil"].text(), Reason(reason.value) if reason else Reason.NOT_PLACED)


def _given(**members: Any) -> dict[str, Any]:
    return {key: value for key, value in members.items() if value is not None}


def _assistant_to_json(assistant: Assistant) -> dict[str, Any]:
    return _given(
        id=assistant.id,
        home=assistant.home,
        hours=list(assistant.hours),
        skills=sorted(assistant.skills),
        max_week_m=assistant.max_week_m,
    )


def _pupil_to_json(pupil: Pupil) -> dict[str, Any]:
    return _given(
        id=pupil.id,
        school=pupil.school,
        visits=pupil.visits,
        hours=pupil.hours,
        skill=pupil.skill,
        days=None if pupil.days is None else list(pupil.days),
        pinned_ta=pupil.pinned_ta,
        barred_tas=sorted(pupil.barred_tas) or None,
        current_ta=pupil.current_ta,
        current_days=None if pupil.current_days is None else list(pupil.current_days),
        priority=pupil.priority or None,
    )
