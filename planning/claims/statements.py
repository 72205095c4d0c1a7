"""Monthly km statements: as they were submitted, or else from workdays and trips, with their corrections."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache, cached_property, lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from django.db.models import Case, Count, Max, Min, Q, QuerySet, TextField, Value, When
from django.db.models.functions import Cast
from django.utils import timezone

from planning.claims.queries import UNSETTLED, Payees, correctable_from, last_of_month, rate_for
from planning.models import (
    Action,
    Assistant,
    AuditEntry,
    Claim,
    ClaimLeg,
    ClaimLine,
    ClaimState,
    DayStop,
    Holiday,
    Institute,
    KmSource,
    LineKind,
    Rate,
    Transport,
    Trip,
    Workday,
)
from planning.scenarios.names import Names
from planning.visits.facts import holidays_between

_CENT = Decimal("0.01")


class Charge(NamedTuple):
    """The month's km at one rate. Money is rounded here and nowhere else."""

    eur_per_km: Decimal | None
    transport: str
    distance_m: int

    @property
    def amount_eur(self) -> Decimal | None:
        if self.eur_per_km is None:
            return None
        return (self.eur_per_km * self.distance_m / 1000).quantize(_CENT, ROUND_HALF_UP)


@dataclass(frozen=True)
class Statement:
    """An assistant's lines of one month, and what they add up to."""

    assistant: Assistant
    lines: list[ClaimLine]
    claim: Claim | None = None
    pays_guesses: bool = False  # True for a month that was submitted before legs were stored

    @property
    def is_fixed(self) -> bool:
        return self.claim is not None and self.claim.is_fixed

    @property
    def is_of_erased(self) -> bool:
        return self.assistant._state.adding

    @property
    def drives(self) -> list[ClaimLine]:
        return [line for line in self.lines if line.kind == LineKind.DRIVE]

    @property
    def others(self) -> list[ClaimLine]:
        return [line for line in self.lines if line.kind != LineKind.DRIVE]

    @property
    def days_driven(self) -> int:
        return sum(line.is_paid_by_km for line in self.drives)

    @cached_property
    def legs(self) -> list[ClaimLeg]:
        return [leg for line in self.lines if line.is_paid_by_km for leg in line.legs]

    @property
    def unpaid_m(self) -> int:
        """The metres that are left out because they are only estimated."""
        return 0 if self.pays_guesses else sum(leg.metres for leg in self.legs if leg.source == KmSource.ESTIMATE)

    def unpaid_m_of(self, line: ClaimLine) -> int:
        return replace(self, lines=[line]).unpaid_m

    @property
    def has_unpaid_legs(self) -> bool:
        return not self.pays_guesses and any(leg.source == KmSource.ESTIMATE for leg in self.legs)

    @property
    def days_struck(self) -> int:
        return sum(line.is_struck for line in self.lines)

    @property
    def distance_m(self) -> int:
        return sum(line.claimed_m for line in self.lines)

    @cached_property
    def charges(self) -> list[Charge]:
        metres: dict[tuple[Decimal | None, str], int] = defaultdict(int)
        for line in self.lines:
            if line.is_paid_by_km:
                metres[line.eur_per_km, line.transport] += line.distance_m
        return [Charge(*rate, distance_m) for rate, distance_m in metres.items()]

    @property
    def lacks_rate(self) -> bool:
        return any(charge.eur_per_km is None and charge.distance_m for charge in self.charges)

    @property
    def amount_eur(self) -> Decimal:
        """The amount to pay. Days without a rate add nothing."""
        amounts = (*(charge.amount_eur for charge in self.charges), *(line.amount_eur for line in self.lines))
        return sum(filter(None, amounts), Decimal("0.00"))


