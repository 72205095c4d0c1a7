"""Monthly km statements, from the versions in force, the school calendar and the dated rates."""

from calendar import monthrange
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from planning.agenda.queries.calendar import days_from, holidays_between
from planning.models import Assistant, Holiday, Rate, School, StruckDay
from planning.models.week import DAYS
from planning.plans.queries.published import Timeline, Version
from planning.plans.queries.rosters import RosterDay, roster_of, rosters_of
from planning.scenarios.queries.names import Names

_CENT = Decimal("0.01")


class Drive(NamedTuple):
    """A school day on which the plan in force has her drive."""

    date: date
    version: Version
    route: RosterDay
    eur_per_km: Decimal | None
    is_struck: bool

    @property
    def schools(self) -> list[School]:
        stops = [visit.school for visit in self.route.visits]
        return [school for index, school in enumerate(stops) if not index or school != stops[index - 1]]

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
        timeline, self._holidays = Timeline(), holidays_between(self.first, self.last)
        days = (day for day in days_from(self.first, self.last) if day.weekday() < DAYS and day not in self._holidays)
        self._versions = {day: version for day in days if (version := timeline.on(day))}
        rates = list(Rate.objects.filter(starts_on__lte=self.last))
        self._rates = {
            day: next((rate.eur_per_km for rate in rates if rate.starts_on <= day), None) for day in self._versions
        }

    @property
    def versions(self) -> list[Version]:
        return list(dict.fromkeys(self._versions.values()))

    @property
    def holidays(self) -> list[Holiday]:
        return list(dict.fromkeys(self._holidays.values()))

    @property
    def lacks_rate(self) -> bool:
        return None in self._rates.values()

    def statement_of(self, assistant: Assistant) -> Statement:
        rosters = {version: roster_of(version.part_for(assistant.pk), assistant.pk) for version in self.versions}
        weeks = {version: roster.days for version, roster in rosters.items() if roster}
        return self._statement(assistant, weeks, self._struck(assistant=assistant))

    def statements(self) -> list[Statement]:
        """Of everyone with a planned day, by code."""
        names, struck = Names(), self._struck()
        weeks: dict[Assistant, dict[Version, tuple[RosterDay, ...]]] = defaultdict(dict)
        for version in self.versions:
            for roster in rosters_of(version.plan, names):
                weeks[roster.assistant][version] = roster.days
        assistants = sorted(weeks, key=lambda assistant: (assistant.code, assistant.pk))
        statements = (self._statement(assistant, weeks[assistant], struck) for assistant in assistants)
        return [statement for statement in statements if statement.drives]

    def _struck(self, **only: Assistant) -> set[tuple[int, date]]:
        rows = StruckDay.objects.filter(day__range=(self.first, self.last), **only)
        return set(rows.values_list("assistant_id", "day"))

    def _statement(
        self, assistant: Assistant, weeks: dict[Version, tuple[RosterDay, ...]], struck: set[tuple[int, date]]
    ) -> Statement:
        drives = [
            Drive(day, version, route, self._rates[day], (assistant.pk, day) in struck)
            for day, version in self._versions.items()
            for route in weeks.get(version, ())
            if route.day == day.weekday() and route.visits
        ]
        return Statement(assistant, drives)
