"""Turning workdays and added trips into the lines of statements, at the rates of their dates."""

import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from itertools import groupby, pairwise

from django.db.models import Case, Count, Q, TextField, Value, When
from django.db.models.functions import Cast

from planning.claims.queries import rate_for
from planning.models import (
    Claim,
    ClaimLeg,
    ClaimLine,
    DayStop,
    Institute,
    KmSource,
    LineKind,
    Rate,
    Transport,
    Trip,
    Workday,
)
from planning.scenarios.names import Names


class Travel:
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
        # Most days are like another, so routes come as text and each is read only once.
        self._workdays = (
            Workday.objects.filter(wanted).exclude(source="").annotate(route=Cast("stop_rows", TextField()))
        )
        self._stops = cache(lambda route: [DayStop(*row) for row in json.loads(route)])

    def lines(self, only: set[tuple[int, date]] | None = None) -> dict[int, list[ClaimLine]]:
        """A line for each day and trip. `only` limits the days to pairs of an assistant and a month."""
        days = self._workdays if only is None else self._workdays.filter(assistant__in={id_ for id_, _month in only})
        fields = "assistant", "day", "route", "transport", "distance_m", "is_struck", "has_unconfirmed"
        rows = [row for row in days.order_by("day").values_list(*fields) if only is None or _month_of(*row[:2]) in only]
        names = Names(schools={stop.school_id for row in rows for stop in self._stops(row[2])[:-1]})
        schools_of = cache(lambda route: _schools(self._stops(route), names))
        legs_of = cache(lambda route, pays_home_legs: _legs(self._stops(route), pays_home_legs, names))
        found = defaultdict(list)
        for assistant_id, day, route, transport, distance_m, is_struck, has_unconfirmed in rows:
            line = ClaimLine(kind=LineKind.DRIVE, day=day, transport=transport, schools=schools_of(route))
            line.is_struck, line.is_unconfirmed = is_struck, has_unconfirmed
            if transport != Transport.PUBLIC:
                rules = self._rules(assistant_id, day)
                line.distance_m = self._paid_m(route, distance_m, rules)
                line.eur_per_km = rate_for(self._rates, day, transport, rules.pays_guesses)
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
        for assistant_id, day, transport, route, distance_m, count in alike:
            rules = self._rules(assistant_id, day)
            metres[assistant_id, day, transport] += count * self._paid_m(route, distance_m, rules)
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

    def _paid_m(self, route: str, distance_m: int, rules: Claim) -> int:
        if rules.pays_guesses:
            return distance_m
        stops = self._stops(route) if rules.pays_home_legs else self._stops(route)[1:-1]
        return sum(stop.leg_m for stop in stops if stop.source != KmSource.ESTIMATE)

    def _with_trips(self, lines: dict[int, list[ClaimLine]]) -> dict[int, list[ClaimLine]]:
        for trip in self._trips:
            line = ClaimLine(kind=LineKind.TICKET, day=trip.day, purpose=trip.purpose, amount_eur=trip.amount_eur)
            line.trip_id = trip.pk
            if trip.distance_km is not None:
                line.kind, line.transport, line.distance_m = LineKind.TRIP, trip.means, int(1000 * trip.distance_km)
                line.eur_per_km = self._rate(trip.assistant_id, trip.day, trip.means)
            lines[trip.assistant_id].append(line)
        return lines


def _month_of(assistant_id: int, day: date) -> tuple[int, date]:
    return assistant_id, day.replace(day=1)


def _schools(stops: list[DayStop], names: Names) -> list[str]:
    return [names.school(id_).name for id_, _stops in groupby(stop.school_id for stop in stops) if id_]


def _legs(stops: list[DayStop], pays_home_legs: bool, names: Names) -> list[ClaimLeg]:
    legs = []
    for before, stop in pairwise([stops[-1], *stops] if pays_home_legs else stops[:-1]):
        if before.school_id != stop.school_id:
            origin, to = (names.school(id_).name if id_ else "" for id_ in (before.school_id, stop.school_id))
            legs.append(ClaimLeg(before.school_id, stop.school_id, origin, to, stop.leg_m, stop.source))
    return legs
