"""Hours owed, given and missed, how far supports are behind, and what is left of a year's budget."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Case, F, IntegerField, Q, QuerySet, Sum, When
from django.utils import timezone

from planning.formats.numbers import number as number_text
from planning.formats.school_holidays import school_year_of
from planning.models import (
    NOT_HELD,
    Assistant,
    Audience,
    Pupil,
    PupilTerms,
    Scenario,
    School,
    Slot,
    UnplacedDay,
    Visit,
    VisitKind,
    VisitStatus,
)
from planning.permissions import Actor
from planning.scenarios.limits import limit_of, within
from planning.scenarios.queries import Listed
from planning.scenarios.years import year_holding
from planning.visits.days import visits_for
from planning.visits.facts import running_supports

# Causes of missed hours, beside those of `Cause`.
SHORTENED, UNPLANNED = "shortened", "unplanned"
_HELD = ~Q(status__in=NOT_HELD)
_UNCONFIRMED = Q(status__in=(VisitStatus.PLANNED, VisitStatus.COVERED))
_GIVEN = Q(status__in=(VisitStatus.GIVEN, VisitStatus.EXTRA))
_MISSED = Case(When(~_HELD, "owed_minutes"), default=F("owed_minutes") - F("minutes"), output_field=IntegerField())
_LACKS = ~_HELD | Q(minutes__lt=F("owed_minutes"))


@dataclass(slots=True)
class HoursTally:
    """Hours in teaching periods. A group's visit counts for each member."""

    owed: float = 0
    given: float = 0  # confirmed, with catch-ups and added visits
    missed: float = 0  # of what was owed
    unconfirmed: float = 0
    to_staff: float = 0  # given to teachers and teams, and not part of `given`

    @property
    def behind(self) -> float:
        """The hours lost so far. What is not confirmed is not lost."""
        return self.owed - self.given - self.unconfirmed

    def add(self, other: "HoursTally") -> None:
        self.owed += other.owed
        self.given += other.given
        self.missed += other.missed
        self.unconfirmed += other.unconfirmed
        self.to_staff += other.to_staff


@dataclass
class HoursReport:
    first: date
    last: date
    subject: Listed | None
    rows: QuerySet[Visit]
    unplaced: QuerySet[UnplacedDay]
    is_aside: Q  # visits to teachers and teams, unless the report is about one of them
    _tallies: dict[str, dict[Any, HoursTally]] = field(default_factory=dict)

    @property
    def has_hours(self) -> bool:
        return self.total != HoursTally()

    @cached_property
    def total(self) -> HoursTally:
        total = HoursTally()
        for tally in self._grouped(next(iter(self._tallies), "school")).values():
            total.add(tally)
        return total

    def by(self, what: str) -> dict[Any, HoursTally]:
        """Tallies by the id of each "pupil", "school" or "assistant", or by the first day of each "month"."""
        return {key: tally for key, tally in self._grouped(what).items() if key is not None}

    @cached_property
    def visits(self) -> list[Visit]:
        """Each visit, if the report is about one pupil, school or assistant."""
        return list(self.rows.order_by("day", "start", "pk")) if self.subject else []

    @cached_property
    def causes(self) -> dict[str, float]:
        """The missed hours by their cause."""
        found = defaultdict(float, {UNPLANNED: self.unplaced.aggregate(hours=Sum("owed_hours"))["hours"] or 0})
        for (cause,), hours in _hours_by(self.rows.filter(_LACKS & ~self.is_aside), _MISSED, "cause").items():
            found[cause or SHORTENED] += hours
        return {cause: hours for cause, hours in found.items() if hours}

    @cached_property
    def unconfirmed_days(self) -> dict[int, list[date]]:
        """The days with unconfirmed visits, by assistant."""
        found = defaultdict(list)
        for assistant_id, day in sorted(self.rows.filter(_UNCONFIRMED).values_list("assistant", "day").distinct()):
            found[assistant_id].append(day)
        return found

    def _grouped(self, what: str) -> dict[Any, HoursTally]:
        """The tallies of `by`, and under the key None the hours without a pupil or without an assistant."""
        if what not in self._tallies:
            column, found = "day" if what == "month" else what, defaultdict[Any, HoursTally](HoursTally)
            rows = self.rows.filter(~self.is_aside) if what == "pupil" else self.rows
            sums = rows.values_list(column, "period_minutes").annotate(
                owed=Sum("owed_minutes", filter=~self.is_aside, default=0),
                given=Sum("minutes", filter=_GIVEN & ~self.is_aside, default=0),
                missed=Sum(_MISSED, filter=_LACKS & ~self.is_aside, default=0),
                unconfirmed=Sum("minutes", filter=_UNCONFIRMED & ~self.is_aside, default=0),
                to_staff=Sum("minutes", filter=_GIVEN & self.is_aside, default=0),
            )
            parts = [(key, HoursTally(*(each / period for each in minutes))) for key, period, *minutes in sums]
            owed = self.unplaced.values_list("school" if what == "assistant" else column).annotate(Sum("owed_hours"))
            parts += [(None if what == "assistant" else key, HoursTally(hours, 0, hours)) for key, hours in owed]
            for key, tally in parts:
                found[key.replace(day=1) if what == "month" else key].add(tally)
            self._tallies[what] = found
        return self._tallies[what]