class _Travel:
    """The travel of one assistant, or of all, between two dates. Its methods give lines by the assistant's id.

    The months of `claims` keep the rules under which those were submitted.
    """

    def __init__(self, first: date, last: date, assistant_id: int | None, claims: Iterable[Claim] = ()) -> None:
        self._days = [first + timedelta(offset) for offset in range((last - first).days + 1)]
        self._rates = list(Rate.objects.filter(starts_on__lte=last))
        self._claims = {(claim.assistant_id, claim.month): claim for claim in claims}
        self._usual = Claim(pays_home_legs=Institute.load().pays_home_legs)
        wanted = Q(day__range=(first, last)) & (Q() if assistant_id is None else Q(assistant=assistant_id))
        self._trips = list(Trip.objects.filter(wanted))
        # Most days are like another, so routes come as text, which SQL can group and Python reads only once.
        self._workdays = Workday.objects.annotate(route=Cast("stop_rows", TextField())).filter(wanted, ~Q(source=""))

    def lines(self, only: set[tuple[int, date]] | None = None) -> dict[int, list[ClaimLine]]:
        """A line for each day and trip. `only` limits the days to pairs of an assistant and a month."""
        days = self._workdays if only is None else self._workdays.filter(assistant__in={id_ for id_, _month in only})
        fields = "assistant", "day", "route", "transport", "distance_m", "is_struck", "has_unconfirmed"
        rows = [row for row in days.order_by("day").values_list(*fields) if only is None or _month_of(*row[:2]) in only]
        stops = {route: _stops(route) for route in {row[2] for row in rows}}
        visited = {route: _school_ids(own) for route, own in stops.items()}
        names = Names(schools={id_ for ids in visited.values() for id_ in ids})
        schools = {route: [names.school(id_).name for id_ in ids] for route, ids in visited.items()}
        legs_of = cache(lambda route, pays_home_legs: _legs(stops[route], pays_home_legs, names))
        found = defaultdict(list)
        for assistant_id, day, route, transport, distance_m, is_struck, has_unconfirmed in rows:
            line = ClaimLine(kind=LineKind.DRIVE, day=day, transport=transport, schools=schools[route])
            line.is_struck, line.is_unconfirmed = is_struck, has_unconfirmed
            if transport != Transport.PUBLIC:
                rules = self._rules(assistant_id, day)
                line.distance_m = distance_m if rules.pays_guesses else _paid_m(route, rules.pays_home_legs)
                line.eur_per_km = self._rate(assistant_id, day, transport)
                line.leg_rows = legs_of(route, rules.pays_home_legs)
            found[assistant_id].append(line)
        return self._with_trips(found)

    def sums(self) -> dict[int, list[ClaimLine]]:
        """A line for each trip, and one for all days of a month that have the same transport and rate."""
        starts, ends = {rate.starts_on for rate in self._rates}, {rate.ends_on for rate in self._rates}
        firsts = [day for day in self._days if day.day == 1 or day in starts or day - date.resolution in ends]
        since = Case(*(When(day__gte=day, then=Value(day)) for day in reversed(firsts)))
        driven = self._workdays.filter(is_struck=False).exclude(transport=Transport.PUBLIC).annotate(since=since)
        alike = driven.values_list("assistant", "since", "transport", "route", "distance_m").annotate(Count("pk"))
        metres: dict[tuple[int, date, str], int] = defaultdict(int)
        for assistant_id, day, transport, route, distance_m, count in alike.iterator():
            rules = self._rules(assistant_id, day)
            paid_m = distance_m if rules.pays_guesses else _paid_m(route, rules.pays_home_legs)
            metres[assistant_id, day, transport] += count * paid_m
        found = defaultdict(list)
        for (assistant_id, day, transport), distance_m in metres.items():
            line = ClaimLine(kind=LineKind.DRIVE, day=day, transport=transport, distance_m=distance_m)
            line.eur_per_km = self._rate(assistant_id, day, transport)
            found[assistant_id].append(line)
        return self._with_trips(found)

    def _rules(self, assistant_id: int, day: date) -> Claim:
        """The claim that says what is paid on this day."""
        return self._claims.get(_month_of(assistant_id, day), self._usual)

    def _rate(self, assistant_id: int, day: date, transport: str) -> Decimal | None:
        return rate_for(self._rates, day, transport, self._rules(assistant_id, day).pays_guesses)

    def _with_trips(self, lines: dict[int, list[ClaimLine]]) -> dict[int, list[ClaimLine]]:
        for trip in self._trips:
            line = ClaimLine(kind=LineKind.TICKET, day=trip.day, purpose=trip.purpose, amount_eur=trip.amount_eur)
            line.trip_id = trip.pk
            if trip.distance_km is not None:
                line.kind, line.transport, line.distance_m = LineKind.TRIP, trip.means, int(1000 * trip.distance_km)
                line.eur_per_km = self._rate(trip.assistant_id, trip.day, trip.means)
            lines[trip.assistant_id].append(line)
        return lines


