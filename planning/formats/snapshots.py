"""A problem to and from the JSON and bytes that a snapshot stores. Stored rows must stay readable: only add keys.

The id by which snapshots, plans and the solver know a support.

Teams in a snapshot, and what they mean for its problem.
"""

import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from planning.geo.estimate import driving_estimate_s
from solver.clock import Clock, Lunch, Meeting, TravelMode
from solver.problem import Assistant, Matrix, Problem, Pupil, VisitLength


def support_id(pupil_pk: int, number: int = 0) -> str:
    """A pupil's first support has his own id, as in plans from when he could have only one."""
    return f"{pupil_pk}.{number}" if number else str(pupil_pk)


def pupil_pk_of(id_: int | str) -> int:
    return int(str(id_).partition(".")[0])


def count_children(support_ids: Iterable[str]) -> int:
    return len(set(map(pupil_pk_of, support_ids)))


def support_number_of(id_: str) -> int:
    return int(id_.partition(".")[2] or 0)


class FrozenTeams(NamedTuple):
    of_places: tuple[int | None, ...] = ()  # the team of each home and school, by row; empty without teams
    are_crossed: bool = False

    def of(self, place: int) -> int | None:
        return self.of_places[place] if self.of_places else None

    def limit_of(self, place: int) -> int | None:
        """The team to which plans keep this home or school."""
        return None if self.are_crossed else self.of(place)

    def keep_apart(self, assistant: Assistant, pupil: Pupil) -> bool:
        hers, his = self.limit_of(assistant.home), self.limit_of(pupil.school)
        return None not in (hers, his) and hers != his and pupil.pinned_ta != assistant.id


def within_teams(problem: Problem, teams: FrozenTeams) -> Problem:
    """Each pupil bars the assistants of other teams than his school's, unless he has a fixed one or was erased."""
    staff = defaultdict(set)
    for assistant in problem.assistants:
        if (team := teams.limit_of(assistant.home)) is not None:
            staff[team].add(assistant.id)
    if not staff:
        return problem
    in_teams = frozenset().union(*staff.values())
    outsiders = {team: in_teams - staff[team] for team in set(teams.of_places) if team is not None}

    def limited(pupil: Pupil) -> Pupil:
        if (team := teams.of(pupil.school)) is None or pupil.pinned_ta or pupil.skill is None:
            return pupil
        return replace(pupil, barred_tas=pupil.barred_tas | outsiders[team] if pupil.barred_tas else outsiders[team])

    return replace(problem, pupils=tuple(map(limited, problem.pupils)))


class FrozenPlace(NamedTuple):
    """A row of the distance table."""

    kind: str  # "assistant" or "school"
    id: int
    lat: float | None
    lon: float | None


class Member(NamedTuple):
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


class Supports(NamedTuple):
    """What the site knows of the solver's pupils, and the solver does not."""

    no_priority: tuple[str, ...]  # those who get none even when they are in the published plan
    groups: dict[str, tuple[Member, ...]]
    teams: FrozenTeams = FrozenTeams()


def pack_matrix(matrix: Matrix) -> bytes:
    return zlib.compress(matrix.astype("<i4").tobytes(), level=1)


def unpack_matrix(packed: bytes | memoryview, size: int) -> Matrix:
    """Rows of `size` cells."""
    return np.frombuffer(zlib.decompress(packed), "<i4").reshape(-1 if size else 0, size).astype(np.int32)


def terms_to_json(problem: Problem, places: Sequence[FrozenPlace], supports: Supports) -> dict[str, Any]:
    """What the first release did not know is left out where it is not used, so the same terms keep their digest."""
    return {
        "days": problem.days,
        "min_day_gap": problem.min_day_gap,
        "places": [list(place) for place in places],
        "assistants": [
            {
                "id": assistant.id,
                "home": assistant.home,
                "hours": list(assistant.hours),
                "skills": sorted(assistant.skills),
                "max_week_m": assistant.max_week_m,
            }
            | _used(shifts=assistant.shifts, lunch=assistant.lunch, mode=assistant.mode)
            | ({} if assistant.week_hours is None else {"week_hours": assistant.week_hours})
            for assistant in problem.assistants
        ],
        "pupils": [
            {
                "id": pupil.id,
                "school": pupil.school,
                "visits": pupil.visits,
                "hours": pupil.hours,
                "skill": pupil.skill,
                "days": None if pupil.days is None else list(pupil.days),
                "pinned_ta": pupil.pinned_ta,
                "barred_tas": sorted(pupil.barred_tas),
                "priority": pupil.priority,
            }
            | _used(duration_s=pupil.duration_s, windows=pupil.windows, lengths=pupil.lengths)
            | _used(every_other_week=pupil.every_other_week, persons=sorted(pupil.persons))
            | _used(accepted_tas=sorted(pupil.accepted_tas))
            for pupil in problem.pupils
        ],
        "no_priority": list(supports.no_priority),
    } | _used(
        groups=supports.groups,
        teams=supports.teams.of_places and supports.teams,
        parts_per_hour=problem.parts_per_hour > 1 and problem.parts_per_hour,
        clock=problem.clock and _clock_to_json(problem.clock),
    )


