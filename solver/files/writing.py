"""A problem to JSON. It says the oldest version that has all its rules."""

from typing import Any

import numpy as np

from solver.clock import Clock, TravelMode
from solver.files.fields import given
from solver.files.limits import CLOCK_PROBLEM_FORMAT, PROBLEM_FORMAT, WEEK_PROBLEM_FORMAT
from solver.files.places import straight_lines_m
from solver.problem import Assistant, Problem, Pupil, VisitLength


def problem_to_json(problem: Problem) -> dict[str, Any]:
    """The matrix is left out where the locations give the very same one."""
    locations = problem.locations or tuple({} for _ in problem.distances_m)
    implied = all("x" in place and "y" in place for place in locations) and np.array_equal(
        straight_lines_m(locations), problem.distances_m
    )
    clock = problem.clock
    return given(
        format=_format(problem),
        name=problem.name,
        days=problem.days,
        min_day_gap=problem.min_day_gap,
        max_moves=problem.max_moves,
        tas=[
            _assistant(assistant) | (_assistant_times(assistant) if clock else {}) for assistant in problem.assistants
        ],
        pupils=[_pupil(pupil) | (_pupil_times(pupil) if clock else {}) for pupil in problem.pupils],
        locations=[dict(place) for place in locations],
        distances_m=None if implied else problem.distances_m.tolist(),
        **(_clock(clock) if clock else {}),
    )


def _format(problem: Problem) -> str:
    has_week_hours = any(assistant.week_hours is not None for assistant in problem.assistants)
    if has_week_hours or any(pupil.accepted_tas for pupil in problem.pupils):
        return WEEK_PROBLEM_FORMAT
    return CLOCK_PROBLEM_FORMAT if problem.clock else PROBLEM_FORMAT


def _lists(value: Any) -> Any:
    """Nested tuples as nested lists, which is how they are read back."""
    return [_lists(item) for item in value] if isinstance(value, tuple) else value


def _clock(clock: Clock) -> dict[str, Any]:
    meetings = [
        {key: getattr(meeting, key) for key in ("id", "place", "day", "start_s", "duration_s")}
        | given(tas=sorted(meeting.assistants), hours=meeting.hours or None)
        for meeting in clock.meetings
    ]
    return given(
        change_s=clock.change_s or None,
        start_step_s=clock.start_step_s if clock.start_step_s > 1 else None,
        meetings=meetings or None,
        modes={name: _mode(mode) for name, mode in clock.modes.items()} or None,
        **_mode(clock.travel),
    )


def _mode(mode: TravelMode) -> dict[str, Any]:
    if mode.durations_s is None:
        return given(max_leg_m=mode.max_leg_m, seconds_per_km=mode.seconds_per_km)
    return given(max_leg_m=mode.max_leg_m, durations_s=mode.durations_s.tolist())


def _assistant(assistant: Assistant) -> dict[str, Any]:
    return given(
        id=assistant.id,
        home=assistant.home,
        hours=list(assistant.hours),
        skills=sorted(assistant.skills),
        max_week_m=assistant.max_week_m,
        week_hours=assistant.week_hours,
    )


def _assistant_times(assistant: Assistant) -> dict[str, Any]:
    lunch = assistant.lunch
    return given(
        shifts=_lists(assistant.shifts),
        max_day_s=assistant.max_day_s,
        lunch=lunch and {"duration_s": lunch.duration_s, "window": list(lunch.window)},
        mode=assistant.mode,
    )


def _pupil(pupil: Pupil) -> dict[str, Any]:
    return given(
        id=pupil.id,
        school=pupil.school,
        visits=pupil.visits,
        hours=pupil.hours,
        skill=pupil.skill,
        days=_lists(pupil.days),
        pinned_ta=pupil.pinned_ta,
        barred_tas=sorted(pupil.barred_tas) or None,
        accepted_tas=sorted(pupil.accepted_tas) or None,
        current_ta=pupil.current_ta,
        current_days=_lists(pupil.current_days),
        priority=pupil.priority or None,
    )


def _pupil_times(pupil: Pupil) -> dict[str, Any]:
    return given(
        duration_s=pupil.duration_s,
        windows=_lists(pupil.windows),
        lengths=[_length(length) for length in pupil.lengths] or None,
        every_other_week=pupil.every_other_week or None,
        persons=sorted(pupil.persons) or None,
        current_week=pupil.current_week and str(pupil.current_week),
        current_starts_s=_lists(pupil.current_starts_s),
        current_lengths=_lists(pupil.current_lengths),
    )


def _length(length: VisitLength) -> dict[str, Any]:
    return given(hours=length.hours, duration_s=length.duration_s, windows=_lists(length.windows))
