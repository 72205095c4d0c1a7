"""Sort keys that put a planner's own teams first. A pupil belongs to the team of his school."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from planning.models import Absence, Assistant, Enrolment, School, Visit
from planning.permissions import Actor
from planning.scenarios.queries.limits import limit_of
from planning.scenarios.queries.people import own_team_ids

_Row = TypeVar("_Row")


class OwnTeams:
    """Each key is False for what is hers. Without teams all are True, and a sort leaves the order as it is."""

    def __init__(self, actor: Actor) -> None:
        teams, self._is_limited = own_team_ids(actor), limit_of(actor) is not None
        self._assistants = set(Assistant.objects.filter(team__in=teams).values_list("pk", flat=True))
        self._schools = set(School.objects.filter(team__in=teams).values_list("pk", flat=True))
        self._pupils = set(Enrolment.objects.filter(school__team__in=teams).values_list("pupil_id", flat=True))

    def first(self, rows: Iterable[_Row], key: Callable[[_Row], bool]) -> list[_Row]:
        """Hers, then the others, which a limited planner does not get."""
        return sorted((row for row in rows if not (self._is_limited and key(row))), key=key)

    def absence_key(self, absence: Absence) -> bool:
        is_hers = absence.assistant_id in self._assistants or absence.pupil_id in self._pupils
        return not is_hers and self.school_key(absence.school_id)

    def visit_key(self, visit: Visit) -> bool:
        return visit.assistant_id not in self._assistants and self.school_key(visit.school_id)

    def assistant_key(self, assistant_id: int) -> bool:
        return assistant_id not in self._assistants

    def school_key(self, school_id: int | None) -> bool:
        return school_id not in self._schools
