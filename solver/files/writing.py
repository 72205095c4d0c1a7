"""A problem or a plan to JSON."""

from dataclasses import fields
from typing import Any

import numpy as np

from solver.clock import Clock, Lunch, TravelMode
from solver.files.fields import CLOCK_PROBLEM_FORMAT, PLAN_FORMAT, PROBLEM_FORMAT, WEEK_PROBLEM_FORMAT
from solver.files.places import straight_lines_m
from solver.plan import Route, SolverPlan
from solver.problem import Problem, SolverAssistant, SolverPupil, VisitLength, clock_fields


def problem_to_json(problem: Problem) -> dict[str, Any]:
    """The problem in the oldest format that has all its rules, without the matrix if the locations imply it."""
    locations = problem.locations or tuple({} for _ in problem.distances_m)
    implied = all("x" in place and "y" in place for place in locations) and np.array_equal(
        straight_lines_m(locations), problem.distances_m
    )
    clock = problem.clock
    return _given(
        format=_format(problem),
        name=problem.name,
        days=problem.days,
        min_day_gap=problem.min_day_gap,
        max_moves=problem.max_moves,
        tas=[_entry(assistant, bool(clock)) for assistant in problem.assistants],
        pupils=[_entry(pupil, bool(clock)) for pupil in problem.pupils],
        locations=[dict(place) for place in locations],
        distances_m=None if implied else problem.distances_m.tolist(),
        **(_clock(clock) if clock else {}),
    )


def _format(problem: Problem) -> str:
    has_week_hours = any(assistant.week_hours is not None for assistant in problem.assistants)
    if has_week_hours or any(pupil.accepted_tas for pupil in problem.pupils):
        return WEEK_PROBLEM_FORMAT
    return CLOCK_PROBLEM_FORMAT if problem.clock else PROBLEM_FORMAT


def _entry(record: SolverAssistant | SolverPupil, has_clock: bool) -> dict[str, Any]:
    """The fields that files have, less the optional ones that hold their default."""
    left_out = {"children", "mixed_current_tas", *(() if has_clock else clock_fields(type(record)))}
    return {
        one.name: _plain(value)
        for one in fields(record)
        if one.name not in left_out
        and ((value := getattr(record, one.name)) != one.default or one.name in ("skills", "duration_s"))
    }


def _plain(value: Any) -> Any:
    """The value as JSON reads it back: named tuples as objects, and other tuples and sets as lists."""
    if isinstance(value, Lunch | VisitLength):
        return _given(**{key: _plain(member) for key, member in value._asdict().items()})
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return sorted(value) if isinstance(value, frozenset) else value


def _clock(clock: Clock) -> dict[str, Any]:
    meetings = [
        {key: getattr(meeting, key) for key in ("id", "place", "day", "start_s", "duration_s")}
        | _given(tas=sorted(meeting.assistants), hours=meeting.hours or None)
        for meeting in clock.meetings
    ]
    return _given(
        change_s=clock.change_s or None,
        start_step_s=clock.start_step_s if clock.start_step_s > 1 else None,
        meetings=meetings or None,
        modes={name: _mode(mode) for name, mode in clock.modes.items()} or None,
        **_mode(clock.travel),
    )


def _mode(mode: TravelMode) -> dict[str, Any]:
    if mode.durations_s is None:
        return _given(max_leg_m=mode.max_leg_m, seconds_per_km=mode.seconds_per_km)
    return _given(max_leg_m=mode.max_leg_m, durations_s=mode.durations_s.tolist())


def plan_to_json(plan: SolverPlan) -> dict[str, Any]:
    return _given(
        format=PLAN_FORMAT,
        total_m=plan.total_m,
        lower_bound_m=plan.lower_bound_m,
        unserved=[{"pupil": entry.pupil, "reason": str(entry.reason)} for entry in plan.unserved],
        routes=[_route(route) for route in plan.routes],
    )


def _route(route: Route) -> dict[str, Any]:
    return _given(
        ta=route.assistant,
        day=route.day,
        pupils=list(route.pupils),
        starts_s=list(route.starts_s) or None,
        weeks=[str(week) for week in route.weeks] or None,
        lengths=list(route.lengths) or None,
    )


def _given(**members: Any) -> dict[str, Any]:
    """An object to write, without its nulls."""
    return {key: value for key, value in members.items() if value is not None}