def _used(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value}


def _clock_to_json(clock: Clock) -> dict[str, Any]:
    """A car's driving times are in the distance table, or follow from its metres."""
    return {
        "modes": {name: [mode.seconds_per_km, mode.max_leg_m] for name, mode in clock.modes.items()},
        "change_s": clock.change_s,
        "start_step_s": clock.start_step_s,
        "meetings": [
            [
                one.id,
                one.place,
                one.day,
                one.start_s,
                one.duration_s,
                sorted(one.assistants),
                *filter(None, [one.hours]),
            ]
            for one in clock.meetings
        ],
    }


def without_people(terms: dict[str, Any], assistant_ids: Collection[int], pupil_ids: Collection[int]) -> dict[str, Any]:
    """Of these people only what km and hours rest on: no home, no need, no rule of their own or of their group."""
    groups = terms.get("groups", {})
    ids = {row["id"] for row in terms["pupils"] if pupil_pk_of(row["id"]) in pupil_ids}
    ids |= {id_ for id_, members in groups.items() if any(pupil_pk_of(own) in pupil_ids for own, _skill in members)}
    places = [
        place._replace(lat=None, lon=None) if place.kind == "assistant" and place.id in assistant_ids else place
        for place in places_from_json(terms)
    ]
    groups = {
        id_: [[own, None if pupil_pk_of(own) in pupil_ids else skill] for own, skill in members]
        for id_, members in groups.items()
    }
    return (
        terms
        | _used(groups=groups)
        | {
            "places": [list(place) for place in places],
            "pupils": [_blanked(row) if row["id"] in ids else row for row in terms["pupils"]],
            "no_priority": [id_ for id_ in terms["no_priority"] if id_ not in ids],
        }
    )


def _blanked(row: dict[str, Any]) -> dict[str, Any]:
    blank: dict[str, Any] = {"skill": None, "days": None, "pinned_ta": None, "barred_tas": [], "priority": False}
    lengths = [[hours, duration_s, None] for hours, duration_s, _windows in row.get("lengths", ())]
    return (
        {name: value for name, value in row.items() if name not in ("windows", "accepted_tas")}
        | blank
        | _used(lengths=lengths)
    )


def places_from_json(terms: dict[str, Any]) -> tuple[FrozenPlace, ...]:
    return tuple(FrozenPlace(*row) for row in terms["places"])


def groups_from_json(groups: dict[str, Any] | None) -> dict[str, tuple[Member, ...]]:
    return {id_: tuple(Member(*row) for row in rows) for id_, rows in (groups or {}).items()}


def teams_from_json(terms: dict[str, Any]) -> FrozenTeams:
    return FrozenTeams(*_tuples(terms.get("teams", [])))


def problem_from_json(terms: dict[str, Any]) -> Problem:
    """Without distances and the limits of teams: see `with_distances` and `within_teams`."""
    locations = tuple(
        {} if place.lat is None or place.lon is None else {"lat": place.lat, "lon": place.lon}
        for place in places_from_json(terms)
    )
    return Problem(
        terms["days"],
        terms["min_day_gap"],
        np.empty((0, 0), np.int32),
        tuple(Assistant(**_read(row)) for row in terms["assistants"]),
        tuple(Pupil(**_read(row), children=frozenset(row.get("persons", ()))) for row in terms["pupils"]),
        locations=locations,
        clock=_clock_from_json(terms["clock"]) if "clock" in terms else None,
        parts_per_hour=terms.get("parts_per_hour", 1),
    )


def with_distances(problem: Problem, metres: Matrix, seconds: Matrix | None) -> Problem:
    """Without `seconds`, a clock gets driving times that are estimated from the metres."""
    if problem.clock is None:
        return replace(problem, distances_m=metres)
    travel = TravelMode(durations_s=driving_estimate_s(metres) if seconds is None else seconds)
    return replace(problem, distances_m=metres, clock=replace(problem.clock, travel=travel))


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


_READERS: dict[str, Callable[[Any], Any]] = {
    "skills": frozenset,
    "barred_tas": frozenset,
    "accepted_tas": frozenset,
    "persons": frozenset,
    "lunch": lambda lunch: Lunch(*_tuples(lunch)),
    "lengths": lambda lengths: tuple(VisitLength(*length) for length in _tuples(lengths)),
}


def _read(row: dict[str, Any]) -> dict[str, Any]:
    return {name: _READERS.get(name, _tuples)(value) for name, value in row.items()}


def _clock_from_json(stored: dict[str, Any]) -> Clock:
    modes = {name: TravelMode(pace, max_leg_m=most_m) for name, (pace, most_m) in stored["modes"].items()}
    meetings = tuple(
        Meeting(id_, place, day, start_s, duration_s, frozenset(assistants), *hours)
        for id_, place, day, start_s, duration_s, assistants, *hours in stored["meetings"]
    )
    return Clock(TravelMode(), modes, stored["change_s"], stored["start_step_s"], meetings)
