"""What the paper's method works on: a valid week, whole or partial, and room to compute in."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.jit import inlined
from solver.kernels.packed import Ints, Packed


class PaperWeek(NamedTuple):
    """One more assistant than there are, the last, stands for nobody: her pupils are unserved."""

    assistant: Ints  # [pupils]
    days: Ints  # [pupils], a mask; 0 if unserved
    team: NDArray[np.int32]  # [assistants + 1, pupils], each one's pupils
    team_size: Ints  # [assistants + 1]
    free_hours: Ints  # [assistants + 1, days]
    worth: Ints  # [pupils]: weekly hours, scaled so that one hour with priority outweighs all others
    halt: NDArray[np.bool_]  # [1], set from another thread to end every loop


def new_week(packed: Packed, halt: NDArray[np.bool_]) -> PaperWeek:
    """Nobody is served yet."""
    pupils, (assistants, days) = len(packed.school), packed.capacity.shape
    team = np.zeros((assistants + 1, pupils), np.int32)
    team[assistants] = np.arange(pupils)
    hours = packed.visits * packed.hours * packed.allowed.any(axis=1)
    return PaperWeek(
        assistant=np.full(pupils, assistants, np.int64),
        days=np.zeros(pupils, np.int64),
        team=team,
        team_size=np.array([0] * assistants + [pupils], np.int64),
        free_hours=np.vstack([packed.capacity, np.zeros(days, np.int64)]),
        worth=np.where(packed.priority, hours * (hours[~packed.priority].sum() + 1), hours),
        halt=halt,
    )


@inlined
def reassign(week: PaperWeek, pupil: int, hours: int, assistant: int, days: int) -> None:
    """The pupil goes last in the new team, and the old team keeps its order."""
    former = week.assistant[pupil]
    kept = 0
    for position in range(week.team_size[former]):
        if week.team[former, position] != pupil:
            week.team[former, kept] = week.team[former, position]
            kept += 1
    week.team_size[former] = kept
    for day in range(week.free_hours.shape[1]):
        week.free_hours[former, day] += hours * (week.days[pupil] >> day & 1)
        week.free_hours[assistant, day] -= hours * (days >> day & 1)
    week.team[assistant, week.team_size[assistant]] = pupil
    week.team_size[assistant] += 1
    week.assistant[pupil] = assistant
    week.days[pupil] = days
