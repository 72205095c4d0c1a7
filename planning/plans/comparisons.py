"""Two plans side by side, as in Table 5 of the paper. Every page, report and command takes its figures from here.

Comparing two plans on one set of distances, so that a difference in km is a difference between the plans.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from django.utils.translation import ngettext

from planning.formats.numbers import apportion
from planning.formats.snapshots import count_children
from planning.models import Assistant, Plan, Snapshot
from planning.places.distances import measure
from planning.places.positions import all_places
from planning.plans.savings import PRINTED_M, Saving, Tariff
from planning.scenarios.names import Names
from planning.scenarios.snapshots import Frozen, problem_of, thaw
from solver.plan import Route, placements
from solver.problem import Matrix, Problem
from solver.studies.figures import Figures, Workload, drives_more, figures_of, must_move, workloads


class SameDistances(NamedTuple):
    """Two snapshots' problems, each with its own terms and rows, on one set of distances."""

    first: Problem
    second: Problem
    sources: dict[str, Any]
    # Whether a plan's km here differ from those on its own page, which the reader must be told.
    is_recosted: bool


@dataclass(frozen=True)
class CostedPlan:
    """Routes on the terms for which they were made. It counts children: a group is several, two supports are one."""

    frozen: Frozen
    routes: Sequence[Route]

    @classmethod
    def of(cls, snapshot: Snapshot, routes: Sequence[Route], recosted: Problem | None = None) -> "CostedPlan":
        frozen = thaw(snapshot)
        return cls(frozen._replace(problem=recosted or frozen.problem), routes)

    @property
    def problem(self) -> Problem:
        return self.frozen.problem

    @cached_property
    def assistants(self) -> dict[str, str]:
        """By the id of each support that is served, also of those in a group."""
        found = {id_: place.assistant for id_, place in placements(self.routes).items()}
        groups = self.frozen.groups.items()
        return found | {member.id: found[id_] for id_, members in groups if id_ in found for member in members}

    @cached_property
    def figures(self) -> Figures:
        return replace(figures_of(self.problem, self.routes, self._workloads), pupils=count_children(self.assistants))

    @cached_property
    def workloads(self) -> dict[str, Workload]:
        """By assistant, with the metres rounded so that the printed lines add up to the printed total."""
        shown_m = apportion([load.distance_m for load in self._workloads.values()], PRINTED_M)
        return {
            id_: load._replace(distance_m=int(metres), pupils=frozenset(map(str, self.frozen.pupil_pks(load.pupils))))
            for (id_, load), metres in zip(self._workloads.items(), shown_m, strict=True)
        }

    def drives_more_than(self, earlier: "CostedPlan", assistant: str) -> bool:
        return drives_more(*(plan._workloads.get(assistant, Workload()) for plan in (earlier, self)))

    @cached_property
    def _workloads(self) -> dict[str, Workload]:
        return workloads(self.problem, self.routes)


def known_routes(guessed: Sequence[Route], other: Sequence[Route]) -> tuple[Route, ...]:
    """Better days save nothing against days that were made up: whoever keeps her pupils gets the other plan's week."""
    old, new = ({(one.assistant, pupil) for one in routes for pupil in one.pupils} for routes in (guessed, other))
    changed = {assistant for assistant, _pupil in old ^ new}
    kept = (route for route in other if route.assistant not in changed)
    return (*(route for route in guessed if route.assistant in changed), *kept)


def label_of(assistant: Assistant) -> str:
    """With her code, as on the maps, because two assistants may have one name."""
    return f"{assistant.code} {assistant.name}".strip()


class AssistantRow(NamedTuple):
    assistant: Assistant
    before: Workload
    after: Workload
    drives_more: bool

    @property
    def label(self) -> str:
        return label_of(self.assistant)

    @property
    def kept(self) -> int:
        return len(self.before.pupils & self.after.pupils)

    @property
    def extra_m(self) -> int:
        return self.after.distance_m - self.before.distance_m

    @property
    def extra_share(self) -> float | None:
        return self.extra_m / self.before.distance_m if self.before.distance_m else None


