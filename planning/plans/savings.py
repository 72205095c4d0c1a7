"""A difference in km as people weigh it: in percent, in euros a year, and in parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.functional import Promise
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.formats.numbers import apportion, euros, rounded
from planning.models import Institute, Rate
from solver.studies.figures import Figures
from solver.studies.split import SavingPart

PRINTED_M, _PRINTED_SHARE = 100, Decimal("0.001")

_PARTS = {
    SavingPart.ORDER: (_("Better order"), _("The same visits on the same days, driven in the shortest order.")),
    SavingPart.DAYS: (
        _("Better days"),
        _("Every pupil keeps the same assistant, on the best days that keep the rules."),
    ),
    SavingPart.DAYS_AND_TIMES: (
        _("Better days and times"),
        _("Every pupil keeps the same assistant, at the best times that keep the rules."),
    ),
    SavingPart.ASSISTANTS: (_("Other assistants"), _("What is gained on top of that by pupils who change assistant.")),
    SavingPart.DAYS_AND_ASSISTANTS: (
        _("Better days and other assistants"),
        _("These count as one, because the rules cannot be kept unless some pupils change assistant."),
    ),
    SavingPart.FORCED: (_("Forced moves"), _("Pupils whose assistant has left or may no longer teach them.")),
    SavingPart.UNUSED: (
        _("Left unused"),
        _("This plan is longer than the best one in which nobody changes assistant."),
    ),
    SavingPart.OTHER_VISITS: (
        _("Other visits"),
        _("Pupils, visits or assistants that are not the same in both plans."),
    ),
}


class DrivingCost(NamedTuple):
    """A week's driving, with each figure rounded as it is printed."""

    week_m: int
    year_m: int
    year_eur: Decimal | None
    budget_share: Decimal | None


@dataclass(frozen=True)
class Tariff:
    """What turns a week's metres into a year's euros. Without a rate there are no euros."""

    rate: Rate | None
    weeks: int
    budget_eur: Decimal | None

    @classmethod
    def today(cls) -> "Tariff":
        institute = Institute.load()
        return cls(Rate.latest_on(timezone.localdate()), institute.school_weeks, institute.budget_eur)

    def year_eur(self, week_m: int) -> Decimal | None:
        return self.rate.eur_per_km * week_m * self.weeks / 1000 if self.rate else None

    def cost(self, week_m: int) -> DrivingCost:
        week_m = int(rounded(week_m, PRINTED_M))
        exact_eur = self.year_eur(week_m)
        year_eur = None if exact_eur is None else rounded(exact_eur)
        share = None if year_eur is None or not self.budget_eur else rounded(year_eur / self.budget_eur, _PRINTED_SHARE)
        return DrivingCost(week_m, int(rounded(week_m * self.weeks, 1000)), year_eur, share)

    def describe(self) -> str:
        if self.rate is None:
            return gettext("No rate per km applies today, so there are no euros. An admin can set one under Manage.")
        text, day = (
            gettext("A year is %(weeks)s school weeks at %(rate)s a km, the rate since %(date)s."),
            self.rate.starts_on,
        )
        if self.rate.ends_on < timezone.localdate():
            text = gettext(
                "A year is %(weeks)s school weeks at %(rate)s a km, the latest rate. It ran out on %(date)s."
            )
            day = self.rate.ends_on
        return text % {
            "weeks": self.weeks,
            "rate": euros(self.rate.eur_per_km, 4),
            "date": date_format(day),
        }


class SavedPart(NamedTuple):
    """Rounded as it is shown, in such a way that the parts add up to the rounded whole."""

    name: Promise
    meaning: Promise
    metres: Decimal
    share: Decimal | None
    year_eur: Decimal | None


@dataclass(frozen=True)
class Saving:
    """The difference between two plans' printed costs, so that it adds up. Negative where the later one drives more."""

    before: Figures
    after: Figures
    tariff: Tariff
    sign: int = 1

    @cached_property
    def cost(self) -> DrivingCost:
        costs = zip(self.tariff.cost(self.before.total_m), self.tariff.cost(self.after.total_m), strict=True)
        saved: list[Any] = [None if old is None or new is None else self.sign * (old - new) for old, new in costs]
        return DrivingCost(*saved)

    @property
    def metres(self) -> int:
        return self.cost.week_m

    @property
    def share(self) -> Decimal | None:
        return Decimal(self.metres) / self.before.total_m if self.before.total_m else None

    @property
    def year_m(self) -> int:
        return self.cost.year_m

    @property
    def year_eur(self) -> Decimal | None:
        return self.cost.year_eur

    @property
    def budget_share(self) -> Decimal | None:
        return self.cost.budget_share

    @property
    def hours_lost(self) -> float:
        """While there are any, fewer km are no saving: they are teaching that is not done."""
        return max(self.before.hours - self.after.hours, 0)

    @property
    def hours_gained(self) -> float:
        return max(self.after.hours - self.before.hours, 0)

    @property
    def size(self) -> "Saving":
        """Without the sign, for sentences that say "more" or "less" themselves. A share is still of `before`."""
        return self if self.metres >= 0 else replace(self, sign=-self.sign)

    def parts(self, metres_by_part: Mapping[str, int]) -> list[SavedPart]:
        present = [part for part in SavingPart if part in metres_by_part]
        shown_m = apportion([metres_by_part[part] for part in present], PRINTED_M, self.metres)
        shares: Sequence[Decimal | None] = [None] * len(present)
        amounts = shares
        if self.share is not None:
            shares = apportion([metres / self.before.total_m for metres in shown_m], _PRINTED_SHARE, self.share)
        if self.year_eur is not None:
            amounts = apportion([self.tariff.year_eur(int(metres)) or 0 for metres in shown_m], 1, self.year_eur)
        return [SavedPart(*_PARTS[part], shown_m[row], shares[row], amounts[row]) for row, part in enumerate(present)]
