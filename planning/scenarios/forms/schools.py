from django.utils.translation import gettext_lazy as _

from planning.models import School
from planning.scenarios.forms.people import PlaceForm
from planning.web.fields import DaysField


class SchoolForm(PlaceForm):
    code_prefix = "S"

    blocked_days = DaysField(label=_("blocked days"), help_text=_("No visit to this school is planned on these days."))

    class Meta(PlaceForm.Meta):
        model = School
        fields = [*PlaceForm.Meta.fields, "blocked_days"]
