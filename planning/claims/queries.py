"""Which claims a planner sees, and what keeps a month from being claimed: open days, a missing rate or a home."""

from calendar import monthrange
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Exists, OuterRef, QuerySet
from django.db.models.functions import TruncMonth
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats.numbers import euros
from planning.models import Assistant, Claim, ClaimState, Rate, Transport, Trip, User, Workday
from planning.permissions import Actor
from planning.places.sites import assumed_homes
from planning.scenarios.names import Names
from planning.scenarios.queries import listed_for
from planning.visits.days import AssistantDay, assistant_days

_MOST_NAMED = 5
# No longer than the shortest retention period, which may take away the workdays of a month that was paid.
_CORRECTABLE = timedelta(days=365)
UNSETTLED = (ClaimState.SUBMITTED, ClaimState.SENT_BACK)

_NOTICE = timedelta(days=14)


class Payees(Names):
    """Names for payroll. Each erased assistant gets a number, so that two of them are never added up."""

    def assistant(self, id_: int | str) -> Assistant:
        found = super().assistant(id_)
        if found._state.adding:
            found.code, found.name = f"#{id_}", f"{found.name} {id_}"
        return found


def claims_for(actor: Actor) -> QuerySet[Claim]:
    """The claims that a planner may see. An admin also sees those of erased assistants."""
    if actor is None or actor.is_admin:
        return Claim.objects.all()
    return Claim.objects.filter(assistant__in=listed_for(actor, Assistant))


def claims_to_decide(actor: Actor) -> QuerySet[Claim]:
    """The submitted claims that a planner may decide on. Only admins may decide on their own."""
    claims = claims_for(actor).filter(state=ClaimState.SUBMITTED)
    if actor and actor.assistant_id and not actor.is_admin:
        return claims.exclude(assistant=actor.assistant_id)
    return claims


def waiting_claims(user: User) -> list[tuple[str, str]]:
    """Sentences and links for Today about the claims that wait for this user."""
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


def rate_for(rates: Sequence[Rate], day: date, transport: str, may_be_expired: bool = False) -> Decimal | None:
    """The euros per km on a day, or None if there is no rate. `rates` must have the latest first."""
    valid = (rate for rate in rates if rate.starts_on <= day and (may_be_expired or day <= rate.ends_on))
    amounts = (rate.bike_eur_per_km if transport == Transport.BIKE else rate.eur_per_km for rate in valid)
    return next((amount for amount in amounts if amount is not None), None)


def last_of_month(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])


def correctable_from() -> date:
    """The first of the oldest approved month that a change still corrects."""
    return last_of_month(timezone.localdate() - _CORRECTABLE) + date.resolution


def open_days(assistant: Assistant, month: date) -> list[AssistantDay]:
    """The days that submitting a month confirms. `month` is its first day."""
    days = assistant_days(assistant.pk, month, last_of_month(month))
    return [day for day in days if day.to_confirm and not day.workday.is_struck]


def months_to_submit(assistant: Assistant) -> list[date]:
    """The past year's finished months in which the assistant has something left to claim."""
    last = timezone.localdate().replace(day=1) - date.resolution
    days = (rows.filter(assistant=assistant) for rows in _unsubmitted(last))
    return sorted({day.replace(day=1) for rows in days for day in rows.values_list("day", flat=True)})


def missing_rates(user: User) -> list[tuple[str, str]]:
    """Sentences and links for an admin's Today, from two weeks before a rate runs out."""
    if not user.is_admin:
        return []
    (workdays, trips), rates = _unsubmitted(timezone.localdate() + _NOTICE), list(Rate.objects.all())
    days = {
        *workdays.values_list("day", "transport").distinct(),
        *trips.exclude(distance_km=None).values_list("day", "means"),
    }
    lacking = {means: day for day, means in sorted(days, reverse=True) if rate_for(rates, day, means) is None}
    sentences = {
        Transport.CAR.value: _("There is no km rate for %(date)s. Add one, so that claims can be submitted."),
        Transport.BIKE.value: _("There is no rate for bikes for %(date)s. Add one, so that claims can be submitted."),
    }
    return [(sentences[means] % {"date": date_format(day)}, reverse("institute")) for means, day in lacking.items()]


def homes_to_give(user: User) -> list[tuple[str, str]]:
    """Sentences and links for Today about assistants who drive from a home that an import has assumed."""
    driven = Workday.objects.filter(assistant=OuterRef("pk"), day__lte=timezone.localdate())
    homes = list(listed_for(user, Assistant).filter(Exists(driven), sites__is_assumed=True))
    assumed, sentence = assumed_homes(homes), _("The home of %(name)s is assumed, so she cannot claim her km.")
    return [
        (sentence % {"name": home.name}, reverse("profile", args=["assistants", home.pk]))
        for home in homes
        if home.pk in assumed
    ]


def _unsubmitted(last: date) -> tuple[QuerySet[Workday], QuerySet[Trip]]:
    """The days driven and the trips of the past year, up to `last`, that are in no claim."""
    claims = Claim.objects.filter(assistant=OuterRef("assistant"), month=OuterRef("month"))
    is_open = ~Exists(claims.exclude(state=ClaimState.SENT_BACK))
    within = {"day__range": (correctable_from(), last)}
    driven = Workday.objects.filter(is_struck=False, **within).exclude(source="").exclude(transport=Transport.PUBLIC)
    return (
        driven.alias(month=TruncMonth("day")).filter(is_open),
        Trip.objects.filter(**within).alias(month=TruncMonth("day")).filter(is_open),
    )
