"""Fields and widgets that many forms share."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext_lazy as _

from planning.models.week import DAYS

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
            label=_("At most this many pupils change assistant"),
            required=False,
            min_value=0,
            max_value=100_000,
            help_text=_("Empty: no limit. With 0, only days and order change."),
        )


def choose_from(field: Any, rows: QuerySet[Any]) -> None:
    """Offer these people or schools in a model choice field, with their codes, since names repeat."""
    field.queryset = rows
    field.label_from_instance = lambda row: f"{row.name} ({row.code})"
