"""Teams in a snapshot, and what they mean for its problem."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from solver.problem import Assistant, Problem, Pupil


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
