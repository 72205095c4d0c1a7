"""What the board's script sends, and the question before improving a plan."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from planning.web.fields import MaxMovesField
from solver.edits import Held, Spot


class _SpotField(forms.RegexField):
    """ASSISTANT-DAY, or ASSISTANT-DAY-POSITION."""

    def __init__(self) -> None:
        super().__init__(r"^[0-9]{1,18}(-[0-9]{1,4}){1,2}\Z", required=False)

    def clean(self, value: Any) -> Spot | None:
        assistant, *numbers = super().clean(value).split("-")
        return Spot(assistant, *map(int, numbers)) if assistant else None


class BoardForm(forms.Form):
    near = forms.IntegerField(required=False)
    revision = forms.IntegerField(required=False, min_value=0, max_value=2**31 - 1)
    pupil = forms.IntegerField(required=False)
    spot = _SpotField()
    target = _SpotField()

    @property
    def held(self) -> Held:
        return Held(str(self.cleaned_data["pupil"]), self.cleaned_data["spot"])


class ImproveForm(forms.Form):
    max_moves = MaxMovesField()
    seconds = forms.IntegerField(label=_("seconds to search"), initial=10, min_value=1, max_value=600)
