"""What assistants travel as things stand: their workdays and their own trips, at the dated rates."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from itertools import groupby

from django.db.models import Case, Q, Sum, When

from planning.models import ClaimLine, LineKind, Rate, Transport, Trip, Workday
from planning.scenarios.queries.names import Names
from planning.visits.facts import days_from


class Travel:
    """Of one assistant or of all, for a stretch of dates. Each method gives lines by the assistant's id."""

    def __init__(self, first: date, last: date, assistant_id: int | None) -> None:
        self._first, self._last = first, last
        self._rates = list(Rate.objects.filter(starts_on__lte=last))
        wanted = Q(day__range=(first, last)) & (Q() if assistant_id is None else Q(assistant=assistant_id))
        self._workdays, self._trips = Workday.objects.filter(wanted).exclude(source=""), Trip.objects.filter(wanted)

    def lines(self) -> dict[int, list[ClaimLine]]:
        fields = "assistant", "day", "stop_rows", "transport", "distance_m", "is_struck", "has_unconfirmed"
        rows, found = list(self._workdays.order_by("day").values_list(*fields)), defaultdict(list)
        names = Names(schools={stop[0] for row in rows for stop in row[2][:-1]})
        for assistant_id, day, stops, transport, distance_m, is_struck, has_unconfirmed in rows:
            line = self._drive(day, transport, distance_m)
            line.schools = [names.school(id_).name for id_, _stops in groupby(stop[0] for stop in stops[:-1])]
            line.is_struck, line.is_unconfirmed = is_struck, has_unconfirmed
            found[assistant_id].append(line)
        return self._with_trips(found)

    def sums(self) -> dict[int, list[ClaimLine]]:
        """One line stands for all her drives of a month at one rate, and has the first date of that stretch."""
        starts = {self._first, *(day for day in days_from(self._first, self._last) if day.day == 1)}
        starts |= {rate.starts_on for rate in self._rates if rate.starts_on > self._first}
        ordered, found = sorted(starts, reverse=True), defaultdict(list)
        stretch = Case(*(When(day__gte=day, then=index) for index, day in enumerate(ordered)))
        driven = self._workdays.filter(is_struck=False).annotate(stretch=stretch)
        sums = driven.values_list("assistant", "stretch", "transport").annotate(Sum("distance_m"))
        for assistant_id, index, transport, distance_m in sums:
            found[assistant_id].append(self._drive(ordered[index], transport, distance_m))
        return self._with_trips(found)

    def _with_trips(self, lines: dict[int, list[ClaimLine]]) -> dict[int, list[ClaimLine]]:
        for trip in self._trips:
            lines[trip.assistant_id].append(self._added(trip))
        return lines

    def _drive(self, day: date, transport: str, distance_m: int) -> ClaimLine:
        rate = self._rate(day, transport)
        return ClaimLine(kind=LineKind.DRIVE, day=day, transport=transport, distance_m=distance_m, eur_per_km=rate)

    def _added(self, trip: Trip) -> ClaimLine:
        line = ClaimLine(kind=LineKind.TICKET, day=trip.day, purpose=trip.purpose, amount_eur=trip.amount_eur)
        line.trip_id = trip.pk
        if trip.distance_km is not None:
            line.kind, line.transport, line.distance_m = LineKind.TRIP, trip.means, int(1000 * trip.distance_km)
            line.eur_per_km = self._rate(trip.day, trip.means)
        return line

    def _rate(self, day: date, transport: str) -> Decimal | None:
        """A rate that has nothing for bikes leaves the earlier one in force for them."""
        started = (rate for rate in self._rates if rate.starts_on <= day)
        amounts = (rate.bike_eur_per_km if transport == Transport.BIKE else rate.eur_per_km for rate in started)
        return next((amount for amount in amounts if amount is not None), None)
