"""Fields and widgets that many forms share.

Dates, times, amounts and postcodes refuse what can only be a slip of the hand. A ModelForm gets those fields with
`formfield_callback = plausible_field` in its Meta.
"""

import json
from contextlib import suppress
from datetime import date, time
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import QuerySet
from django.forms import BaseForm, BoundField
from django.http import Http404
from django.utils import timezone
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext, gettext_lazy

from planning.formats import grammar
from planning.formats.clock import spans_text
from planning.formats.numbers import day_name, periods, short_day_name
from planning.geo.postcodes import is_plausible_postcode
from planning.models import Institute, School
from planning.models.week import DAYS, MAX_DAY_HOURS, YEARS, validate_periods, validate_spans, whole_if_possible

DAY_CHOICES = [(day, WEEKDAYS[day]) for day in range(DAYS)]
CHOSEN_YEAR = "year"  # in the session: the id of the school year that a planner has switched to
_LONGEST_SPANS_TEXT = 5000
_MOST_HOURS_A_YEAR = 2000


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
            label=gettext_lazy("At most this many pupils change assistant"),
            required=False,
            min_value=0,
            max_value=100_000,
            help_text=gettext_lazy("Empty: no limit. With 0, only days and order change."),
        )


def choose_from(field: Any, rows: QuerySet[Any]) -> None:
    """Offer these people or schools in a model choice field, with their codes, since names repeat."""
    field.queryset = rows
    field.label_from_instance = lambda row: f"{row.name} ({row.code})"


class PlausibleField(forms.Field):
    """Refuses a doubtful value, unless it is the stored one: that row must stay editable."""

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
    """A rate in euros per km."""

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


class HoursField(forms.CharField):
    """Whole or half teaching hours, with a decimal point or comma."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "autocomplete": "off"})

    def prepare_value(self, value: Any) -> Any:
        return periods(value) if isinstance(value, int | float) else value

    def to_python(self, value: Any) -> Any:
        return _hours(text) if (text := super().to_python(value)) else None


class HoursTotalField(HoursField):
    """Optional hours of a week or a year. The model says how many may be given."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(required=False, **kwargs)

    def to_python(self, value: Any) -> Any:
        return _hours(text, _MOST_HOURS_A_YEAR) if (text := forms.CharField.to_python(self, value)) else None


class VisitHoursField(HoursField):
    """The hours of a visit, or of each visit as in "2 + 1". It cleans to a list, longest first."""

    widget = forms.TextInput(attrs={"autocomplete": "off"})

    def prepare_value(self, value: Any) -> Any:
        return " + ".join(map(periods, value)) if isinstance(value, list) else super().prepare_value(value)

    def to_python(self, value: Any) -> Any:
        text = forms.CharField.to_python(self, value)
        lengths = sorted(map(_hours, text.split("+")), reverse=True) if text else []
        for hours in lengths:
            validate_periods(hours)
        return lengths


def _hours(text: str, most: int = MAX_DAY_HOURS) -> float:
    try:
        hours = float(text.replace(",", "."))
    except ValueError:
        hours = -1
    if not 0 <= hours <= most or hours * 2 % 1:
        raise ValidationError(gettext("Give whole or half hours, at most %(most)d."), "hours", {"most": most})
    return whole_if_possible(hours)


def date_or_404(text: str) -> date:
    with suppress(ValueError):
        if (day := date.fromisoformat(text)).year in YEARS:
            return day
    raise Http404


def _own_day_words() -> list[str]:
    return [short_day_name(day).lower().rstrip(".") for day in range(DAYS)]


def spans_in_words(spans: list[Any]) -> str:
    return spans_text(spans, _own_day_words())


class WeekGrid(forms.TextInput):
    """A line of text with blocked times, which static/js/week-grid.js also lets the user paint."""

    template_name = "forms/week_grid.html"

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        days = {"words": grammar.DAY_NUMBERS, "short": _own_day_words(), "long": [day_name(day) for day in range(DAYS)]}
        return super().get_context(name, value, attrs) | {"days": json.dumps(days)}


class SpansField(forms.CharField):
    _form: forms.BaseForm | None = None

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(required=False, **kwargs)
        self.validators = [validate_spans]
        self.widget.attrs["autocomplete"] = "off"

    def get_bound_field(self, form: forms.BaseForm, field_name: str) -> forms.BoundField:
        self._form = form
        return super().get_bound_field(form, field_name)

    def prepare_value(self, value: Any) -> Any:
        return spans_in_words(value) if isinstance(value, list) else value

    def to_python(self, value: Any) -> Any:
        text = self.prepare_value(value) or ""
        if len(text) > _LONGEST_SPANS_TEXT:
            raise ValidationError(
                gettext("Give at most %(most)s characters.") % {"most": _LONGEST_SPANS_TEXT}, "too_long"
            )
        try:
            return grammar.spans(text, self._school_day()) if text.strip() else []
        except grammar.UnreadableError as error:
            raise ValidationError(error.message, "unreadable") from None

    def _school_day(self) -> grammar.DayParts:
        """The bells of the school that the form is about or names, or else the institute's."""
        institute, row = Institute.load(), getattr(self._form, "instance", None)
        chosen = self._form and self._form.data.get(self._form.add_prefix("school"))
        pk = str(chosen or getattr(row, "school_id", ""))
        named = School.objects.filter(pk=pk).first() if pk.isascii() and pk.isdigit() and len(pk) < 10 else None
        school = row if isinstance(row, School) else named or School()
        return grammar.DayParts(*school.bells(institute), school.playtimes or institute.playtimes)

    def has_changed(self, initial: Any, data: Any) -> bool:
        return not self.disabled and (self.prepare_value(initial) or "") != (data or "").strip()


def not_during_field(help_text: Any) -> SpansField:
    return SpansField(label=gettext_lazy("not during"), widget=WeekGrid(), help_text=help_text)
