from django import forms
from django.utils.translation import gettext_lazy as _

from planning.models import Trip
from planning.web.ranges import plausible_field


class TripForm(forms.ModelForm):
    spans = {"distance_km": "half", "amount_eur": "half"}

    class Meta:
        model = Trip
        fields = ["day", "purpose", "means", "distance_km", "amount_eur"]
        formfield_callback = plausible_field
        widgets = {"means": forms.RadioSelect(attrs={"class": "choices"})}
        help_texts = {
            "purpose": _("Payroll reads this, so name no pupil."),
            "amount_eur": _("For a train, a bus or parking. Keep the ticket."),
        }


class SendBackForm(forms.Form):
    remark = forms.CharField(label=_("what she should change"), max_length=200, help_text=_("Name no pupil."))
