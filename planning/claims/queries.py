"""Which claims a planner sees, and which wait for her.

What assistants travel as things stand: their workdays and their own trips, at the dated rates.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats.numbers import euros
from planning.models import (
    Action,
    Assistant,
    AuditEntry,
    Claim,
    ClaimLeg,
    ClaimLine,
    ClaimState,
    DayStop,
    Institute,
    KmSource,
    LineKind,
    Rate,
    Transport,
    Trip,
    User,
    Workday,
)
from planning.permissions import Actor
from planning.scenarios.names import Names
from planning.scenarios.queries import listed_for

_MOST_NAMED = 5
UNSETTLED = (ClaimState.SUBMITTED, ClaimState.SENT_BACK)


class Payees(Names):
    """Each erased assistant goes by her own number, so that payroll never adds two of them up."""

    def assistant(self, id_: int | str) -> Assistant:
        found = super().assistant(id_)
        if is_erased(found):
            found.code, found.name = f"#{id_}", f"{found.name} {id_}"
        return found


def is_erased(assistant: Assistant) -> bool:
    return assistant._state.adding


def erasure_days() -> dict[int | None, date]:
    """By the assistant's id."""
    entries = AuditEntry.objects.filter(action=Action.ERASED, subject_type="assistant")
    return {id_: timezone.localdate(at) for id_, at in entries.values_list("subject_id", "at")}


def claims_for(actor: Actor) -> QuerySet[Claim]:
    """An admin also has those of erased assistants."""
    if actor is None or actor.is_admin:
        return Claim.objects.all()
    return Claim.objects.filter(assistant__in=listed_for(actor, Assistant))


def claims_to_decide(actor: Actor) -> QuerySet[Claim]:
    """Only an admin decides on her own claim."""
    claims = claims_for(actor).filter(state=ClaimState.SUBMITTED)
    return (
        claims.exclude(assistant=actor.assistant_id) if actor and actor.assistant_id and not actor.is_admin else claims
    )


def waiting_claims(user: User) -> list[tuple[str, str]]:
    """Sentences and links for Today."""
    claims = list(claims_to_decide(user))
    if (count := len(claims)) > _MOST_NAMED:
        sentence = ngettext("%(count)s km claim to approve", "%(count)s km claims to approve", count)
        return [(sentence % {"count": count}, reverse("claims"))]
    names = Payees(assistants=[claim.assistant_id for claim in claims])
    return [
        (f"{claim_title(claim, names)}: {euros(claim.amount_eur, 2)}", reverse("claim", args=[claim.pk]))
        for claim in claims
    ]


def claim_title(claim: Claim, names: Names) -> str:
    values = {"name": names.assistant(claim.assistant_id).name, "month": date_format(claim.month, "F Y")}
    return _("Km claim of %(name)s, %(month)s") % values


class PayRules(NamedTuple):
    pays_home_legs: bool
    pays_guesses: bool = False


def rate_for(rates: Sequence[Rate], day: date, transport: str, may_be_expired: bool = False) -> Decimal | None:
    """`rates` has the latest first."""
    valid = (rate for rate in rates if rate.starts_on <= day and (may_be_expired or day <= rate.ends_on))
    amounts = (rate.bike_eur_per_km if transport == Transport.BIKE else rate.eur_per_km for rate in valid)
    return next((amount for amount in amounts if amount is not None), None)


