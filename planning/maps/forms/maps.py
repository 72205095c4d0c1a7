from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from planning.models import Assistant
from planning.web.fields import DAY_CHOICES


class RouteFilter(forms.Form):
    assistant = forms.TypedChoiceField(label=_("assistant"), coerce=int, empty_value=None, required=False)
    day = forms.TypedChoiceField(
        label=_("day"),
        choices=[("", _("Whole week")), *((day, capfirst(name)) for day, name in DAY_CHOICES)],
        coerce=int,
        empty_value=None,
        required=False,
    )
    week = forms.ChoiceField(choices=[("A", "A"), ("B", "B")], required=False, widget=forms.HiddenInput)

    def __init__(self, data: Any, assistants: Iterable[Assistant]) -> None:
        super().__init__(data)
        self.fields["assistant"].choices = [("", _("Everyone")), *((one.pk, one.name) for one in assistants)]  # type: ignore[attr-defined]
