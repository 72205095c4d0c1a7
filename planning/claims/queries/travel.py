"""What assistants travel as things stand: by the agenda and the register, with their own trips and the dated rates."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.calendar import days_from
from planning.agenda.queries.days import WorkDay, assistants_on, work_day
from planning.models import ClaimLine, LineKind, Rate, StruckDay, Transport, Trip
from planning.plans.queries.published import Timeline
from planning.scenarios.queries.names import Names


class Travel:
    """Of one assistant or of all, read once for a stretch of dates."""

    def __init__(self, first: date, last: date, assistant_id: int | None, timeline: Timeline) -> None:
        self._agenda, self._names = Agenda(first, last, assistant_id=assistant_id, timeline=timeline), Names()
        self._rates = list(Rate.objects.filter(starts_on__lte=last))
        hers = {} if assistant_id is None else {"assistant_id": assistant_id}
        self._struck = set(StruckDay.objects.filter(day__range=(first, last), **hers).values_list("assistant", "day"))
        self._trips: dict[int, list[Trip]] = defaultdict(list)
        for trip in Trip.objects.filter(day__range=(first, last), **hers):
            self._trips[trip.assistant_id].append(trip)

    def assistant_ids(self) -> set[int]:
        return set(self._trips).union(*(assistants_on(self._agenda, day) for day in self._agenda.versions))

    def lines(self, assistant_id: int, first: date, last: date) -> list[ClaimLine]:
        days = (work_day(self._agenda, assistant_id, day) for day in days_from(first, last))
        drives = [self._drive(day) for day in days if day.version and day.stops]
        return drives + [self._added(trip) for trip in self._trips.get(assistant_id, ()) if first <= trip.day <= last]

    def _drive(self, day: WorkDay) -> ClaimLine:
        transport = Transport.BIKE if day.itinerary and day.itinerary.assistant.mode else Transport.CAR
        return ClaimLine(
            kind=LineKind.DRIVE,
            day=day.date,
            schools=[self._names.school(call[0].school_id).name for call in day.calls],
            version=day.version.number if day.version else None,
            transport=transport,
            distance_m=day.distance_m,
            eur_per_km=self._rate(day.date, transport),
            is_struck=(day.assistant_id, day.date) in self._struck,
            is_unconfirmed=bool(day.unconfirmed),
        )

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
