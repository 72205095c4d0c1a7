"""Who may teach a pupil today, and whom he knows."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import Min

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.planned import teachers_in
from planning.agenda.queries.visits import DatedVisit
from planning.models import AssistantTerms, Cover, PupilTerms, RegisteredVisit, Scenario, VisitStatus
from planning.scenarios.queries.terms import skills_by_terms
from solver.problem import Pupil


class _Terms(NamedTuple):
    skills: dict[int, set[str]]  # by assistant
    bars: set[tuple[int, int]]  # pupil, assistant


class Staff:
    """By the scenario as it stands: since the publication someone may have left, qualified or been barred."""

    def __init__(self) -> None:
        self._terms: dict[int, _Terms] = {}

    def allowed(
        self, scenario_id: int, terms: Pupil, visits: Sequence[DatedVisit], among: Iterable[int] | None
    ) -> list[int]:
        skills, bars = self._terms.get(scenario_id) or self._terms.setdefault(scenario_id, _read(scenario_id))
        needed = set(terms.skill.split("+")) if terms.skill else set()
        return [
            id_
            for id_ in sorted(skills if among is None else among)
            if id_ in skills and needed <= skills[id_] and str(id_) not in terms.barred_tas
            if not any((visit.pupil_id, id_) in bars for visit in visits)
        ]


def _read(scenario_id: int) -> _Terms:
    skills = skills_by_terms(Scenario(pk=scenario_id))
    staff = AssistantTerms.objects.filter(scenario=scenario_id).values_list("assistant_id", "pk")
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms__scenario=scenario_id)
    return _Terms({id_: skills[pk] for id_, pk in staff}, set(bars.values_list("pupilterms__pupil_id", "assistant_id")))


class Acquaintances:
    """Since when each of these pupils has had an assistant: by a published plan, as a stand-in, or in the register."""

    def __init__(self, agenda: Agenda, pupil_ids: Collection[int]) -> None:
        self._since: dict[int | None, dict[int, date]] = defaultdict(dict)
        for version in agenda.timeline.since(date.min):
            teachers = teachers_in(version)
            for pupil_id in pupil_ids:
                for assistant_id in teachers.get(pupil_id, ()):
                    self._note(pupil_id, assistant_id, version.starts_on)
        for rows in (Cover.objects.exclude(assistant=None), RegisteredVisit.objects.exclude(status=VisitStatus.MISSED)):
            pairs = rows.filter(pupil__in=pupil_ids).values_list("pupil_id", "assistant_id").annotate(Min("day"))
            for pupil_id, assistant_id, day in pairs:
                self._note(pupil_id, assistant_id, day + date.resolution)

    def add(self, visits: Sequence[DatedVisit], assistant_id: int, day: date) -> None:
        for visit in visits:
            self._note(visit.pupil_id, assistant_id, day + date.resolution)

    def of(self, visits: Sequence[DatedVisit], day: date) -> set[int]:
        """Those whom all of these pupils know on that day."""
        known = ({id_ for id_, since in self._since[visit.pupil_id].items() if since <= day} for visit in visits)
        usual = {visits[0].own_assistant_id} if visits[0].own_assistant_id else set()
        return set.intersection(*known) | usual

    def _note(self, pupil_id: int | None, assistant_id: int, day: date) -> None:
        self._since[pupil_id][assistant_id] = min(day, self._since[pupil_id].get(assistant_id, day))