@dataclass(frozen=True)
class Comparison:
    """Both plans are on the same distances. `services.comparisons.compare` makes one."""

    earlier: CostedPlan
    later: CostedPlan
    same: SameDistances
    tariff: Tariff
    names: Names

    @property
    def before(self) -> Figures:
        return self.earlier.figures

    @property
    def after(self) -> Figures:
        return self.later.figures

    @cached_property
    def saving(self) -> Saving:
        return Saving(self.before, self.after, self.tariff)

    @cached_property
    def rows(self) -> list[AssistantRow]:
        before, after = self.earlier.workloads, self.later.workloads
        return [
            AssistantRow(
                self.names.assistant(id_),
                before.get(id_, Workload()),
                after.get(id_, Workload()),
                self.later.drives_more_than(self.earlier, id_),
            )
            for id_ in after | before
        ]

    @cached_property
    def moved(self) -> set[str]:
        """The ids of the supports that change assistant."""
        before = self.earlier.assistants
        return {id_ for id_, assistant in self.later.assistants.items() if before.get(id_, assistant) != assistant}

    @cached_property
    def forced(self) -> set[str]:
        """Those of them that had to."""
        problem, id_of = self.later.problem, self.later.frozen.id_of
        return {id_ for id_ in self.moved if must_move(problem, id_of(id_), self.earlier.assistants[id_])}

    @property
    def moves(self) -> int:
        return count_children(self.moved)

    @property
    def forced_note(self) -> str:
        count = count_children(self.forced)
        text = ngettext(
            "%(count)s pupil has to change, because the assistant has left or may no longer teach the pupil.",
            "%(count)s pupils have to change, because their assistant has left or may no longer teach them.",
            count,
        )
        return text % {"count": count} if count else ""

    @property
    def kept(self) -> int:
        return len(set[str]().union(*(row.before.pupils & row.after.pupils for row in self.rows)))

    @property
    def driving_more(self) -> int:
        return sum(self.later.drives_more_than(self.earlier, id_) for id_ in self.later.problem.assistant_by_id)

    @property
    def extra_share(self) -> float | None:
        return None if self.saving.share is None else -float(self.saving.share)


_Key = tuple[str, int]


class _PlaceDistances(NamedTuple):
    rows: dict[_Key, int]
    metres: Matrix
    sources: dict[str, Any]


def compare(before: Plan, after: Plan, names: Names | None = None) -> Comparison:
    same = on_same_distances(before.snapshot, after.snapshot)
    is_alike = before.snapshot_id == after.snapshot_id
    old, new = (
        known_routes(one.routes, other.routes) if is_alike and one.has_guessed_days else one.routes
        for one, other in ((before, after), (after, before))
    )
    plans = CostedPlan.of(before.snapshot, old, same.first), CostedPlan.of(after.snapshot, new, same.second)
    return Comparison(*plans, same, Tariff.today(), names or Names())


def on_same_distances(first: Snapshot, second: Snapshot) -> SameDistances:
    """Their own distances if they agree; else those of the newer one if it has every place; else today's."""
    # Distances that an outage left half estimated count as the older ones.
    older, newer = sorted((first, second), key=lambda snapshot: (not snapshot.sources.get("incomplete"), snapshot.pk))
    common = _table_of(newer)
    if first.distances_id == second.distances_id or _moved_to(common, older) is problem_of(older):
        return SameDistances(problem_of(first), problem_of(second), common.sources, is_recosted=False)
    if not (places := _table_of(older).rows.keys()) <= common.rows.keys():
        common = _today(places | common.rows.keys())
    return SameDistances(_moved_to(common, first), _moved_to(common, second), common.sources, is_recosted=True)


def _table_of(snapshot: Snapshot) -> _PlaceDistances:
    frozen = thaw(snapshot)
    rows = {(place.kind, place.id): row for row, place in enumerate(frozen.places)}
    return _PlaceDistances(rows, frozen.problem.distances_m, snapshot.sources)


def _today(keys: set[_Key]) -> _PlaceDistances:
    places = [place for place in all_places() if (place.kind, place.pk) in keys and place.point]
    metres, _, sources = measure(places)
    return _PlaceDistances({(place.kind, place.pk): row for row, place in enumerate(places)}, metres, sources)


def _moved_to(table: _PlaceDistances, snapshot: Snapshot) -> Problem:
    """A place that the table lacks, such as an erased home, keeps the snapshot's own distances."""
    problem = problem_of(snapshot)
    shared = {row: table.rows[key] for key, row in _table_of(snapshot).rows.items() if key in table.rows}
    here, there = np.array(list(shared), int), np.array(list(shared.values()), int)
    metres = problem.distances_m.copy()
    metres[np.ix_(here, here)] = table.metres[np.ix_(there, there)]
    return problem if np.array_equal(metres, problem.distances_m) else replace(problem, distances_m=metres)
