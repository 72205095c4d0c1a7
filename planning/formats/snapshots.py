"""What a snapshot stores: a scenario's terms as JSON, and its distances as bytes.

The JSON has a key for each field of `FrozenTerms` and of the solver's types in it. So renaming one takes a migration.
"""

import hashlib
import json
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import ConfigDict, TypeAdapter, with_config

from planning.geo.estimate import driving_estimate_s
from solver.clock import Clock, TravelMode
from solver.problem import Matrix, Problem, SolverAssistant, SolverPupil


def support_id(pupil_pk: int, number: int = 0) -> str:
    """The id by which plans and the solver know a support: "12" for the first of pupil 12, then "12.1"."""
    return f"{pupil_pk}.{number}" if number else str(pupil_pk)


def pupil_pk_of(id_: int | str) -> int:
    return int(str(id_).partition(".")[0])


def support_number_of(id_: str) -> int:
    return int(id_.partition(".")[2] or 0)


def count_children(support_ids: Iterable[str]) -> int:
    return len(set(map(pupil_pk_of, support_ids)))


class FrozenPlace(NamedTuple):
    """A row of the distance table."""

    kind: str  # "assistant" or "school"
    id: int
    lat: float | None
    lon: float | None


class GroupMember(NamedTuple):
    """One of the supports that a visit serves."""

    id: str
    skill: str | None  # None once the pupil is erased

    @property
    def pupil_pk(self) -> int:
        return pupil_pk_of(self.id)

    @property
    def number(self) -> int:
        return support_number_of(self.id)

    @property
    def need_pk(self) -> int | None:
        return int(self.skill.partition("/")[2]) if self.skill else None


class FrozenTeams(NamedTuple):
    of_places: tuple[int | None, ...] = ()  # the team of each home and school, by row; empty without teams
    are_crossed: bool = False

    def of(self, place: int) -> int | None:
        return self.of_places[place] if self.of_places else None

    def limit_of(self, place: int) -> int | None:
        """The team to which plans keep this home or school."""
        return None if self.are_crossed else self.of(place)

    def keep_apart(self, assistant: SolverAssistant, pupil: SolverPupil) -> bool:
        teams = self.limit_of(assistant.home), self.limit_of(pupil.school)
        return None not in teams and teams[0] != teams[1] and pupil.pinned_ta != assistant.id


@with_config(ConfigDict(extra="forbid", arbitrary_types_allowed=True, hide_input_in_errors=True))
@dataclass(frozen=True)
class FrozenTerms:
    """A scenario in the solver's words, with ids for names and without distances."""

    days: int
    min_day_gap: int
    parts_per_hour: int
    assistants: tuple[SolverAssistant, ...]
    pupils: tuple[SolverPupil, ...]
    clock: Clock | None  # a car's driving times are in the distance table, or follow from its metres
    places: tuple[FrozenPlace, ...]
    no_priority: frozenset[str]  # pupils who get no priority even when they are in the timetable
    groups: dict[str, tuple[GroupMember, ...]]
    teams: FrozenTeams

    @property
    def problem(self) -> Problem:
        """The problem before `with_distances` and `within_teams` complete it."""
        return Problem(
            self.days,
            self.min_day_gap,
            np.empty((0, 0), np.int32),
            self.assistants,
            self.pupils,
            locations=tuple(
                {} if lat is None or lon is None else {"lat": lat, "lon": lon} for *_, lat, lon in self.places
            ),
            clock=self.clock,
            parts_per_hour=self.parts_per_hour,
        )


terms_from_json = TypeAdapter(FrozenTerms).validate_python
# A run fills in these fields of a pupil from the plan that it starts from.
_NOT_STORED = {"current_ta", "current_days", "current_week", "current_starts_s", "current_lengths", "mixed_current_tas"}


def terms_to_json(terms: FrozenTerms) -> dict[str, Any]:
    return json.loads(json.dumps(terms, default=_plain))


def snapshot_digest(terms: FrozenTerms, table_digest: str, sources: Mapping[str, Any]) -> str:
    content = json.dumps([terms, table_digest, sources], default=_plain, sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()


def _plain(value: Any) -> Any:
    """A set or dataclass as JSON can hold it. Sets are sorted, so that the same terms give the same digest."""
    if isinstance(value, frozenset):
        return sorted(value)
    return {name: getattr(value, name) for name in value.__dataclass_fields__ if name not in _NOT_STORED}


def pack_matrix(matrix: Matrix) -> bytes:
    return zlib.compress(matrix.astype("<i4").tobytes(), level=1)


def unpack_matrix(packed: bytes | memoryview, size: int) -> Matrix:
    """A matrix with rows of `size` cells."""
    return np.frombuffer(zlib.decompress(packed), "<i4").reshape(-1 if size else 0, size).astype(np.int32)


def with_distances(problem: Problem, metres: Matrix, seconds: Matrix | None) -> Problem:
    """If `seconds` is None, a clock gets driving times that are estimated from the metres."""
    if problem.clock is None:
        return replace(problem, distances_m=metres)
    travel = TravelMode(durations_s=driving_estimate_s(metres) if seconds is None else seconds)
    return replace(problem, distances_m=metres, clock=replace(problem.clock, travel=travel))


def within_teams(problem: Problem, teams: FrozenTeams) -> Problem:
    """Bar other teams' assistants from each pupil, except from a pupil who has a fixed assistant or was erased."""
    staff = defaultdict(set)
    for assistant in problem.assistants:
        if (team := teams.limit_of(assistant.home)) is not None:
            staff[team].add(assistant.id)
    if not staff:
        return problem
    in_teams = frozenset().union(*staff.values())
    outsiders = {team: in_teams - staff[team] for team in set(teams.of_places) if team is not None}

    def limited(pupil: SolverPupil) -> SolverPupil:
        if (team := teams.of(pupil.school)) is None or pupil.pinned_ta or pupil.skill is None:
            return pupil
        return replace(pupil, barred_tas=pupil.barred_tas | outsiders[team] if pupil.barred_tas else outsiders[team])

    return replace(problem, pupils=tuple(map(limited, problem.pupils)))


def without_people(
    stored: dict[str, Any], assistant_ids: Collection[int], pupil_ids: Collection[int]
) -> dict[str, Any]:
    """Erase these people's homes, needs and rules, and the rules of their groups. What km and hours rest on stays."""
    terms = terms_from_json(stored)
    ids = {pupil.id for pupil in terms.pupils if pupil_pk_of(pupil.id) in pupil_ids}
    ids |= {id_ for id_, members in terms.groups.items() if any(one.pupil_pk in pupil_ids for one in members)}
    places = tuple(
        place._replace(lat=None, lon=None) if place.kind == "assistant" and place.id in assistant_ids else place
        for place in terms.places
    )
    groups = {
        id_: tuple(GroupMember(one.id, None) if one.pupil_pk in pupil_ids else one for one in members)
        for id_, members in terms.groups.items()
    }
    pupils = tuple(_blanked(pupil) if pupil.id in ids else pupil for pupil in terms.pupils)
    blanked = replace(terms, places=places, groups=groups, pupils=pupils, no_priority=terms.no_priority - ids)
    return stored if blanked == terms else terms_to_json(blanked)


def _blanked(pupil: SolverPupil) -> SolverPupil:
    kept = "id", "school", "visits", "hours", "duration_s", "every_other_week", "persons", "children"
    lengths = tuple(length._replace(windows=None) for length in pupil.lengths)
    return SolverPupil(**{name: getattr(pupil, name) for name in kept}, lengths=lengths)
