"""Fields and widgets that many forms share.

Fields for dates, times, amounts and postcodes, which refuse what can only be a slip of the hand.

A ModelForm gets them all with `formfield_callback = plausible_field` in its Meta.

Dates in addresses and forms.
"""

from contextlib import suppress
from datetime import date, time
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import QuerySet
from django.forms import BaseForm, BoundField
from django.forms.renderers import TemplatesSetting
from django.http import Http404
from django.utils import timezone
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext

from planning.geo.postcodes import is_plausible_postcode
from planning.models.week import DAYS, YEARS

DAY_CHOICES = [(day, WEEKDAYS[day]) for day in range(DAYS)]


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(format="%Y-%m-%d")


class TimeInput(forms.TimeInput):
    input_type = "time"

    def __init__(self) -> None:
        super().__init__(format="%H:%M")


class Checkboxes(forms.CheckboxSelectMultiple):
    def __init__(self) -> None:
        super().__init__({"class": "choices"})


class DaysField(forms.TypedMultipleChoiceField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(choices=DAY_CHOICES, coerce=int, required=False, widget=Checkboxes(), **kwargs)

    def clean(self, value: Any) -> list[int]:
        return sorted(set(super().clean(value)))


class MaxMovesField(forms.IntegerField):
    def __init__(self) -> None:
        super().__init__(
            label=gettext("At most this many pupils change assistant"),
            required=False,
            min_value=0,
            max_value=100_000,
            help_text=gettext("Empty: no limit. With 0, only days and order change."),
        )


def choose_from(field: Any, rows: QuerySet[Any]) -> None:
    """Offer these people or schools in a model choice field, with their codes, since names repeat."""
    field.queryset = rows
    field.label_from_instance = lambda row: f"{row.name} ({row.code})"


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
        return gettext("Check the year: give one from %(first)s to %(last)s, with four digits.") % years


class TimeOfDayField(PlausibleField, forms.TimeField):
    widget = TimeInput

    def __init__(self, *, earliest: time = time(6), latest: time = time(20), **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.earliest, self.latest = earliest, latest

    def doubt_about(self, value: time) -> str | None:
        if self.earliest <= value <= self.latest:
            return None
        times = {"earliest": f"{self.earliest:%H:%M}", "latest": f"{self.latest:%H:%M}"}
        return gettext("Give a time from %(earliest)s to %(latest)s. Two in the afternoon is 14:00.") % times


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
        return gettext("Give the rate in euros, at most %(most)s a km: 45 cents is 0.45.") % {"most": self._MOST}


class PostcodeField(PlausibleField, forms.CharField):
    def doubt_about(self, value: str) -> str | None:
        if is_plausible_postcode(value):
            return None
        return gettext("A Belgian postcode has four digits. Put the country before a foreign one, as in F-59000.")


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


CHOSEN_YEAR = "year"  # in the session: the id of the school year that a planner has switched to


def date_or_404(text: str) -> date:
    with suppress(ValueError):
        if (day := date.fromisoformat(text)).year in YEARS:
            return day
    raise Http404


class Renderer(TemplatesSetting):
    """`{{ form }}` and `{{ field.as_field_group }}` in the product's own markup."""

    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"
