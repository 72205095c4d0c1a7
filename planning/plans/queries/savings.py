"""A difference in km as people weigh it: in percent, in euros a year, and in parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.functional import Promise
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.formats.numbers import euros
from planning.models import Institute, Rate
from solver.studies.figures import Figures
from solver.studies.split import Part

_PARTS = {
    Part.ORDER: (_("Better order"), _("The same visits on the same days, driven in the shortest order.")),
    Part.DAYS: (_("Better days"), _("Every pupil keeps the same assistant, on the best days that keep the rules.")),
    Part.ASSISTANTS: (_("Other assistants"), _("What is gained on top of that by pupils who change assistant.")),
    Part.DAYS_AND_ASSISTANTS: (
        _("Better days and other assistants"),
        _("These count as one, because the rules cannot be kept unless some pupils change assistant."),
    ),
    Part.UNUSED: (_("Left unused"), _("This plan is longer than the best one in which nobody changes assistant.")),
    Part.OTHER_VISITS: (_("Other visits"), _("Pupils, visits or assistants that are not the same in both plans.")),
}


@dataclass(frozen=True)
class Tariff:
    """What turns a week's metres into a year's euros. Without a rate there are no euros."""

    rate: Rate | None
    weeks: int
    budget_eur: Decimal | None

    @classmethod
    def today(cls) -> "Tariff":
        institute = Institute.load()
        return cls(Rate.on(timezone.localdate()), institute.school_weeks, institute.budget_eur)

    def year_eur(self, week_m: int) -> Decimal | None:
        return self.rate.eur_per_km * week_m * self.weeks / 1000 if self.rate else None

    def describe(self) -> str:
        if self.rate is None:
            return gettext("No rate per km applies today, so there are no euros. An admin can set one under Manage.")
        return gettext("A year is %(weeks)s school weeks at %(rate)s a km, the rate since %(date)s.") % {
            "weeks": self.weeks,
            "rate": euros(self.rate.eur_per_km, 4),
            "date": date_format(self.rate.starts_on),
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
    """Negative where the later plan drives more."""

    before: Figures
    after: Figures
    tariff: Tariff

    @property
    def metres(self) -> int:
        return self.before.total_m - self.after.total_m

    @property
    def share(self) -> Decimal | None:
        return self._share_of(self.metres)

    @property
    def year_m(self) -> int:
        return self.metres * self.tariff.weeks

    @property
    def year_eur(self) -> Decimal | None:
        return self.tariff.year_eur(self.metres)

    @property
    def budget_share(self) -> Decimal | None:
        year_eur, budget_eur = self.year_eur, self.tariff.budget_eur
        return None if year_eur is None or not budget_eur else year_eur / budget_eur

    @property
    def hours_lost(self) -> int:
        """While there are any, fewer km are no saving: they are teaching that is not done."""
        return max(self.before.hours - self.after.hours, 0)

    @property
    def hours_gained(self) -> int:
        return max(self.after.hours - self.before.hours, 0)

    @property
    def size(self) -> "Saving":
        """Without the sign, for sentences that say "more" or "less" themselves. A share is still of `before`."""
        return self if self.metres >= 0 else _Increase(self.before, self.after, self.tariff)

    def parts(self, metres_by_part: Mapping[str, int]) -> list[SavedPart]:
        present = [part for part in Part if part in metres_by_part]
        metres = [metres_by_part[part] for part in present]
        rounded_m = _apportion([Decimal(value) for value in metres], Decimal(100))
        shares = _apportion([self._share_of(value) for value in metres], Decimal("0.001"))
        amounts = _apportion([self.tariff.year_eur(value) for value in metres], Decimal(1))
        return [
            SavedPart(*_PARTS[part], rounded_m[row] or Decimal(0), shares[row], amounts[row])
            for row, part in enumerate(present)
        ]

    def _share_of(self, metres: int) -> Decimal | None:
        return Decimal(metres) / self.before.total_m if self.before.total_m else None


class _Increase(Saving):
    @property
    def metres(self) -> int:
        return self.after.total_m - self.before.total_m


def _apportion(values: Sequence[Decimal | None], unit: Decimal) -> Sequence[Decimal | None]:
    """Round to whole units; what that loses of the rounded sum goes to the values that were rounded furthest."""
    exact = [value / unit for value in values if value is not None]
    if len(exact) < len(values):
        return values
    rounded = [value.to_integral_value(ROUND_HALF_UP) for value in exact]
    missing = int(sum(exact, Decimal(0)).to_integral_value(ROUND_HALF_UP) - sum(rounded))
    step = 1 if missing > 0 else -1
    for row in sorted(range(len(exact)), key=lambda row: step * (rounded[row] - exact[row]))[: abs(missing)]:
        rounded[row] += step
    return [value * unit for value in rounded]
