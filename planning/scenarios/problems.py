"""Snapshots as the solver's problems. A digest names one content for ever, so these are cached by it."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from planning.formats.snapshots import (
    FrozenPlace,
    FrozenTeams,
    Member,
    Supports,
    groups_from_json,
    places_from_json,
    problem_from_json,
    pupil_pk_of,
    teams_from_json,
    with_distances,
    within_teams,
)
from planning.models import Snapshot
from planning.places.distance_tables import read_table
from solver.problem import Matrix, Problem


class Frozen(NamedTuple):
    """Shared between threads: read it, never change it."""

    problem: Problem
    places: tuple[FrozenPlace, ...]  # one for each row of the matrices
    seconds: Matrix | None  # driving times, where they are more than estimates
    no_priority: frozenset[str]
    groups: dict[str, tuple[Member, ...]]
    teams: FrozenTeams
    across_teams: Problem  # in which teams bar nobody

    @classmethod
    def of(
        cls, problem: Problem, places: tuple[FrozenPlace, ...], seconds: Matrix | None, supports: Supports
    ) -> "Frozen":
        no_priority, groups, teams = supports
        return cls(within_teams(problem, teams), places, seconds, frozenset(no_priority), groups, teams, problem)

    def members_of(self, id_: str) -> tuple[Member, ...]:
        """The supports that one of the solver's pupils stands for."""
        return self.groups.get(id_) or (Member(id_, self.problem.pupil_by_id[id_].skill),)

    def id_of(self, support_id: str) -> str:
        """That of the support's group, if it is in one."""
        groups = (id_ for id_, members in self.groups.items() if any(member.id == support_id for member in members))
        return support_id if support_id in self.problem.pupil_by_id else next(groups, support_id)

    def school_of(self, id_: str) -> int:
        return self.places[self.problem.pupil_by_id[id_].school].id

    def pupil_pks(self, ids: Iterable[str] | None = None) -> set[int]:
        """The children behind these ids, or behind all. One with several supports counts once."""
        ids = self.problem.pupil_by_id if ids is None else ids
        return {member.pupil_pk for id_ in ids for member in self.members_of(id_)}


def thaw(snapshot: Snapshot) -> Frozen:
    return _thaw(snapshot.digest)


def problem_of(snapshot: Snapshot) -> Problem:
    return thaw(snapshot).problem


def frozen_ids(kind: str) -> set[int]:
    """Each "assistant", "school" or "pupil" that some plan or run names."""
    if kind == "pupil":
        ids: set[str] = set()
        for rows, groups in Snapshot.objects.values_list("terms__pupils", "terms__groups"):
            ids.update(row["id"] for row in rows)
            ids.update(member.id for members in groups_from_json(groups).values() for member in members)
        return set(map(pupil_pk_of, ids))
    places = (FrozenPlace(*row) for rows in Snapshot.objects.values_list("terms__places", flat=True) for row in rows)
    return {place.id for place in places if place.kind == kind}


@lru_cache(maxsize=16)
def _thaw(digest: str) -> Frozen:
    terms, table_digest = Snapshot.objects.values_list("terms", "distances__digest").get(digest=digest)
    metres, seconds = read_table(table_digest)
    supports = Supports(terms["no_priority"], groups_from_json(terms.get("groups")), teams_from_json(terms))
    problem = with_distances(problem_from_json(terms), metres, seconds)
    return Frozen.of(problem, places_from_json(terms), seconds, supports)
