from decimal import Decimal
from typing import Any

from django import forms
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from planning.claims.services import SitePair
from planning.claims.wording import describe_ends, describe_figure
from planning.models import ClaimLeg, KmSource, Site, Transport, Trip
from planning.web.fields import AmountField, plausible_field
from planning.web.forms import StoredValuesForm

_TENTH, _MOST_KM = Decimal("0.1"), 300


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


class LegsForm(StoredValuesForm):
    """The km of each pair of places. Saving confirms the estimates that are left as they are."""

    def __init__(self, *args: Any, pairs: dict[SitePair, ClaimLeg], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._pairs = {"leg_{}_{}_{}".format(*pair): (pair, leg) for pair, leg in pairs.items()}
        former = Site.objects.filter(pk__in={id_ for pair in pairs for id_ in pair[:2]}).exclude(last_day=None)
        last_days = dict(former.values_list("pk", "last_day"))
        for name, (pair, leg) in self._pairs.items():
            label = describe_ends(leg) + (f" ({Transport.BIKE.label})" if pair.transport == Transport.BIKE else "")
            if days := [day for id_ in (pair.one_id, pair.other_id) if (day := last_days.get(id_))]:
                label += ", " + _("address until %(date)s") % {"date": date_format(min(days), "j F")}
            self.fields[name] = AmountField(
                label=label,
                help_text=describe_figure(leg),
                required=False,
                initial=(Decimal(leg.metres) / 1000).quantize(_TENTH) if leg.metres else None,
                min_value=0,
                max_value=max(_MOST_KM, leg.metres // 1000 + 1),
                decimal_places=3,
            )

    @property
    def figures(self) -> dict[SitePair, int | None]:
        found: dict[SitePair, int | None] = {}
        for name, (pair, leg) in self._pairs.items():
            value = self.cleaned_data[name]
            if value is None:
                if leg.source == KmSource.STATED and name in self.data:
                    found[pair] = None
            elif value != self.fields[name].initial:
                found[pair] = int(1000 * value)
            elif leg.source == KmSource.ESTIMATE:
                found[pair] = leg.metres
        return found


class SendBackForm(forms.Form):
    remark = forms.CharField(label=_("what she should change"), max_length=200, help_text=_("Name no pupil."))
