from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from planning.geo.postcodes import looks_swapped
from planning.models import Assistant, GeocoderSettings
from planning.people.forms import MovedOnForm
from planning.web.fields import DAY_CHOICES
from planning.web.forms import StoredValuesForm, VersionMixin


class GeocoderForm(VersionMixin, forms.ModelForm):
    class Meta:
        model = GeocoderSettings
        fields = ["service", "url", "key", "requests_per_minute"]
        widgets = {"key": forms.PasswordInput(attrs={"autocomplete": "new-password"})}
        help_texts = {
            "url": _("Without the last part such as /search or /api. For OpenCage: https://api.opencagedata.com"),
            "key": _("For OpenCage. A stored key is not shown; leave this empty to keep it."),
            "requests_per_minute": _(
                "The public Nominatim and Photon servers are never asked more than 60 times a minute."
            ),
        }

    def clean(self) -> None:
        super().clean()
        data = self.cleaned_data
        if data.get("service") and not data.get("url") and "url" not in self.errors:
            self.add_error("url", _("Give the address of the service."))
        if data.get("service") != GeocoderSettings.Service.OPENCAGE:
            data["key"] = ""
        elif not data.get("key"):
            # A stored key goes to no other server than the one that it was given for.
            data["key"] = self.instance.key if data.get("url") == self.instance.url else ""
            if not data["key"]:
                self.add_error("key", _("Give the key for this service."))


class MapFileForm(forms.Form):
    """static/js/map-upload.js sends a large file in parts, and says where each belongs."""

    file = forms.FileField(label=_("OpenStreetMap file"), widget=forms.FileInput({"accept": ".pbf,.osm,.gz,.bz2"}))
    offset = forms.IntegerField(min_value=0, required=False, widget=forms.HiddenInput)
    size = forms.IntegerField(min_value=0, required=False, widget=forms.HiddenInput)


class MapBoundsForm(forms.Form):
    south = forms.FloatField(min_value=-90, max_value=90)
    west = forms.FloatField(min_value=-180, max_value=180)
    north = forms.FloatField(min_value=-90, max_value=90)
    east = forms.FloatField(min_value=-180, max_value=180)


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


class _DegreesField(forms.FloatField):
    """A latitude or longitude, with a decimal point or a decimal comma in any language."""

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
