"""Statements in words, for pages and files alike."""

from collections.abc import Sequence
from decimal import Decimal

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from planning.claims.queries.statements import Charge, Month, Statement
from planning.formats.numbers import euros, km, signed_km
from planning.models import Claim, ClaimLine, ClaimState, LineKind, Transport, User
from planning.visits.driving import describe_km


def statement_notes(month: Month, statements: Sequence[Statement]) -> list[str]:
    """What the figures rest on. A submitted month no longer rests on today's workdays and calendar."""
    notes: list[str] = []
    if not statements or not all(statement.is_fixed for statement in statements):
        if sources := month.km_sources([statement.assistant.pk for statement in statements]):
            notes.append(describe_km(sources))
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
    when = {"date": date_format(timezone.localtime(claim.decided_at or claim.submitted_at).date())}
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
        text = _("Correction of %(month)s") % {"month": date_format(line.day, "F Y")}
        return f"{text} ({signed_km(line.distance_m)} km)" if line.distance_m else text
    if line.kind == LineKind.DRIVE:
        return " › ".join(line.schools)
    return ": ".join(filter(None, (capfirst(line.get_kind_display()), line.purpose)))


def subtotals(statement: Statement) -> list[tuple[str, Decimal | None]]:
    """They add up to the statement's amount."""
    found = [(_describe_charge(charge), charge.amount_eur) for charge in statement.charges]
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
