from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from planning.geo.doubts import looks_swapped
from planning.people.moved_on import MovedOnForm
from planning.web.shown import StoredValuesForm


class _DegreesField(forms.FloatField):
    """Takes a decimal point or a decimal comma, in any language."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "autocomplete": "off"})

    def clean(self, value: Any) -> float | None:
        return super().clean(value.replace(",", ".") if isinstance(value, str) else value)


class PinForm(MovedOnForm, StoredValuesForm):
    spans = {"lat": "third", "lon": "third", "moved_on": "third"}

    lat = _DegreesField(label=_("latitude"), min_value=-90, max_value=90)
    lon = _DegreesField(label=_("longitude"), min_value=-180, max_value=180)

    def clean(self) -> None:
        if not self.errors and looks_swapped(*self.point):
            self.add_error(
                "lat", _("These look swapped: in Belgium the latitude is about 51 and the longitude about 4.")
            )

    @property
    def point(self) -> tuple[float, float]:
        return self.cleaned_data["lat"], self.cleaned_data["lon"]
