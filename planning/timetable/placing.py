"""Where a pupil could go, and what stands in the way elsewhere, with names."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from heapq import nsmallest
from typing import NamedTuple

from planning.models import Assistant
from planning.plans.faults import describe_fault, describe_visits
from planning.scenarios.names import Names
from planning.scenarios.snapshots import Frozen
from solver.edits import best_days
from solver.placing import best_places
from solver.plan import Placement
from solver.timetable import NewWeeks, Timetable

_NEAREST_ASSISTANTS = 40


class NamedPlace(NamedTuple):
    pupil: str
    assistant: Assistant
    days: str  # with the starts


@dataclass(frozen=True)
class PlaceOption:
    placements: dict[str, Placement]  # the pupil's first, then those who shift
    places: list[NamedPlace]  # the same, with names
    extra_m: int
    obstacles: tuple[str, ...] = ()
    is_allowed: bool = True  # by qualification, fixed assistant and bars
    is_present: bool = False  # where the pupil is now

    @property
    def key(self) -> str:
        """The placements as `forms.PlacementsForm` reads them."""
        return " ".join(f"{id_}-{at.assistant}-{''.join(map(str, at.days))}" for id_, at in self.placements.items())


@dataclass(frozen=True)
class PlaceFinder:
    frozen: Frozen
    timetable: Timetable
    pupil: str
    names: Names

    @property
    def now(self) -> NamedPlace | None:
        return self._named(self.pupil, {}) if self.pupil in self.timetable.teachers else None

    def staying(self) -> list[PlaceOption]:
        """The pupil's present days with new lengths or group, if that breaks no rule."""
        if (placement := self.timetable.placement(self.pupil)) is None:
            return []
        change = self.timetable.reseated({self.pupil: placement})
        option = PlaceOption({self.pupil: placement}, [self._named(self.pupil, change)], self.timetable.extra_m(change))
        return [] if self._rest.new_faults(change) else [option]

    def best_options(self, unmovable: Collection[str], only: str | None) -> list[PlaceOption]:
        """The best places. The best one that shifts nobody is first, whatever km the others would save."""
        options = []
        fixed = {*unmovable, *filter(self.names.hides, self.timetable.teachers)}
        for place in best_places(self.timetable, self.pupil, fixed, only):
            placements = {self.pupil: place.placement} | place.shifts
            change = self.timetable.reseated(placements)
            options.append(PlaceOption(placements, [self._named(id_, change) for id_ in placements], place.extra_m))
        quiet = next((option for option in options if len(option.placements) == 1), None)
        return sorted(options, key=lambda option: option is not quiet)

    def option_for_each_assistant(self) -> list[PlaceOption]:
        """The nearest assistants' best days if nobody shifts, and the rules that break. Allowed ones are first."""
        timetable, pupil = self.timetable, self.pupil
        rest, terms = self._rest, timetable.problem.pupil_by_id[pupil]
        options, to_school_m = [], timetable.problem.distances_m[:, terms.school]
        for assistant in nsmallest(
            _NEAREST_ASSISTANTS, timetable.problem.assistants, lambda one: to_school_m[one.home]
        ):
            if placement := best_days(rest, pupil, assistant.id):
                change, is_allowed = timetable.reseated({pupil: placement}), terms.allows(assistant)
                # Hours and times are beside the point if the assistant may not teach the pupil at all.
                faults = rest.new_faults({assistant.id: change[assistant.id]})
                faults = [fault for fault in faults if is_allowed or (fault.pupil and fault.day is None)]
                options.append(
                    PlaceOption(
                        {pupil: placement},
                        [self._named(pupil, change)],
                        timetable.extra_m(change),
                        tuple(describe_fault(fault, self.names, self.frozen) for fault in faults),
                        is_allowed,
                        placement == timetable.placement(pupil),
                    )
                )
        return sorted(options, key=lambda option: (not option.is_allowed, option.extra_m))

    @cached_property
    def _rest(self) -> Timetable:
        return self.timetable.changed(self.timetable.taken_out(self.pupil))

    def _named(self, pupil: str, change: NewWeeks) -> NamedPlace:
        visits = self.timetable.visits(pupil, change)
        label, assistant = self.names.label(self.frozen, pupil), self.names.assistant(visits[0][0])
        return NamedPlace(label, assistant, describe_visits(visits))
