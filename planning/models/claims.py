"""Km claims. They keep the id of an erased assistant, so that what was paid stays true."""

from decimal import Decimal
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from planning.models.scenarios import Transport

__all__ = ["Claim", "ClaimLeg", "ClaimLine", "ClaimState", "LineKind", "Trip"]

_TICKET = "ticket"
_MEANS = [*(each for each in Transport.choices if each[0] != Transport.PUBLIC), (_TICKET, _("ticket"))]


class ClaimState(models.TextChoices):
    SUBMITTED = "submitted", pgettext_lazy("claim", "submitted")
    SENT_BACK = "sent_back", pgettext_lazy("claim", "sent back")
    APPROVED = "approved", pgettext_lazy("claim", "approved")
    WAIVED = "waived", pgettext_lazy("claim", "waived")


class LineKind(models.TextChoices):
    DRIVE = "drive", _("day’s route")
    TRIP = "trip", _("added trip")
    TICKET = "ticket", _("ticket")
    CORRECTION = "correction", _("correction")


class Trip(models.Model):
    """Travel that the timetable does not have: km by car or bike, or a ticket."""

    assistant = models.ForeignKey("Assistant", models.DO_NOTHING, db_constraint=False, related_name="trips")
    day = models.DateField(_("date"), db_index=True)
    means = models.CharField(_("transport"), max_length=8, choices=_MEANS, default=Transport.CAR)
    distance_km = models.DecimalField(
        _("km, there and back"),
        max_digits=5,
        decimal_places=1,
        null=True,
        blank=True,
        validators=[MinValueValidator(Decimal("0.1")), MaxValueValidator(1000)],
    )
    amount_eur = models.DecimalField(
        _("price of the ticket in euros"),
        max_digits=6,
        decimal_places=2,
        null=True,
        blank=True,
        validators=[MinValueValidator(Decimal("0.01")), MaxValueValidator(1000)],
    )
    purpose = models.CharField(_("where to, or what for"), max_length=100)

    class Meta:
        verbose_name = _("trip or ticket")
        ordering = ["day", "pk"]

    def __str__(self) -> str:
        return f"trip {self.pk}"

    @property
    def is_ticket(self) -> bool:
        return self.means == _TICKET

    def clean(self) -> None:
        if self.is_ticket and (self.amount_eur is None or self.distance_km is not None):
            raise ValidationError(_("For a ticket, give its price and no km."))
        if not self.is_ticket and (self.distance_km is None or self.amount_eur is not None):
            raise ValidationError(_("For a trip by car or bike, give its km and no price."))


class Claim(models.Model):
    """An assistant's submitted month. One that is sent back or waived has no lines; an approved one never changes."""

    assistant = models.ForeignKey("Assistant", models.DO_NOTHING, db_constraint=False, related_name="claims")
    month = models.DateField(_("month"), db_index=True)  # its first day
    state = models.CharField(_("status"), max_length=10, choices=ClaimState)
    distance_m = models.PositiveIntegerField(_("metres"))
    amount_eur = models.DecimalField(_("amount in euros"), max_digits=9, decimal_places=2)
    submitted_at = models.DateTimeField(_("submitted on"))
    decided_at = models.DateTimeField(_("decided on"), null=True, blank=True)
    # Not a link, which would make other people's claims part of the approver's own data.
    decided_by = models.BigIntegerField(_("decided by account number"), null=True, blank=True)
    remark = models.CharField(_("what she should change"), max_length=200, blank=True)
    # The rules under which the claim was submitted. Its corrections keep to them.
    pays_home_legs = models.BooleanField(_("pay the first and last leg of a day"), default=True)
    pays_guesses = models.BooleanField(_("submitted when estimates and expired rates were paid"), default=False)

    class Meta:
        verbose_name = _("km claim")
        ordering = ["month", "pk"]
        constraints = [models.UniqueConstraint(fields=["assistant", "month"], name="one_claim_a_month")]

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"

    @property
    def is_fixed(self) -> bool:
        return self.state != ClaimState.SENT_BACK


class ClaimLeg(NamedTuple):
    """A leg that counts for a claim. An end is a school's id and its name at the time, or None and no name for home."""

    origin_id: int | None
    to_id: int | None
    origin: str
    to: str
    metres: int
    source: str  # a KmSource
    # What a stated leg would be without the stated figure.
    measured_m: int | None = None
    measured_source: str = ""


class ClaimLine(models.Model):
    """A line of a statement. It is stored when the month is submitted, and is whole in itself."""

    claim = models.ForeignKey(Claim, models.CASCADE, related_name="lines", verbose_name=_("km claim"))
    kind = models.CharField(_("kind"), max_length=10, choices=LineKind)
    day = models.DateField(_("date"))  # a correction has the first of the month that it corrects
    schools = models.JSONField(_("schools"), default=list, blank=True)  # their names at the time
    purpose = models.CharField(_("where to, or what for"), max_length=100, blank=True)
    # Only in claims that were submitted before visits were stored.
    version = models.PositiveIntegerField(_("version"), null=True, blank=True)
    transport = models.CharField(_("transport"), max_length=8, choices=Transport, blank=True)
    distance_m = models.IntegerField(_("metres"), default=0)  # a correction has the difference, to explain it
    eur_per_km = models.DecimalField(_("euros per km"), max_digits=6, decimal_places=4, null=True, blank=True)
    # Only a ticket or a correction has an amount. Km are priced by the month.
    amount_eur = models.DecimalField(_("amount in euros"), max_digits=9, decimal_places=2, null=True, blank=True)
    is_struck = models.BooleanField(_("struck day"), default=False)
    is_unconfirmed = models.BooleanField(_("not confirmed"), default=False)
    leg_rows = models.JSONField(_("legs"), default=list, blank=True)
    # A correction's causes are [cause, date]. `differences` has all causes since approval, each with its new value.
    causes = models.JSONField(_("causes"), default=list, blank=True)
    differences = models.JSONField(default=list, blank=True)

    trip_id: int | None = None  # set until the line is stored

    class Meta:
        verbose_name = _("line of a km claim")
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"line {self.pk}"

    @property
    def legs(self) -> list[ClaimLeg]:
        return [ClaimLeg(*row) for row in self.leg_rows]

    @property
    def is_paid_by_km(self) -> bool:
        return self.amount_eur is None and not self.is_struck and self.transport != Transport.PUBLIC

    @property
    def claimed_m(self) -> int:
        return self.distance_m if self.is_paid_by_km else 0
