"""Monthly km statements, as they were submitted or else as things stand, with the corrections of approved months."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property
from typing import NamedTuple

from django.db.models import Max, Min, QuerySet
from django.utils import timezone

from planning.claims.queries import UNSETTLED, Payees, correctable_from, last_of_month
from planning.claims.travel import Travel
from planning.models import (
    Action,
    Assistant,
    AuditEntry,
    Claim,
    ClaimLeg,
    ClaimLine,
    ClaimState,
    Holiday,
    KmSource,
    LineKind,
)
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
        lines = Travel(self.first, self.last, assistant.pk, fixed).lines()[assistant.pk]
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
        travel, corrections = Travel(self.first, self.last, None).lines(), self._corrections(None)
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
        travel, claimed = Travel(paid[0].month, until, assistant_id, paid), _claimed_for_each_month(fixed)
        sums, changed = travel.sums(), {}
        for claim in paid:
            id_, month = claim.assistant_id, claim.month
            now = Statement(Assistant(pk=id_), _in_month(sums[id_], month))
            metres, euros = claimed[id_, month]
            # A month that has lost its rate waits for one, and nothing is taken back meanwhile.
            if now.amount_eur != euros and (claim.pays_guesses or not now.lacks_rate):
                difference = {"distance_m": now.distance_m - metres, "amount_eur": now.amount_eur - euros}
                changed[id_, month] = ClaimLine(kind=LineKind.CORRECTION, day=month, **difference)
                found[id_].append(changed[id_, month])
        if changed:
            _explain(changed, travel)
        return found


def _explain(corrections: dict[tuple[int, date], ClaimLine], travel: Travel) -> None:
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
