from typing import Any

from django.forms import ModelForm
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import clock
from planning.models import Institute, School
from planning.scenarios.forms.people import PlaceForm
from planning.web.fields import DaysField
from planning.web.week_grid import SpansField, not_during_field, spans_in_words

BELLS = ("day_start", "day_end", "wednesday_end", "lunch_start", "lunch_end")


class SchoolForm(PlaceForm):
    code_prefix = "S"
    spans = PlaceForm.spans | dict.fromkeys((*BELLS, "playtimes"), "third")

    blocked_days = DaysField(label=_("blocked days"), help_text=_("No visit to this school is planned on these days."))
    playtimes = SpansField(label=_("playtime"))
    not_during = not_during_field(_("For all its pupils, in scenarios with a clock."))

    class Meta(PlaceForm.Meta):
        model = School
        help_texts = PlaceForm.Meta.help_texts | {
            "starts_on_bells": _("Periods count from the start of school, and anew after playtime and lunch.")
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        explain_bells(self)
        self.fold(_("Its own bells"), [*BELLS, "playtimes", "starts_on_bells"])
        self.fold(_("When no visit can take place"), ["not_during"])


def explain_bells(form: ModelForm) -> None:
    """Says under each of a school's times what counts when it is left empty."""
    institute = Institute.load()
    usual = School(lunch_start=form.instance.lunch_start).bells(institute)
    times = usual.start, usual.end, usual.wednesday_end, institute.bells.lunch_start, usual.lunch_end
    for name, minutes in zip(BELLS, times, strict=True):
        form.fields[name].help_text = _("Empty: %(usual)s") % {"usual": clock(minutes)}
    form.fields["playtimes"].help_text = (
        _("Empty: %(usual)s") % {"usual": spans_in_words(institute.playtimes)}
        if institute.playtimes
        else _("Such as 10:10-10:25.")
    )
