"""Statements in words, for pages and files alike."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext

from planning.claims.statements import Charge, Month, Statement
from planning.formats.numbers import date_text, euros, km, signed_km
from planning.models import Claim, ClaimLeg, ClaimLine, ClaimState, Institute, KmSource, LineKind, Transport, User
from planning.visits.driving import describe_km

_CAUSES = {
    "home": gettext_lazy("another home"),
    "km": gettext_lazy("estimated km that are now known"),
    "rate": gettext_lazy("another rate"),
    "struck": gettext_lazy("a day struck or restored"),
    "trip": gettext_lazy("a trip or ticket added or removed"),
    "visits": gettext_lazy("visits that changed"),
}
_MOST_DATES = 3


def statement_notes(month: Month, statements: Sequence[Statement]) -> list[str]:
    """Say what the figures rest on. A submitted month no longer rests on today's workdays and calendar."""
    notes: list[str] = []
    if sources := {leg.source for statement in statements for leg in statement.legs}:
        notes.append(describe_km(sources))
    if unpaid := [statement.unpaid_m for statement in statements if statement.has_unpaid_legs]:
        notes.append(
            _("%(km)s km are only estimated, and are not paid until they are stated.") % {"km": km(sum(unpaid))}
        )
    if any(line.transport == Transport.PUBLIC for statement in statements for line in statement.lines):
        notes.append(_("Days by public transport are paid by ticket."))
    usual = Institute.load().pays_home_legs
    if not all(each.claim.pays_home_legs if each.claim and each.is_fixed else usual for each in statements):
        notes.append(_("The first and last leg of a day do not count."))
    if not statements or not all(statement.is_fixed for statement in statements):
        if month.holidays:
            notes.append(_("Holidays left out: %(names)s.") % {"names": ", ".join(map(str, month.holidays))})
        if month.last >= timezone.localdate():
            notes.append(_("The month is not over: days to come are counted as planned."))
    if any(statement.lacks_rate for statement in statements):
        notes.append(_("Some days have no rate and add nothing to the amount. An admin can add one in Settings."))
    return notes


def describe_state(claim: Claim | None) -> str:
    if claim is None:
        return ""
    when = {"date": date_text(timezone.localtime(claim.decided_at or claim.submitted_at).date())}
    if claim.state == ClaimState.SUBMITTED:
        return _("Submitted on %(date)s, and waiting for approval.") % when
    if claim.state == ClaimState.SENT_BACK:
        return _("Sent back on %(date)s: %(remark)s") % (when | {"remark": claim.remark})
    if claim.state == ClaimState.WAIVED:
        return _("Waived on %(date)s: nothing is paid for this month.") % when
    if approver := User.objects.filter(pk=claim.decided_by or 0).first():
        return _("Approved on %(date)s by %(name)s.") % (when | {"name": approver.username})
    return _("Approved on %(date)s.") % when


def state_label(claim: Claim | None) -> str:
    return claim.get_state_display() if claim else pgettext("claim", "not submitted")


def describe_line(line: ClaimLine) -> str:
    if line.kind == LineKind.CORRECTION:
        text = _("Correction of %(month)s") % {"month": date_text(line.day, "F Y")}
        text = f"{text} ({signed_km(line.distance_m)} km)" if line.distance_m else text
        return ": ".join(filter(None, (text, _describe_causes(line.causes))))
    if line.kind == LineKind.DRIVE:
        return " › ".join(line.schools)
    return ": ".join(filter(None, (capfirst(line.get_kind_display()), line.purpose)))


def describe_sources_of(line: ClaimLine) -> str:
    sources = {leg.source for leg in line.legs}
    return ", ".join(str(source.label) for source in KmSource if source in sources)


def describe_ends(leg: ClaimLeg) -> str:
    return " – ".join(name or pgettext("start or end of a leg", "Home") for name in (leg.origin, leg.to))


def describe_figure(leg: ClaimLeg) -> str:
    if leg.source == KmSource.ESTIMATE:
        return _("Only estimated, so not paid yet.")
    if leg.source != KmSource.STATED or not leg.measured_source:
        return capfirst(str(KmSource(leg.source).label))
    values = {"km": km(leg.metres), "measured": km(leg.measured_m or 0), "source": KmSource(leg.measured_source).label}
    return _("%(km)s km stated, against %(measured)s km %(source)s") % values


def differing_figures(statement: Statement) -> list[str]:
    """Describe, once each, the stated figures that differ from what was measured."""
    found: dict[object, str] = {}
    for leg in statement.legs:
        if leg.measured_m is not None and km(leg.measured_m) != km(leg.metres):
            found.setdefault((frozenset(leg[:2]), leg.metres), f"{describe_ends(leg)}: {describe_figure(leg)}")
    return list(found.values())


def by_state(statements: Sequence[Statement]) -> list[tuple[str, list[Statement]]]:
    """Group statements under the label of their total. The approved come first even if there is none, to be paid."""
    states = [ClaimState.APPROVED, ClaimState.SUBMITTED, ClaimState.SENT_BACK, None]
    groups = {state: [each for each in statements if (each.claim and each.claim.state) == state] for state in states}
    return [
        (_("Total %(state)s") % {"state": state.label if state else state_label(None)}, group)
        for state, group in groups.items()
        if group or state == ClaimState.APPROVED
    ]


def _describe_causes(causes: list[list[str]]) -> str:
    found = []
    for cause, words in _CAUSES.items():
        if days := [date_text(date.fromisoformat(day), "j M") for each, day in causes if each == cause]:
            found.append(f"{words} ({', '.join(days) if len(days) <= _MOST_DATES else f'{days[0]} – {days[-1]}'})")
    return "; ".join(found)


def subtotals(statement: Statement) -> list[tuple[str, Decimal | None]]:
    """The labelled amounts that add up to the statement's amount."""
    found = [(_describe_charge(charge), charge.amount_eur) for charge in statement.charges if charge.distance_m]
    for kind, label in ((LineKind.TICKET, _("Tickets")), (LineKind.CORRECTION, _("Corrections"))):
        if amounts := [line.amount_eur or Decimal(0) for line in statement.lines if line.kind == kind]:
            found.append((label, sum(amounts, Decimal(0))))
    return found


def _describe_charge(charge: Charge) -> str:
    if charge.eur_per_km is None:
        text = _("%(km)s km without a rate") % {"km": km(charge.distance_m, 3)}
    else:
        text = _("%(km)s km at %(rate)s a km") % {"km": km(charge.distance_m, 3), "rate": euros(charge.eur_per_km, 4)}
    return f"{text} ({Transport.BIKE.label})" if charge.transport == Transport.BIKE else text