def year_so_far(year: Scenario | None = None) -> tuple[date, date]:
    """The dates so far of this school year's timetable, or of the latest that has begun."""
    today = timezone.localdate()
    slots = (year.slots if year else Slot.objects).order_by("-scenario__starts_on", "first_day")
    if (found := slots.filter(first_day__lte=today).values_list("first_day", "scenario__ends_on").first()) is None:
        return date(school_year_of(today), 9, 1), today
    first, last = found[0], min(today, found[1] or today)
    # A year from an early release may have stayed in force for longer.
    return max(first, date(school_year_of(last), 9, 1)) if (last - first).days > 366 else first, last


def hours_report(actor: Actor, first: date, last: date, subject: Listed | None = None) -> HoursReport:
    """Report on the visits that this user may see. Days to come owe nothing yet."""
    last, limit = min(last, timezone.localdate()), limit_of(actor)
    wanted = Q(day__range=(first, last), **{str(subject._meta.model_name): subject.pk} if subject else {})
    unplaced = UnplacedDay.objects.none() if isinstance(subject, Assistant) else UnplacedDay.objects.filter(wanted)
    if limit:
        unplaced = unplaced.filter(school__in=limit.ids(School))
    is_aside = Q(pupil=None)
    if not isinstance(subject, Pupil):
        to_staff = Q(pupil__in=list(Pupil.objects.exclude(audience=Audience.PUPIL).values_list("pk", flat=True)))
        is_aside, unplaced = is_aside | to_staff | ~Q(audience=Audience.PUPIL), unplaced.exclude(to_staff)
    return HoursReport(first, last, subject, visits_for(actor).filter(wanted), unplaced, is_aside)


class HoursBudget(NamedTuple):
    terms: PupilTerms
    given: float
    planned: float  # to come, or not confirmed yet

    @property
    def left(self) -> float:
        return round((self.terms.budget_hours or 0) - self.given - self.planned, 6)


def budgets_of(actor: Actor, year: Scenario | None, pupil: Pupil | None = None) -> list[HoursBudget]:
    """The year's hours of each support that has a budget. The one with least left comes first."""
    rows = within(limit_of(actor), PupilTerms.objects.filter(scenario=year).exclude(budget_hours=None))
    rows = rows.filter(pupil=pupil) if pupil else rows
    if year is None or not (supports := list(rows.select_related("pupil", "need").order_by("pupil__name", "number"))):
        return []
    held = Visit.objects.filter(_HELD, day__range=(year.starts_on, year.ends_on), pupil__in=rows.values("pupil"))
    given, planned = (_hours_by(held.filter(which), "minutes", "pupil", "support") for which in (_GIVEN, _UNCONFIRMED))
    found = (HoursBudget(one, given[one.pupil_id, one.number], planned[one.pupil_id, one.number]) for one in supports)
    return sorted(found, key=lambda budget: budget.left)


class Arrears(NamedTuple):
    terms: PupilTerms
    hours: float
    coming_hours: float  # of catch-ups that are planned
    school_id: int


def supports_behind(today: date) -> list[Arrears]:
    """The running supports that lack half a period or more up to yesterday, furthest behind first.

    A day that nobody has confirmed counts as planned, not as lost.
    """
    if (year := year_holding(today)) is None:
        return []
    so_far = Q(day__range=(year.starts_on, today - date.resolution))
    differing = Visit.objects.filter(so_far, ~_HELD | ~Q(minutes=F("owed_minutes")))
    behind = _hours_by(differing, _MISSED, "pupil", "support")
    unplaced = UnplacedDay.objects.filter(so_far).values_list("pupil", "support").annotate(Sum("owed_hours"))
    for pupil_id, number, hours in unplaced:
        behind[pupil_id, number] += hours
    catch_ups = Visit.objects.filter(_HELD, day__range=(today, year.ends_on), kind=VisitKind.CATCH_UP)
    coming = _hours_by(catch_ups.exclude(makes_up_for__day__gte=today), "minutes", "pupil", "support")
    lacking = {key for key, hours in behind.items() if round(hours - coming[key], 6) >= 0.5}
    supports = running_supports(today).filter(pupil__in={pupil_id for pupil_id, _number in lacking} - {None})
    school = "enrolment__school", "enrolment__next_school", "enrolment__moves_on"
    found = (
        Arrears(terms, behind[key], coming[key], terms.enrolment.school_id_on(today))
        for terms in supports.only("pupil", "number", "need", "hours", *school)
        if (key := (terms.pupil_id, terms.number)) in lacking
    )
    return sorted(found, key=lambda each: (each.coming_hours - each.hours, each.terms.pupil_id, each.terms.number))


def hours_text(hours: float) -> str:
    return number_text(round(hours, 6), 1)


def _hours_by(visits: QuerySet[Visit], minutes: Any, *columns: str) -> defaultdict[tuple, float]:
    """Add up minutes as teaching periods, for each combination of values in these columns."""
    found = defaultdict[tuple, float](float)
    for *key, period_minutes, total in visits.values_list(*columns, "period_minutes").annotate(total=Sum(minutes)):
        found[tuple(key)] += total / period_minutes
    return found
