from django import forms
from django.utils.translation import gettext_lazy as _

from planning.models import GeocoderSettings


class GeocoderForm(forms.ModelForm):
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
