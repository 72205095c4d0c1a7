from django.utils.translation import gettext_lazy as _

from planning.forms.fields import DaysField
from planning.forms.people import PlaceForm
from planning.models import School


class SchoolForm(PlaceForm):
    code_prefix = "S"

    blocked_days = DaysField(label=_("blocked days"), help_text=_("No visit to this school is planned on these days."))

    class Meta(PlaceForm.Meta):
        model = School
        fields = [*PlaceForm.Meta.fields, "blocked_days"]
