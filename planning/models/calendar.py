from datetime import timedelta

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.formats.school_holidays import local_name

__all__ = ["FeedRevocation", "Holiday"]

# Far from the ends of the calendar, so that the weeks and months around a date exist.
YEARS = range(2000, 2200)
_LONGEST_HOLIDAY = timedelta(days=366)


class Holiday(models.Model):
    """Days without school, the first and the last included."""

    name = models.CharField(_("name"), max_length=100)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    # The community whose official holidays were filled in. Empty for one that was added or edited by hand.
    community = models.CharField(max_length=16, blank=True, editable=False)

    class Meta:
        verbose_name = _("holiday")
        ordering = ["first_day", "-last_day"]
        constraints = [
            models.CheckConstraint(condition=models.Q(last_day__gte=models.F("first_day")), name="holiday_in_order")
        ]

    def __str__(self) -> str:
        return local_name(self.name)

    def clean(self) -> None:
        if not (self.first_day and self.last_day):
            return
        if self.last_day < self.first_day:
            raise ValidationError({"last_day": _("Choose a last day that is not before the first.")})
        if self.last_day.year not in YEARS:
            raise ValidationError({"last_day": _("Check the year.")})
        if self.last_day - self.first_day > _LONGEST_HOLIDAY:
            raise ValidationError({"last_day": _("This holiday would last more than a year. Check the years.")})


class FeedRevocation(models.Model):
    """An account's calendar link is signed with this salt, or with none until she first revokes it."""

    user = models.OneToOneField("User", models.CASCADE, related_name="feed_revocation")
    salt = models.CharField(max_length=32)

    class Meta:
        verbose_name = _("calendar link")

    def __str__(self) -> str:
        return f"calendar link of account {self.user_id}"
