"""A problem as arrays. Pupils and assistants are their indices, and a set of days is a mask with bit 0 for Monday."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.problem import Matrix, Problem

Ints = NDArray[np.int64]

NOBODY = -1
NO_CEILING = 2**60
MAX_PATTERNS = 35  # three or four days out of seven


class Packed(NamedTuple):
    distances_m: Matrix  # [places, places], read-only
    home: Ints  # [assistants]
    capacity: Ints  # [assistants, days], in hours
    week_hours: Ints  # [assistants], in a mean week; at most the sum of the days
    max_week_m: Ints  # [assistants], or NO_CEILING
    school: Ints  # [pupils]
    visits: Ints  # [pupils]
    hours: Ints  # [pupils], of one visit
    priority: NDArray[np.bool_]  # [pupils]
    current_assistant: Ints  # [pupils], or NOBODY; one who has left is len(home)
    current_days: Ints  # [pupils], a mask, or 0
    patterns: NDArray[np.uint8]  # [pupils, MAX_PATTERNS], masks, then zeros
    pattern_count: Ints  # [pupils]
    allowed: NDArray[np.bool_]  # [pupils, assistants]: skill, pin and bars agree, and the empty week has room
    usable_days: NDArray[np.int8]  # [pupils, assistants]: a mask of the days of all patterns that fit the empty week
    # A tie joins a pupil (a support) to one of its children who has an assistant now. Ties are in order of pupil.
    tie_pupil: Ints  # [ties]
    tie_child: Ints  # [ties], numbered from 0
    tie_assistant: Ints  # [ties]; len(home) if any assistant is a change for the child
    max_moves: int  # in children; at least all of them if there is no cap


def mask_of(days: Iterable[int]) -> int:
    return sum(1 << day for day in set(days))


def pack(problem: Problem) -> Packed:
    assistants, pupils = problem.assistants, problem.pupils
    index = {assistant.id: number for number, assistant in enumerate(assistants)}
    capacity = _ints(hours for assistant in assistants for hours in assistant.hours).reshape(-1, problem.days)
    patterns, usable_days = _patterns_and_usable_days(problem, capacity)
    week_hours = _ints(map(problem.teaching_hours, assistants))
    allowed = _allowed(problem, index) & (usable_days != 0)
    allowed &= np.array([pupil.mean_hours for pupil in pupils])[:, None] <= week_hours
    tie_pupil, tie_child, tie_assistant = _ties(problem, index)
    no_cap = max(len(pupils), len(tie_child))
    # Writable and read-only arrays are different types to numba, and each would be compiled for.
    distances_m = np.ascontiguousarray(problem.distances_m, np.int32).view()
    distances_m.flags.writeable = False
    return Packed(
        distances_m=distances_m,
        home=_ints(assistant.home for assistant in assistants),
        capacity=capacity,
        week_hours=week_hours,
        max_week_m=_ints(NO_CEILING if a.max_week_m is None else min(a.max_week_m, NO_CEILING) for a in assistants),
        school=_ints(pupil.school for pupil in pupils),
        visits=_ints(pupil.visits for pupil in pupils),
        hours=_ints(pupil.hours for pupil in pupils),
        priority=np.array([pupil.priority for pupil in pupils], np.bool_),
        current_assistant=_ints(
            NOBODY if pupil.current_ta is None else index.get(pupil.current_ta, len(assistants)) for pupil in pupils
        ),
        current_days=_ints(mask_of(pupil.current_days or ()) for pupil in pupils),
        patterns=patterns,
        pattern_count=np.count_nonzero(patterns, axis=1).astype(np.int64),
        allowed=allowed,
        usable_days=usable_days,
        tie_pupil=tie_pupil,
        tie_child=tie_child,
        tie_assistant=tie_assistant,
        max_moves=no_cap if problem.max_moves is None else min(int(problem.max_moves), no_cap),
    )


def broken_ties(packed: Packed, weights: NDArray[Any]) -> NDArray[Any]:
    """[pupils, assistants]: the sum of `weights`, [ties], over the pupil's children who have another assistant now."""
    kept = np.zeros((len(packed.school), len(packed.home) + 1), weights.dtype)
    np.add.at(kept, (packed.tie_pupil, packed.tie_assistant), weights)
    return kept.sum(axis=1, dtype=weights.dtype)[:, None] - kept[:, :-1]


def _ties(problem: Problem, index: dict[str, int]) -> tuple[Ints, Ints, Ints]:
    children: dict[str, int] = {}
    ties: dict[tuple[int, int], int] = {}
    for number, pupil in enumerate(problem.pupils):
        for child, current in pupil.current_tas:
            key, assistant = (number, children.setdefault(child, len(children))), index.get(current, len(index))
            ties[key] = assistant if ties.get(key, assistant) == assistant else len(index)
    return _ints(pupil for pupil, _ in ties), _ints(child for _, child in ties), _ints(ties.values())


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def _patterns_and_usable_days(problem: Problem, capacity: Ints) -> tuple[NDArray[np.uint8], NDArray[np.int8]]:
    patterns = np.zeros((len(problem.pupils), MAX_PATTERNS), np.uint8)
    usable_days = np.zeros((len(problem.pupils), len(problem.assistants)), np.int8)
    alike = defaultdict(list)
    for number, pupil in enumerate(problem.pupils):
        alike[pupil.visits, pupil.hours, pupil.days].append(number)
    for (_, hours, _), numbers in alike.items():
        masks = _ints(map(mask_of, problem.day_patterns(problem.pupils[numbers[0]])))
        long_enough = (capacity >= hours) @ (1 << np.arange(problem.days))
        patterns[numbers, : len(masks)] = masks
        usable_days[numbers] = np.bitwise_or.reduce(masks * (long_enough[:, None] & masks == masks), axis=1)
    return patterns, usable_days


def _allowed(problem: Problem, index: dict[str, int]) -> NDArray[np.bool_]:
    """`Pupil.allows` for all pairs at once: asking it 2.5 million times would take seconds."""
    allowed = np.zeros((len(problem.pupils), len(problem.assistants)), np.bool_)
    qualified = {
        skill: np.array([skill is None or skill in assistant.skills for assistant in problem.assistants], np.bool_)
        for skill in {pupil.skill for pupil in problem.pupils}
    }
    for row, pupil in zip(allowed, problem.pupils, strict=True):
        row[:] = qualified[pupil.skill]
        row[[index[id_] for id_ in pupil.barred_tas if id_ in index]] = False
        if pupil.pinned_ta is not None:
            row &= np.arange(len(index)) == index.get(pupil.pinned_ta, NOBODY)
        row[[index[id_] for id_ in pupil.accepted_tas if id_ in index]] = True
    return allowed
