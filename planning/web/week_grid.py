"""The field for "not during": a line of text, which static/js/week-grid.js also lets her paint."""

import json
from functools import cache
from typing import Any

from django import forms
from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from planning.formats.numbers import day_name, short_day_name
from planning.formats.spans import UnreadableSpanError, parse_spans, spans_text
from planning.models.week import DAYS, validate_spans

_LONGEST_TEXT = 5000
# Sooner or later than any school: an afternoon that was typed as 1:00-2:00.
_NIGHT_UNTIL = 6 * 60


@cache
def _day_words() -> dict[str, int]:
    """Those of every language, since she may paste them from a spreadsheet."""
    words = {"wo": 2, "vr": 4}
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            words |= {
                name(day).casefold().rstrip("."): day for day in range(DAYS) for name in (day_name, short_day_name)
            }
    return words


def _own_day_words() -> list[str]:
    return [short_day_name(day).lower().rstrip(".") for day in range(DAYS)]


def spans_in_words(spans: list[Any]) -> str:
    return spans_text(spans, _own_day_words())


class WeekGrid(forms.TextInput):
    template_name = "forms/week_grid.html"

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        days = {"words": _day_words(), "short": _own_day_words(), "long": [day_name(day) for day in range(DAYS)]}
        return super().get_context(name, value, attrs) | {"days": json.dumps(days)}


class SpansField(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(required=False, **kwargs)
        self.validators = [validate_spans]
        self.widget.attrs["autocomplete"] = "off"

    def prepare_value(self, value: Any) -> Any:
        return spans_in_words(value) if isinstance(value, list) else value

    def to_python(self, value: Any) -> Any:
        text = self.prepare_value(value) or ""
        if len(text) > _LONGEST_TEXT:
            raise ValidationError(_("Give at most %(most)s characters."), "too_long", {"most": _LONGEST_TEXT})
        try:
            spans = parse_spans(text, _day_words())
        except UnreadableSpanError as error:
            message = _("“%(entry)s” is not a day, a time or both. Write it as in “%(example)s”.")
            values = {"entry": error.args[0], "example": spans_in_words([[1, 600, 700], [3, 0, 1440]])}
            raise ValidationError(message, "unreadable", values) from None
        if night := [span for span in spans if span[2] <= _NIGHT_UNTIL]:
            message = _("“%(entry)s” is in the night. Two in the afternoon is 14:00.")
            raise ValidationError(message, "night", {"entry": spans_in_words(night[:1])})
        return spans

    def has_changed(self, initial: Any, data: Any) -> bool:
        return not self.disabled and (self.prepare_value(initial) or "") != (data or "").strip()


def not_during_field(help_text: Any) -> SpansField:
    return SpansField(label=_("not during"), widget=WeekGrid(), help_text=help_text)
