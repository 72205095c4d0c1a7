"""Monthly km statements, from the agenda and the dated rates."""

from calendar import monthrange
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.calendar import days_from, holidays_between
from planning.agenda.queries.days import WorkDay, assistants_on, names_in, work_day, work_days
from planning.models import Assistant, Holiday, Rate, School, StruckDay
from planning.models.week import DAYS
from planning.plans.queries.published import Timeline, Version
from planning.scenarios.queries.names import Names

_CENT = Decimal("0.01")


class Drive(NamedTuple):
    """A day on which the agenda has her drive."""

    date: date
    version: Version
    route: WorkDay
    schools: list[School]
    eur_per_km: Decimal | None
    is_struck: bool

    @property
    def claimed_m(self) -> int:
        return 0 if self.is_struck else self.route.distance_m


class Charge(NamedTuple):
    """The month's km at one rate. Money is rounded here and nowhere else."""

    eur_per_km: Decimal | None
    distance_m: int

    @property
    def amount_eur(self) -> Decimal | None:
        if self.eur_per_km is None:
            return None
        return (self.eur_per_km * self.distance_m / 1000).quantize(_CENT, ROUND_HALF_UP)


@dataclass(frozen=True)
class Statement:
    assistant: Assistant
    drives: list[Drive]

    @property
    def days_driven(self) -> int:
        return len(self.drives) - self.days_struck

    @property
    def days_struck(self) -> int:
        return sum(drive.is_struck for drive in self.drives)

    @property
    def distance_m(self) -> int:
        return sum(drive.claimed_m for drive in self.drives)

    @property
    def charges(self) -> list[Charge]:
        metres: dict[Decimal | None, int] = defaultdict(int)
        for drive in self.drives:
            if not drive.is_struck:
                metres[drive.eur_per_km] += drive.claimed_m
        return [Charge(*entry) for entry in metres.items()]

    @property
    def amount_eur(self) -> Decimal:
        """Days without a rate add nothing."""
        return sum((charge.amount_eur or Decimal(0) for charge in self.charges), Decimal("0.00"))


class Month:
    """What all statements of one month share."""

    def __init__(self, day: date) -> None:
        self.first, self.last = day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1])
        self._timeline, self._holidays = Timeline(), holidays_between(self.first, self.last)
        dates = days_from(self.first, self.last)
        days = (day for day in dates if day.weekday() < DAYS and day not in self._holidays)
        self._versions = {day: version for day in days if (version := self._timeline.on(day))}
        rates = list(Rate.objects.filter(starts_on__lte=self.last))
        self._rates = {day: next((rate.eur_per_km for rate in rates if rate.starts_on <= day), None) for day in dates}

    @property
    def versions(self) -> list[Version]:
        return list(dict.fromkeys(self._versions.values()))

    @property
    def holidays(self) -> list[Holiday]:
        return list(dict.fromkeys(self._holidays.values()))

    @property
    def lacks_rate(self) -> bool:
        return any(self._rates[day] is None for day in self._versions)

    def statement_of(self, assistant: Assistant) -> Statement:
        agenda = Agenda(self.first, self.last, assistant_id=assistant.pk, timeline=self._timeline)
        days = work_days(agenda, assistant.pk)
        return self._statement(assistant, days, names_in(days), self._struck(assistant=assistant))

    def statements(self) -> list[Statement]:
        """Of everyone who drives, by code."""
        agenda, names, struck = Agenda(self.first, self.last, timeline=self._timeline), Names(), self._struck()
        days: dict[Assistant, list[WorkDay]] = defaultdict(list)
        for day in agenda.versions:
            for assistant_id in assistants_on(agenda, day):
                days[names.assistant(assistant_id)].append(work_day(agenda, assistant_id, day))
        assistants = sorted(days, key=lambda assistant: (assistant.code, assistant.pk))
        statements = (self._statement(assistant, days[assistant], names, struck) for assistant in assistants)
        return [statement for statement in statements if statement.drives]

    def _struck(self, **only: Assistant) -> set[tuple[int, date]]:
        rows = StruckDay.objects.filter(day__range=(self.first, self.last), **only)
        return set(rows.values_list("assistant_id", "day"))

    def _statement(
        self, assistant: Assistant, days: list[WorkDay], names: Names, struck: set[tuple[int, date]]
    ) -> Statement:
        drives = [
            Drive(
                *(day.date, day.version, day, [names.school(call[0].school_id) for call in day.calls]),
                *(self._rates[day.date], (assistant.pk, day.date) in struck),
            )
            for day in days
            if day.version and day.stops
        ]
        return Statement(assistant, drives)