class Travel:
    """Of one assistant or of all, for a stretch of dates. Each method gives lines by the assistant's id.

    The months of `claims` keep the rules under which those were submitted.
    """

    def __init__(self, first: date, last: date, assistant_id: int | None, claims: Iterable[Claim] = ()) -> None:
        rates = list(Rate.objects.filter(starts_on__lte=last))
        self._rate = cache(lambda *args: rate_for(rates, *args))
        self._usual = PayRules(Institute.load().pays_home_legs)
        self._fixed = {(c.assistant_id, c.month): PayRules(c.pays_home_legs, c.pays_guesses) for c in claims}
        wanted = Q(day__range=(first, last)) & (Q() if assistant_id is None else Q(assistant=assistant_id))
        fields = "assistant", "day", "stop_rows", "transport", "distance_m", "is_struck", "has_unconfirmed"
        self._workdays = list(Workday.objects.filter(wanted).exclude(source="").order_by("day").values_list(*fields))
        self._trips = list(Trip.objects.filter(wanted))

    def lines(self, only: set[tuple[int, date]] | None = None) -> dict[int, list[ClaimLine]]:
        """`only` limits the drives to pairs of an assistant and a month."""
        rows = [row for row in self._workdays if only is None or (row[0], row[1].replace(day=1)) in only]
        names, found = Names(schools={stop[0] for row in rows for stop in row[2][:-1]}), defaultdict(list)
        for assistant_id, day, stops, transport, distance_m, is_struck, has_unconfirmed in rows:
            rules = self._rules(assistant_id, day)
            line = ClaimLine(kind=LineKind.DRIVE, day=day, transport=transport)
            line.schools = [names.school(id_).name for id_, _stops in groupby(stop[0] for stop in stops[:-1])]
            line.is_struck, line.is_unconfirmed = is_struck, has_unconfirmed
            if transport != Transport.PUBLIC:
                line.distance_m = _paid_m(stops, distance_m, rules)
                line.eur_per_km = self._rate(day, transport, rules.pays_guesses)
                line.leg_rows = [list(leg) for leg in _legs(stops, rules, names)]
            found[assistant_id].append(line)
        return self._with_trips(found)

    def sums(self) -> dict[int, list[ClaimLine]]:
        """One line stands for all her drives of a month at one rate, and has the first of that month."""
        metres: dict[tuple[int, date, str, Decimal | None], int] = defaultdict(int)
        for assistant_id, day, stops, transport, distance_m, is_struck, _has_unconfirmed in self._workdays:
            if not is_struck and transport != Transport.PUBLIC:
                rules = self._rules(assistant_id, day)
                rate = self._rate(day, transport, rules.pays_guesses)
                metres[assistant_id, day.replace(day=1), transport, rate] += _paid_m(stops, distance_m, rules)
        found = defaultdict(list)
        for (assistant_id, month, transport, rate), distance_m in metres.items():
            values = {"transport": transport, "distance_m": distance_m, "eur_per_km": rate}
            found[assistant_id].append(ClaimLine(kind=LineKind.DRIVE, day=month, **values))
        return self._with_trips(found)

    def _rules(self, assistant_id: int, day: date) -> PayRules:
        return self._fixed.get((assistant_id, day.replace(day=1)), self._usual)

    def _with_trips(self, lines: dict[int, list[ClaimLine]]) -> dict[int, list[ClaimLine]]:
        for trip in self._trips:
            line = ClaimLine(kind=LineKind.TICKET, day=trip.day, purpose=trip.purpose, amount_eur=trip.amount_eur)
            line.trip_id = trip.pk
            if trip.distance_km is not None:
                line.kind, line.transport, line.distance_m = LineKind.TRIP, trip.means, int(1000 * trip.distance_km)
                line.eur_per_km = self._rate(
                    trip.day, trip.means, self._rules(trip.assistant_id, trip.day).pays_guesses
                )
            lines[trip.assistant_id].append(line)
        return lines


def _paid_m(rows: list[list[Any]], distance_m: int, rules: PayRules) -> int:
    if rules.pays_guesses:
        return distance_m
    stops = (DayStop(*row) for row in (rows if rules.pays_home_legs else rows[1:-1]))
    return sum(stop.leg_m for stop in stops if stop.source != KmSource.ESTIMATE)


def _legs(rows: list[list[Any]], rules: PayRules, names: Names) -> Iterator[ClaimLeg]:
    stops = [DayStop(*row) for row in rows]
    for before, stop in pairwise([stops[-1], *stops] if rules.pays_home_legs else stops[:-1]):
        if before.school_id != stop.school_id:
            origin, to = (names.school(id_).name if id_ else "" for id_ in (before.school_id, stop.school_id))
            yield ClaimLeg(before.school_id, stop.school_id, origin, to, stop.leg_m, stop.source)