class Month:
    """A calendar month, and the statements in it."""

    def __init__(self, day: date) -> None:
        self.first, self.last = day.replace(day=1), last_of_month(day)

    @cached_property
    def holidays(self) -> list[Holiday]:
        return list(dict.fromkeys(holidays_between(self.first, self.last).values()))

    def as_it_stands(self, assistant: Assistant) -> Statement:
        """The month by today's workdays, even if it was submitted, and without corrections of other months."""
        fixed = Claim.objects.filter(assistant=assistant, month=self.first).exclude(state=ClaimState.SENT_BACK)
        lines = _Travel(self.first, self.last, assistant.pk, fixed).lines()[assistant.pk]
        return Statement(assistant, lines, pays_guesses=any(claim.pays_guesses for claim in fixed))

    def statement_of(self, assistant: Assistant) -> Statement:
        claim = Claim.objects.filter(assistant=assistant, month=self.first).first()
        if claim and claim.is_fixed:
            return Statement(assistant, list(claim.lines.all()), claim)
        lines = self.as_it_stands(assistant).lines + self._corrections(assistant.pk)[assistant.pk]
        return Statement(assistant, lines, claim)

    def statements(self) -> list[Statement]:
        """The statements of everyone who has a line, by code."""
        claims = {each.assistant_id: each for each in Claim.objects.filter(month=self.first).prefetch_related("lines")}
        travel, corrections = _Travel(self.first, self.last, None).lines(), self._corrections(None)
        erasures = AuditEntry.objects.filter(action=Action.ERASED, subject_type="assistant")
        erased_on, names, found = dict(erasures.values_list("subject_id", "at")), Payees(), []
        for id_ in {*travel, *claims, *corrections}:
            claim = claims.get(id_)
            if claim and claim.is_fixed:
                lines = list(claim.lines.all())
            elif id_ in erased_on:
                # An assistant earns nothing from the day of being erased.
                lines = [line for line in travel[id_] if line.day < timezone.localdate(erased_on[id_])]
            else:
                lines = travel[id_] + corrections[id_]
            if lines:
                found.append(Statement(names.assistant(id_), lines, claim))
        return sorted(found, key=lambda statement: (statement.assistant.code, statement.assistant.pk))

    def _corrections(self, assistant_id: int | None) -> dict[int, list[ClaimLine]]:
        """What each assistant's approved months come to now, less what was claimed for them.

        Corrections stand in the month after the assistant's latest claim and in no other, so none is paid twice.
        """
        fixed = Claim.objects.exclude(state=ClaimState.SENT_BACK)
        fixed = fixed if assistant_id is None else fixed.filter(assistant=assistant_id)
        until = self.first - date.resolution
        latest = fixed.order_by().values("assistant").annotate(latest=Max("month"))
        fixed = fixed.filter(assistant__in=latest.filter(latest=until.replace(day=1)).values("assistant"))
        found: dict[int, list[ClaimLine]] = defaultdict(list)
        if not (paid := list(fixed.filter(state=ClaimState.APPROVED, month__gte=correctable_from()))):
            return found
        travel, claimed = _Travel(paid[0].month, until, assistant_id, paid), _claimed_for_each_month(fixed)
        sums, changed, anyone = travel.sums(), {}, Assistant()
        for claim in paid:
            id_, month = claim.assistant_id, claim.month
            now = Statement(anyone, _in_month(sums[id_], month))
            metres, euros = claimed[id_, month]
            # A month that has lost its rate waits for one, and nothing is taken back meanwhile.
            if now.amount_eur != euros and (claim.pays_guesses or not now.lacks_rate):
                difference = {"distance_m": now.distance_m - metres, "amount_eur": now.amount_eur - euros}
                changed[id_, month] = ClaimLine(kind=LineKind.CORRECTION, day=month, **difference)
                found[id_].append(changed[id_, month])
        if changed:
            _explain(changed, travel)
        return found


def unsettled_months(assistant: Assistant) -> dict[date, Decimal]:
    """What an assistant may still be owed, by month: undecided claims, and what is not submitted yet.

    Before its first claim the institute paid in another way, so those months do not count.
    """
    today, found = timezone.localdate(), {}
    claims = {claim.month: claim for claim in Claim.objects.filter(assistant=assistant)}
    first = Claim.objects.aggregate(first=Min("month"))["first"]
    # A correction can stand in next month.
    while first and first <= max(last_of_month(day) + date.resolution for day in (today, *claims)):
        claim = claims.get(first)
        if claim is None or claim.state in UNSETTLED:
            lines = Month(first).statement_of(assistant).lines
            earned = Statement(assistant, [line for line in lines if line.day <= today])
            if claim or earned.distance_m or earned.amount_eur or earned.has_unpaid_legs:
                found[first] = earned.amount_eur
        first = last_of_month(first) + date.resolution
    return found


def _explain(corrections: dict[tuple[int, date], ClaimLine], travel: _Travel) -> None:
    """Give each correction, by assistant and month, its causes."""
    ids, months = map(set, zip(*corrections, strict=True))
    lines = ClaimLine.objects.filter(claim__assistant__in=ids, day__gte=min(months)).select_related("claim")
    stored, now = defaultdict(list), travel.lines(set(corrections))
    for line in lines:
        stored[line.claim.assistant_id, line.day.replace(day=1)].append(line)
    for (id_, month), correction in corrections.items():
        earlier = [line.differences for line in stored[id_, month] if line.kind == LineKind.CORRECTION]
        correction.differences = _differences(stored[id_, month], _in_month(now[id_], month))
        # Only what has changed since the month's last correction is a cause of this one.
        changed = {*map(tuple, correction.differences)} ^ {*map(tuple, earlier[-1] if earlier else ())}
        correction.causes = [list(each) for each in sorted({each[:2] for each in changed})]


