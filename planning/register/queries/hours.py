"""Hours owed, given and missed. Every page and file that shows them asks `hours_report`."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from django.utils import timezone

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.hours import unplanned_days
from planning.agenda.queries.visits import DatedVisit
from planning.formats.school_holidays import school_year_of
from planning.models import Assistant, Pupil
from planning.permissions import Actor
from planning.plans.queries.published import Timeline
from planning.scenarios.queries.people import Listed, listed_for

# Causes of missed hours, beside those of `Cause`.
SHORTENED, UNPLANNED = "shortened", "unplanned"


@dataclass(slots=True)
class HoursTally:
    """In teaching periods. A group's visit counts for each member."""

    owed: float = 0
    given: float = 0  # confirmed, with catch-ups and added visits
    missed: float = 0  # of what was owed
    unconfirmed: float = 0
    to_staff: float = 0  # given to teachers and teams, and not part of `given`

    @property
    def behind(self) -> float:
        """As on Today: what is not confirmed is not lost."""
        return self.owed - self.given - self.unconfirmed

    def add(self, other: "HoursTally") -> None:
        self.owed += other.owed
        self.given += other.given
        self.missed += other.missed
        self.unconfirmed += other.unconfirmed
        self.to_staff += other.to_staff


class _Share(NamedTuple):
    pupil: int | None
    school: int
    assistant: int | None  # who gave it or was to; nobody where the plan leaves the pupil unserved
    month: date


@dataclass
class HoursReport:
    first: date
    last: date
    subject: Listed | None
    visits: list[DatedVisit] = field(default_factory=list)  # only of a subject
    causes: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # of missed hours
    unconfirmed_days: dict[int, list[date]] = field(default_factory=lambda: defaultdict(list))  # by assistant
    shares: dict[_Share, HoursTally] = field(default_factory=lambda: defaultdict(HoursTally))

    @property
    def total(self) -> HoursTally:
        total = HoursTally()
        for tally in self.shares.values():
            total.add(tally)
        return total

    def by(self, what: str) -> dict:
        """Tallies by the id of each "pupil", "school" or "assistant", or by the first day of each "month"."""
        found: dict = defaultdict(HoursTally)
        for share, tally in self.shares.items():
            if (key := getattr(share, what)) is not None:
                found[key].add(tally)
        return dict(found)

    def count(self, visit: DatedVisit, month: date, period_minutes: int) -> None:
        tally = self.shares[_Share(visit.pupil_id, visit.school_id, visit.assistant_id, month)]
        owed, hours = visit.owed_minutes / period_minutes, visit.minutes / period_minutes * visit.takes_place
        tally.owed += owed
        if hours < owed:
            tally.missed += owed - hours
            self.causes[visit.cause or SHORTENED] += owed - hours
        if visit.pupil_id is None:
            tally.to_staff += hours
        elif visit.is_registered:
            tally.given += hours
        elif hours:
            tally.unconfirmed += hours
            if visit.day not in (days := self.unconfirmed_days[visit.assistant_id])[-1:]:
                days.append(visit.day)


def year_so_far() -> tuple[date, date]:
    """From the first published day of the latest school year that has begun."""
    today = timezone.localdate()
    begun = [version for version in Timeline().since(date.min) if version.starts_on <= today]
    if not begun:
        return date(school_year_of(today), 9, 1), today
    first = min(version.starts_on for version in begun if version.scenario_id == begun[-1].scenario_id)
    last = min(today, begun[-1].ends_on or today)
    # A scenario without an end may stay in force for years.
    return max(first, date(school_year_of(last), 9, 1)) if (last - first).days > 366 else first, last


def hours_report(actor: Actor, first: date, last: date, subject: Listed | None = None) -> HoursReport:
    """Of the pupils whom this user may see. Days to come owe nothing yet."""
    last = min(last, timezone.localdate())
    report, kind = HoursReport(first, last, subject), subject._meta.model_name if subject else None
    agenda = Agenda(first, last, **{f"{kind}_id": subject.pk} if subject else {})  # type: ignore[arg-type]
    pupils, assistants = _hidden(actor, Pupil), _hidden(actor, Assistant)
    for day in agenda.versions:
        month, fortnight = day.replace(day=1), agenda.fortnights.get(day)
        period_minutes = fortnight.period_minutes if fortnight else agenda.institute.period_minutes
        for visit in agenda.visits_on(day):
            if visit.pupil_id in pupils or (visit.pupil_id is None and visit.assistant_id in assistants):
                continue
            if subject is None:
                report.count(visit, month, period_minutes)
            elif getattr(visit, f"{kind}_id") == subject.pk:
                report.count(visit, month, period_minutes)
                report.visits.append(visit)
    for day, support, minutes in unplanned_days(agenda):
        share = _Share(support.pupil_id, support.school_id, None, day.replace(day=1))
        if support.pupil_id not in pupils and (subject is None or getattr(share, str(kind)) == subject.pk):
            hours = minutes / agenda.fortnights[day].period_minutes
            report.shares[share].add(HoursTally(owed=hours, missed=hours))
            report.causes[UNPLANNED] += hours
    return report


def _hidden(actor: Actor, model: type[Pupil] | type[Assistant]) -> set[int]:
    """Not those who were erased: their hours stay in the totals."""
    return set(model.objects.exclude(pk__in=listed_for(actor, model).values("pk")).values_list("pk", flat=True))
