"""The field for "not during": a line of text, which static/js/week-grid.js also lets her paint."""

import json
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from planning.formats import grammar
from planning.formats.clock import spans_text
from planning.formats.numbers import day_name, short_day_name
from planning.models import Institute, School
from planning.models.week import DAYS, validate_spans

_LONGEST_TEXT = 5000


def _own_day_words() -> list[str]:
    return [short_day_name(day).lower().rstrip(".") for day in range(DAYS)]


def spans_in_words(spans: list[Any]) -> str:
    return spans_text(spans, _own_day_words())


class WeekGrid(forms.TextInput):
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
        if len(text) > _LONGEST_TEXT:
            raise ValidationError(_("Give at most %(most)s characters."), "too_long", {"most": _LONGEST_TEXT})
        try:
            return grammar.spans(text, self._school_day()) if text.strip() else []
        except grammar.UnreadableError as error:
            raise ValidationError(error.message, "unreadable") from None

    def _school_day(self) -> grammar.SchoolDay:
        """That of the school which the form is about or names, and else the institute's."""
        institute, row = Institute.load(), getattr(self._form, "instance", None)
        chosen = self._form and self._form.data.get(self._form.add_prefix("school"))
        pk = str(chosen or getattr(row, "school_id", ""))
        named = School.objects.filter(pk=pk).first() if pk.isascii() and pk.isdigit() and len(pk) < 10 else None
        school = row if isinstance(row, School) else named or School()
        return grammar.SchoolDay(*school.bells(institute), school.playtimes or institute.playtimes)

    def has_changed(self, initial: Any, data: Any) -> bool:
        return not self.disabled and (self.prepare_value(initial) or "") != (data or "").strip()


def not_during_field(help_text: Any) -> SpansField:
    return SpansField(label=_("not during"), widget=WeekGrid(), help_text=help_text)
