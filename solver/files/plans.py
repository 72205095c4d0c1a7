"""A plan from and to JSON."""

from collections.abc import Callable
from typing import Any, TypeVar

from solver.clock import Week
from solver.files.fields import Field, given
from solver.files.limits import MAX_DAYS, MAX_PUPILS, MAX_VISITS, MAX_WHOLE, PLAN_FORMAT
from solver.plan import Plan, Reason, Route, Unserved

_Read = TypeVar("_Read")


def plan_from_json(data: Any) -> Plan:
    """Only the form is checked. Unknown ids and days, and missing starts, are broken rules for the checker."""
    top = Field(data)
    top["format"].one_of([PLAN_FORMAT])
    return Plan(
        routes=tuple(_route(field) for field in top["routes"].items(most=MAX_PUPILS * MAX_DAYS)),
        unserved=tuple(_unserved(field) for field in top.listed("unserved")),
        total_m=top["total_m"].count(),
        lower_bound_m=top.optional("lower_bound_m", Field.count),
    )


def plan_to_json(plan: Plan) -> dict[str, Any]:
    return given(
        format=PLAN_FORMAT,
        total_m=plan.total_m,
        lower_bound_m=plan.lower_bound_m,
        unserved=[{"pupil": entry.pupil, "reason": str(entry.reason)} for entry in plan.unserved],
        routes=[route_to_json(route) for route in plan.routes],
    )


def route_to_json(route: Route) -> dict[str, Any]:
    return given(
        ta=route.assistant,
        day=route.day,
        pupils=list(route.pupils),
        starts_s=list(route.starts_s) or None,
        weeks=[str(week) for week in route.weeks] or None,
        lengths=list(route.lengths) or None,
    )


def route_from_json(row: dict[str, Any]) -> Route:
    """The way back from `route_to_json`, for rows that the program stored itself. Nothing is checked."""
    starts_s, weeks, lengths = (row.get(key, ()) for key in ("starts_s", "weeks", "lengths"))
    return Route(row["ta"], row["day"], tuple(row["pupils"]), tuple(starts_s), tuple(map(Week, weeks)), tuple(lengths))


def _route(field: Field) -> Route:
    pupils = tuple(pupil.text() for pupil in field["pupils"].items(most=MAX_PUPILS))

    def for_each_pupil(key: str, read: Callable[[Field], _Read]) -> tuple[_Read, ...]:
        return field.optional(key, lambda listed: tuple(map(read, listed.items(exactly=len(pupils))))) or ()

    return Route(
        field["ta"].text(),
        _any_whole(field["day"]),
        pupils,
        tuple(None if start.value is None else _any_whole(start) for start in field.listed("starts_s", MAX_PUPILS)),
        for_each_pupil("weeks", lambda week: Week(week.one_of(list(Week)))),
        for_each_pupil("lengths", lambda length: length.whole(0, MAX_VISITS)),
    )


def _any_whole(field: Field) -> int:
    return field.whole(-MAX_WHOLE, MAX_WHOLE)


def _unserved(field: Field) -> Unserved:
    reason = field.optional("reason", lambda reason: Reason(reason.one_of(list(Reason))))
    return Unserved(field["pupil"].text(), reason or Reason.NOT_PLACED)