def _in_month(lines: Iterable[ClaimLine], month: date) -> list[ClaimLine]:
    return [line for line in lines if line.day.replace(day=1) == month]


def _claimed_for_each_month(claims: QuerySet[Claim]) -> dict[tuple[int, date], tuple[int, Decimal]]:
    """Metres and euros by assistant and month. A correction counts for the month that it corrects."""
    parts = list(claims.values_list("assistant", "month", "distance_m", "amount_eur"))
    corrections = ClaimLine.objects.filter(claim__in=claims, kind=LineKind.CORRECTION)
    fields = "claim__assistant", "claim__month", "day", "distance_m", "amount_eur"
    for id_, within, month, metres, euros in corrections.values_list(*fields):
        parts += [(id_, month, metres, euros or Decimal(0)), (id_, within, 0, -(euros or Decimal(0)))]
    totals: dict[tuple[int, date], tuple[int, Decimal]] = defaultdict(lambda: (0, Decimal(0)))
    for id_, month, metres, amount in parts:
        totals[id_, month] = totals[id_, month][0] + metres, totals[id_, month][1] + amount
    return totals


def _differences(claimed: Sequence[ClaimLine], now: Sequence[ClaimLine]) -> list[list[str]]:
    """How a month differs from what was claimed for it. Each difference is a cause, a date and the new value."""
    found = []
    for day in sorted({line.day for line in (*claimed, *now) if line.kind != LineKind.CORRECTION}):
        old, new = ([line for line in lines if line.day == day] for lines in (claimed, now))
        found += [[cause, day.isoformat(), str(value)] for cause, value in _differences_on_day(old, new)]
    return found


def _differences_on_day(old: list[ClaimLine], new: list[ClaimLine]) -> Iterator[tuple[str, object]]:
    was, now = (next((line for line in lines if line.kind == LineKind.DRIVE), None) for lines in (old, new))
    metres = now.claimed_m if now else 0
    if (was.claimed_m if was else 0) != metres:
        yield _why_other_km(was, now), metres
    if (added := _added(new)) != _added(old):
        yield "trip", added
    old_rates, rates = ({line.transport: line.eur_per_km for line in lines if line.claimed_m} for lines in (old, new))
    yield from (("rate", rate) for transport, rate in rates.items() if old_rates.get(transport, rate) != rate)


def _why_other_km(was: ClaimLine | None, now: ClaimLine | None) -> str:
    if was and now and was.is_struck != now.is_struck:
        return "struck"
    if not (was and now) or _route_of(was, was) != _route_of(now, was):
        return "visits"
    # The legs of a submitted month change in only two ways.
    unpaid = {leg[:2] for leg in was.legs if leg.source == KmSource.ESTIMATE}
    return "km" if any(leg[:2] in unpaid and leg.source != KmSource.ESTIMATE for leg in now.legs) else "home"


def _route_of(line: ClaimLine, claimed: ClaimLine) -> list[object]:
    """A day's transport and schools, by id where the claim has ids, since a school can be renamed."""
    return [line.transport, *((leg[:2] for leg in line.legs) if claimed.legs else line.schools)]


def _added(lines: list[ClaimLine]) -> list[str]:
    added = (line for line in lines if line.kind in (LineKind.TRIP, LineKind.TICKET))
    return sorted(f"{line.transport} {line.distance_m} {line.amount_eur}" for line in added)


def _month_of(assistant_id: int, day: date) -> tuple[int, date]:
    return assistant_id, day.replace(day=1)


def _stops(route: str) -> list[DayStop]:
    return [DayStop(*row) for row in json.loads(route)]


def _school_ids(stops: list[DayStop]) -> list[int]:
    return [id_ for id_, _stays in groupby(stop.school_id for stop in stops) if id_]


@lru_cache(maxsize=8192)
def _paid_m(route: str, pays_home_legs: bool) -> int:
    stops = _stops(route) if pays_home_legs else _stops(route)[1:-1]
    return sum(stop.leg_m for stop in stops if stop.source != KmSource.ESTIMATE)


def _legs(stops: list[DayStop], pays_home_legs: bool, names: Names) -> list[ClaimLeg]:
    legs = []
    for before, stop in pairwise([stops[-1], *stops] if pays_home_legs else stops[:-1]):
        if before.school_id != stop.school_id:
            origin, to = (names.school(id_).name if id_ else "" for id_ in (before.school_id, stop.school_id))
            legs.append(ClaimLeg(before.school_id, stop.school_id, origin, to, stop.leg_m, stop.source))
    return legs
