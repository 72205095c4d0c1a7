"""What is left of the hours that a support has for the year."""

from collections import defaultdict
from typing import NamedTuple

from django.db.models import Sum

from planning.models import NOT_HELD, REGISTERED, Pupil, PupilTerms, Scenario, Visit
from planning.permissions import Actor
from planning.scenarios.queries.limits import limit_of, within


class HoursBudget(NamedTuple):
    terms: PupilTerms
    given: float
    planned: float  # to come, or not confirmed yet

    @property
    def left(self) -> float:
        return round((self.terms.budget_hours or 0) - self.given - self.planned, 6)


def budgets_of(actor: Actor, year: Scenario | None, pupil: Pupil | None = None) -> list[HoursBudget]:
    """Of the supports that have one, over the whole school year. The least that is left comes first."""
    rows = within(limit_of(actor), PupilTerms.objects.filter(scenario=year).exclude(budget_hours=None))
    rows = rows.filter(pupil=pupil) if pupil else rows
    if year is None or not (supports := list(rows.select_related("pupil", "need").order_by("pupil__name", "number"))):
        return []
    hours: dict[tuple[int | None, int, bool], float] = defaultdict(float)
    if year.starts_on and year.ends_on:
        held = Visit.objects.filter(day__range=(year.starts_on, year.ends_on), pupil__in=rows.values("pupil"))
        sums = held.exclude(status__in=NOT_HELD).values_list("pupil", "support", "status", "period_minutes")
        for pupil_id, number, status, period_minutes, minutes in sums.annotate(Sum("minutes")):
            hours[pupil_id, number, status in REGISTERED] += minutes / period_minutes
    found = (
        HoursBudget(one, hours[one.pupil_id, one.number, True], hours[one.pupil_id, one.number, False])
        for one in supports
    )
    return sorted(found, key=lambda budget: budget.left)
