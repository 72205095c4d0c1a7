"""What stands between a month and its claim: open days, a missing rate, an assumed home, or just submitting."""

from datetime import date, timedelta

from django.db.models import Exists, OuterRef, QuerySet
from django.db.models.functions import TruncMonth
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from planning.claims.queries import rate_for
from planning.claims.statements import Month, correctable_from
from planning.models import Assistant, Claim, ClaimState, Rate, Transport, Trip, User, Workday
from planning.places.sites import assumed_homes
from planning.scenarios.queries import listed_for
from planning.visits.days import ShownDay, shown_days

_NOTICE = timedelta(days=14)


def open_days(assistant: Assistant, month: Month) -> list[ShownDay]:
    """The days that submitting this month confirms."""
    days = shown_days(assistant.pk, month.first, month.last)
    return [day for day in days if day.to_confirm and not day.workday.is_struck]


def months_to_submit(assistant: Assistant) -> list[date]:
    """Those of the past year that are over, and in which she has something to claim."""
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
    """Sentences and links for Today."""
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
