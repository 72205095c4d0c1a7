"""Where a pupil could go, and what stands in the way elsewhere, with names."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from planning.models import Assistant, Pupil
from planning.plans.queries.changes import day_names
from planning.plans.queries.faults import describe_fault
from planning.scenarios.queries.names import Names
from solver.edits import best_days
from solver.placing import best_places
from solver.plan import Placement
from solver.timetable import Timetable


class Seat(NamedTuple):
    pupil: Pupil
    assistant: Assistant
    days: str


@dataclass(frozen=True)
class Option:
    placements: dict[str, Placement]  # the pupil's first, then those who shift
    seats: list[Seat]  # the same, with names
    extra_m: int
    obstacles: tuple[str, ...] = ()
    is_allowed: bool = True  # by qualification, pin and bars
    is_present: bool = False  # where the pupil is now

    @property
    def key(self) -> str:
        """As `forms.placing.PlaceForm` reads it."""
        return " ".join(f"{id_}-{at.assistant}-{''.join(map(str, at.days))}" for id_, at in self.placements.items())


def seat_of(pupil: str, placement: Placement, names: Names) -> Seat:
    return Seat(names.pupil(pupil), names.assistant(placement.assistant), day_names(placement.days))


def best_options(
    timetable: Timetable, pupil: str, pinned: Collection[str], only: str | None, names: Names
) -> list[Option]:
    options = []
    for place in best_places(timetable, pupil, pinned, only):
        placements = {pupil: place.placement} | place.shifts
        options.append(Option(placements, [seat_of(*item, names) for item in placements.items()], place.extra_m))
    return options


def option_for_each_assistant(timetable: Timetable, pupil: str, names: Names) -> list[Option]:
    """Her best days if nobody shifts, and the rules that they break. Those who may teach the pupil come first."""
    rest = timetable.changed(taken_out := timetable.taken_out(pupil))
    saving_m, terms = -timetable.extra_m(taken_out), timetable.problem.pupil_by_id[pupil]
    options = []
    for assistant in timetable.problem.assistants:
        if placement := best_days(rest, pupil, assistant.id):
            change, is_allowed = rest.reseated({pupil: placement}), terms.allows(assistant)
            # Her hours are beside the point if she may not teach the pupil at all.
            faults = [fault for fault in rest.new_faults(change) if is_allowed or fault.pupil]
            options.append(
                Option(
                    {pupil: placement},
                    [seat_of(pupil, placement, names)],
                    rest.extra_m(change) - saving_m,
                    tuple(describe_fault(fault, names) for fault in faults),
                    is_allowed,
                    placement == timetable.placement(pupil),
                )
            )
    return sorted(options, key=lambda option: (not option.is_allowed, option.extra_m))
