from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from planning.models import Scenario, Team
from planning.web.ranges import plausible_field


class ScenarioForm(forms.ModelForm):
    # Not a tick, which a post from before there was a clock would take away.
    has_clock = forms.TypedChoiceField(
        label=_("way of planning"),
        choices=[(True, _("With a clock")), (False, _("By hours alone, as in the paper"))],
        coerce=lambda value: value == "True",
        required=False,
        help_text=_("With a clock, plans keep to the bells, the drives, lunch and meetings."),
    )

    class Meta:
        model = Scenario
        fields = ["name", "has_clock", "min_day_gap", "starts_on", "ends_on", "as_of", "crosses_teams"]
        formfield_callback = plausible_field

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        scenario, is_dated = self.instance, Q(ends_on__isnull=False) | Q(enrolment__moves_on__isnull=False)
        if not scenario.starts_on:
            del self.fields["starts_on"]
        if not (scenario.as_of or (scenario.pk and scenario.pupil_terms.filter(is_dated).exists())):
            del self.fields["as_of"]
        is_older_post = self.is_bound and "has_clock" not in self.data
        if is_older_post:
            del self.fields["has_clock"]
        if is_older_post or not Team.objects.exists():
            del self.fields["crosses_teams"]
