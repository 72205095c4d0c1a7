"""Fields for dates, times, amounts and postcodes, which refuse what can only be a slip of the hand.

A ModelForm gets them all with `formfield_callback = plausible_field` in its Meta.
"""

from datetime import date, time
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import models
from django.forms import BaseForm, BoundField
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.geo.postcodes import is_plausible_postcode
from planning.web.fields import DateInput, TimeInput


class PlausibleField(forms.Field):
    """A value that the form came with passes, so that an old row can still be saved."""

    _initial: Any = None

    def get_bound_field(self, form: BaseForm, field_name: str) -> BoundField:
        self._initial = form.get_initial_for_field(self, field_name)
        return super().get_bound_field(form, field_name)

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value not in self.empty_values and value != self._initial and (doubt := self.doubt_about(value)):
            raise ValidationError(doubt, "implausible")

    def doubt_about(self, value: Any) -> str | None:
        raise NotImplementedError


class DayField(PlausibleField, forms.DateField):
    widget = DateInput

    def __init__(self, *, years_back: int = 5, years_ahead: int = 5, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.years_back, self.years_ahead = years_back, years_ahead

    def doubt_about(self, value: date) -> str | None:
        this_year = timezone.localdate().year
        years = {"first": this_year - self.years_back, "last": this_year + self.years_ahead}
        if years["first"] <= value.year <= years["last"]:
            return None
        return _("Check the year: give one from %(first)s to %(last)s, with four digits.") % years


class TimeOfDayField(PlausibleField, forms.TimeField):
    widget = TimeInput

    def __init__(self, *, earliest: time = time(6), latest: time = time(20), **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.earliest, self.latest = earliest, latest

    def doubt_about(self, value: time) -> str | None:
        if self.earliest <= value <= self.latest:
            return None
        times = {"earliest": f"{self.earliest:%H:%M}", "latest": f"{self.latest:%H:%M}"}
        return _("Give a time from %(earliest)s to %(latest)s. Two in the afternoon is 14:00.") % times


class LunchTimeField(TimeOfDayField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(earliest=time(10, 30), latest=time(15), **kwargs)


class AmountField(forms.DecimalField):
    """Takes a decimal point or comma. A browser's number field may drop the comma, and make 45 of 0,45."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "autocomplete": "off"})

    def __init__(self, **kwargs: Any) -> None:
        kwargs["localize"] = True
        super().__init__(**kwargs)

    def to_python(self, value: Any) -> Any:
        return super().to_python(value.replace(",", ".") if isinstance(value, str) else value)


class RateField(PlausibleField, AmountField):
    """Euros for a km."""

    _MOST = 2

    def doubt_about(self, value: Decimal) -> str | None:
        if value <= self._MOST:
            return None
        return _("Give the rate in euros, at most %(most)s a km: 45 cents is 0.45.") % {"most": self._MOST}


class PostcodeField(PlausibleField, forms.CharField):
    def doubt_about(self, value: str) -> str | None:
        if is_plausible_postcode(value):
            return None
        return _("A Belgian postcode has four digits. Put the country before a foreign one, as in F-59000.")


def plausible_field(column: models.Field, **kwargs: Any) -> forms.Field | None:
    """The form field for a model's field, by its type and name. The Meta's `field_classes` go first."""
    form_class: type[forms.Field] | None = None
    if isinstance(column, models.TimeField):
        form_class = LunchTimeField if "lunch" in column.name else TimeOfDayField
    elif isinstance(column, models.DateField) and not isinstance(column, models.DateTimeField):
        form_class = DayField
    elif isinstance(column, models.DecimalField):
        form_class = RateField if column.name.endswith("per_km") else AmountField
    elif column.name == "postcode":
        form_class = PostcodeField
    if form_class:
        kwargs.setdefault("form_class", form_class)
    return column.formfield(**kwargs)
