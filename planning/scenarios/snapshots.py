"""Freezing a scenario's terms and distances into a snapshot, and reading a snapshot as the solver's problem."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from planning.formats.snapshots import (
    FrozenPlace,
    FrozenTeams,
    FrozenTerms,
    GroupMember,
    pupil_pk_of,
    snapshot_digest,
    terms_from_json,
    terms_to_json,
    with_distances,
    within_teams,
)
from planning.models import Scenario, Snapshot
from planning.places.distance_tables import drop_unused_tables, read_table, store_table
from planning.places.distances import Measured, measure_for_plans
from planning.scenarios.terms import terms_of
from solver.problem import Matrix, Problem


class Frozen(NamedTuple):
    """A snapshot's terms and distances. Threads share it: read it, never change it."""

    problem: Problem
    places: tuple[FrozenPlace, ...]  # one for each row of the matrices
    seconds: Matrix | None  # driving times, where they are more than estimates
    no_priority: frozenset[str]
    groups: dict[str, tuple[GroupMember, ...]]
    teams: FrozenTeams
    across_teams: Problem  # the same problem, in which teams bar nobody

    @classmethod
    def of(cls, terms: FrozenTerms, metres: Matrix, seconds: Matrix | None) -> "Frozen":
        problem, teams = with_distances(terms.problem, metres, seconds), terms.teams
        return cls(within_teams(problem, teams), terms.places, seconds, terms.no_priority, terms.groups, teams, problem)

    def members_of(self, id_: str) -> tuple[GroupMember, ...]:
        """The supports that one of the solver's pupils stands for."""
        return self.groups.get(id_) or (GroupMember(id_, self.problem.pupil_by_id[id_].skill),)

    def id_of(self, support_id: str) -> str:
        """The solver's id for a support, which is the id of its group if it is in one."""
        groups = (id_ for id_, members in self.groups.items() if any(member.id == support_id for member in members))
        return support_id if support_id in self.problem.pupil_by_id else next(groups, support_id)

    def school_of(self, id_: str) -> int:
        return self.places[self.problem.pupil_by_id[id_].school].id

    def pupil_pks(self, ids: Iterable[str] | None = None) -> set[int]:
        """The children behind these ids, or behind all. A child with several supports counts once."""
        ids = self.problem.pupil_by_id if ids is None else ids
        return {member.pupil_pk for id_ in ids for member in self.members_of(id_)}


@dataclass(frozen=True)
class UnsavedSnapshot:
    """A snapshot of a scenario as it stands now, not yet stored."""

    frozen_terms: FrozenTerms
    measured: Measured

    @cached_property
    def frozen(self) -> Frozen:
        return Frozen.of(self.frozen_terms, self.measured.metres, self.measured.seconds)

    @property
    def problem(self) -> Problem:
        return self.frozen.problem

    @property
    def terms(self) -> dict[str, Any]:
        return terms_to_json(self.frozen_terms)

    @cached_property
    def table_digest(self) -> str:
        digest = hashlib.sha256()
        for matrix in (self.measured.metres, self.measured.seconds):
            if matrix is not None:
                digest.update(np.ascontiguousarray(matrix, "<i4").ravel().data)
        return digest.hexdigest()

    @cached_property
    def digest(self) -> str:
        return snapshot_digest(self.frozen_terms, self.table_digest, self.measured.sources)


def present_of(
    scenario: Scenario, *, fetch: bool = False, go_on: Callable[[float], bool] = lambda share: True
) -> UnsavedSnapshot:
    """Raises ValidationError if the distances cannot be had."""
    problem, places, terms = terms_of(scenario)
    cyclists = [assistant.home for assistant in problem.assistants if assistant.mode]
    return UnsavedSnapshot(terms, measure_for_plans(places, cyclists, fetch=fetch, go_on=go_on))


def store_snapshot(present: UnsavedSnapshot) -> Snapshot:
    if known := Snapshot.objects.defer("terms").filter(digest=present.digest).first():
        return known
    metres, seconds, sources = present.measured
    table = store_table(present.table_digest, present.frozen_terms.places, metres, seconds)
    defaults = {"terms": present.terms, "distances": table, "sources": sources}
    return Snapshot.objects.get_or_create(digest=present.digest, defaults=defaults)[0]


def freeze(scenario: Scenario, *, fetch: bool = False) -> Snapshot:
    return store_snapshot(present_of(scenario, fetch=fetch))


def thaw(snapshot: Snapshot) -> Frozen:
    return _thaw(snapshot.digest)


# A digest names one content for ever.
@lru_cache(maxsize=16)
def _thaw(digest: str) -> Frozen:
    terms, table_digest = Snapshot.objects.values_list("terms", "distances__digest").get(digest=digest)
    return Frozen.of(terms_from_json(terms), *read_table(table_digest))


def problem_of(snapshot: Snapshot) -> Problem:
    return thaw(snapshot).problem


def frozen_ids(kind: str) -> set[int]:
    """The id of each "assistant", "school" or "pupil" that some plan or run names."""
    if kind == "pupil":
        ids: set[str] = set()
        for pupils, groups in Snapshot.objects.values_list("terms__pupils", "terms__groups"):
            ids.update(pupil["id"] for pupil in pupils)
            ids.update(id_ for members in groups.values() for id_, _skill in members)
        return set(map(pupil_pk_of, ids))
    places = (FrozenPlace(*row) for rows in Snapshot.objects.values_list("terms__places", flat=True) for row in rows)
    return {place.id for place in places if place.kind == kind}


def drop_unused_snapshots() -> None:
    Snapshot.objects.filter(plans=None, runs=None).only("pk").delete()
    drop_unused_tables()
