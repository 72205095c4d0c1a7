"""What happens on dates: the published plans, less holidays and absences, plus cover, catch-ups and the register."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property

from django.db.models import Q

from planning.agenda.queries import facts
from planning.agenda.queries.calendar import days_from, holidays_between
from planning.agenda.queries.facts import SupportDates
from planning.agenda.queries.planned import Fortnight, PlannedDate, PlannedMeeting, fortnight_of
from planning.agenda.queries.visits import DatedVisit
from planning.models import Cause, Institute, VisitStatus
from planning.models.week import DAYS
from planning.plans.queries.published import Timeline

_NOTHING = PlannedDate()


class Agenda:
    """The visits from `first` to `last`, both included. The facts are read once, in a fixed number of queries.

    Given an assistant, a pupil or a school, it holds only their visits, and is quick however long the stretch.
    An assistant's are those that she gives, and those of hers that a colleague covers.
    """

    def __init__(
        self,
        first: date,
        last: date,
        *,
        assistant_id: int | None = None,
        pupil_id: int | None = None,
        school_id: int | None = None,
        timeline: Timeline | None = None,
    ) -> None:
        self.first, self.last, self.timeline = first, last, timeline or Timeline()
        self._only = assistant_id, pupil_id, school_id
        self.institute, self.holidays = Institute.load(), holidays_between(first, last)
        self.versions = {day: self.timeline.on(day) for day in days_from(first, last)}
        bells = self.institute.bells
        fortnights = {version: fortnight_of(version, bells) for version in set(self.versions.values()) if version}
        self.fortnights = {day: fortnights[version] for day, version in self.versions.items() if version}
        # What the version in force has on each school day, before any other fact.
        self.planned = {
            day: fortnight.on(day)
            for day, fortnight in self.fortnights.items()
            if day.weekday() < DAYS and day not in self.holidays
        }
        self.absences = facts.Absences(first, last, self.institute)
        self.decisions = facts.decisions_between(first, last)
        self.catch_ups = facts.catch_ups_between(first, last)
        self._dates, self._erased = facts.support_dates(), facts.erased_pupils()
        self._indexes: dict[tuple[str, date], dict[int | None, list[DatedVisit]]] = {}

    def visits(self) -> Iterator[DatedVisit]:
        """By date and start. Cancelled ones too: see `takes_place`."""
        for day in self.versions:
            yield from self.visits_on(day)

    def visits_on(self, day: date) -> list[DatedVisit]:
        assistant_id, pupil_id, school_id = self._only
        if assistant_id is not None:
            return self.visits_of(assistant_id, day)
        if pupil_id is not None:
            return self.visits_to(pupil_id, day)
        planned = self.planned_on(day)
        if school_id is None:
            return self._settled(day, [*planned.visits.values(), *self._stored(day)])
        found = self._settled(day, [*planned.by_school.get(school_id, ()), *self._stored(day)])
        return [visit for visit in found if visit.school_id == school_id]

    def visits_of(self, assistant_id: int, day: date) -> list[DatedVisit]:
        planned, stored = self.planned_on(day).by_assistant, self._stored_by("assistant_id", day)
        found = self._settled(day, [*planned.get(assistant_id, ()), *stored.get(assistant_id, ())])
        return [visit for visit in found if assistant_id in (visit.assistant_id, visit.own_assistant_id)]

    def visits_to(self, pupil_id: int, day: date) -> list[DatedVisit]:
        planned, stored = self.planned_on(day).by_pupil, self._stored_by("pupil_id", day)
        return self._settled(day, [*planned.get(pupil_id, ()), *stored.get(pupil_id, ())])

    def meetings_of(self, assistant_id: int, day: date) -> list[PlannedMeeting]:
        away = self.absences.of_assistant.get(assistant_id, ())
        meetings = self.planned_on(day).meetings.get(assistant_id, ())
        return [one for one in meetings if not self.absences.during(away, day, one.school_id, one.start, one.end)]

    def planned_on(self, day: date) -> PlannedDate:
        return self.planned.get(day, _NOTHING)

    def is_school_day(self, day: date) -> bool:
        return day in self.planned

    def arranged_on(self, day: date) -> list[DatedVisit]:
        """Cover and catch-ups as they were chosen; `settle` says what becomes of them."""
        covered = (decision.visit for decision in self.decisions.get(day, {}).values() if decision.has_stand_in)
        return [*covered, *self.catch_ups.get(day, {}).values()]

    def snapshot_id_of(self, assistant_id: int, day: date) -> int | None:
        """That which was stored with her cover, if she is a replacement."""
        hers = (each for each in self.decisions.get(day, {}).values() if each.visit.assistant_id == assistant_id)
        return max((each.snapshot_id for each in hers if each.snapshot_id), default=None)

    def dates_of(self, day: date, pupil_id: int | None, support: int) -> SupportDates | None:
        """The support's own dates in the scenario that is in force, if it has any."""
        version = self.versions[day]
        return self._dates.get((version.scenario_id, pupil_id, support)) if version and self._dates else None

    def runs_on(self, day: date, pupil_id: int | None, support: int) -> bool:
        """Whether the support has started, and has neither stopped nor been erased."""
        dates = self.dates_of(day, pupil_id, support)
        return day < self._erased.get(pupil_id, date.max) and (dates is None or dates.runs_on(day))

    def settle(self, day: date, key: str) -> DatedVisit | None:
        """What becomes of one visit. The register wins over all else, and cover over the plan."""
        visit = self.planned_on(day).visits.get(key)
        if entry := self._registered.get(day, {}).get(key):
            return self._as_registered(entry, visit)
        if not self.is_school_day(day):
            return None
        decision = self.decisions.get(day, {}).get(key)
        if visit:
            visit = DatedVisit(day, *visit[1:])
        elif visit := self.catch_ups.get(day, {}).get(key):
            visit = visit._replace(need_id=self._need_of(visit), own_assistant_id=visit.assistant_id)
        if decision and decision.has_stand_in:
            owed, own = (visit.owed_minutes, visit.own_assistant_id) if visit else (0, None)
            need_id = self._need_of(decision.visit)
            visit = decision.visit._replace(need_id=need_id, owed_minutes=owed, own_assistant_id=own)
        if visit is None or not self.runs_on(day, visit.pupil_id, visit.support):
            return None
        if hindrance := self._hindrance(visit):
            is_decided = decision is not None and not decision.has_stand_in
            cause, absence_id = hindrance
            return visit._replace(
                status=VisitStatus.CANCELLED, cause=cause, absence_id=absence_id, is_decided=is_decided
            )
        return visit

    @cached_property
    def _registered(self) -> dict[date, dict[str, DatedVisit]]:
        return facts.registered_where(*self._register_conditions())

    def _register_conditions(self) -> list[Q]:
        assistant_id, pupil_id, school_id = self._only
        dates = Q(day__range=(self.first, self.last))
        if pupil_id is not None:
            return [dates & Q(pupil_id=pupil_id)]
        if assistant_id is None and school_id is None:
            return [dates]
        # A visit that the plan or a decision has here may be in the register under another assistant or school.
        pupils = {
            visit.pupil_id
            for day in self.versions
            for visit in (
                *self.planned_on(day).by_assistant.get(assistant_id or 0, ()),
                *self.planned_on(day).by_school.get(school_id or 0, ()),
                *(
                    v
                    for v in self.arranged_on(day)
                    if v.assistant_id == (assistant_id or 0) or v.school_id == school_id
                ),
            )
        }
        own = Q(school_id=school_id) if assistant_id is None else Q(assistant_id=assistant_id)
        return [(dates & own) | (dates & Q(pupil_id__in=pupils))]

    def _stored(self, day: date) -> list[DatedVisit]:
        return [*self.arranged_on(day), *self._registered.get(day, {}).values()]

    def _stored_by(self, field: str, day: date) -> dict[int | None, list[DatedVisit]]:
        if (field, day) not in self._indexes:
            index = self._indexes[field, day] = {}
            for visit in self._stored(day):
                index.setdefault(getattr(visit, field), []).append(visit)
        return self._indexes[field, day]

    def _settled(self, day: date, candidates: Iterable[DatedVisit]) -> list[DatedVisit]:
        found = filter(None, [self.settle(day, key) for key in {visit.key for visit in candidates}])
        return sorted(found, key=lambda visit: (visit.start, visit.assistant_id, visit.key))

    def _as_registered(self, entry: DatedVisit, planned: DatedVisit | None) -> DatedVisit:
        if planned is None:
            return entry._replace(need_id=self._need_of(entry))
        is_in_place = (entry.assistant_id, entry.start) == (planned.assistant_id, planned.start)
        return entry._replace(
            need_id=planned.need_id,
            own_assistant_id=planned.assistant_id,
            position=planned.position if is_in_place else None,
            is_agreed=planned.is_agreed and is_in_place,
        )

    def _need_of(self, visit: DatedVisit) -> int | None:
        """Needs are stored with plans alone, and erased there."""
        id_, own = visit.support_id, self.fortnights.get(visit.day)
        plans: Iterable[Fortnight] = [own] if own and id_ in own.supports else self.fortnights.values() if id_ else ()
        return next((plan.supports[id_].need_id for plan in plans if id_ in plan.supports), None)

    def _hindrance(self, visit: DatedVisit) -> tuple[Cause, int | None] | None:
        """The pupil's side comes first: a visit that he cannot have needs no stand-in."""
        dates = self.dates_of(visit.day, visit.pupil_id, visit.support)
        if dates and dates.is_elsewhere(visit.day, visit.school_id):
            return Cause.OTHER_SCHOOL, None
        for cause, absences in (
            (Cause.SCHOOL_AWAY, self.absences.of_school.get(visit.school_id)),
            (Cause.PUPIL_AWAY, self.absences.of_pupil.get(visit.pupil_id)),
            (Cause.ASSISTANT_AWAY, self.absences.of_assistant.get(visit.assistant_id)),
        ):
            if absences and (absence_id := self.absences.during(absences, visit.day, *visit.where_and_when)):
                return cause, absence_id
        return None
