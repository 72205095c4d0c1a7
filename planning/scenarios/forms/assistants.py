from datetime import time
from typing import Any

from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import clock, minutes_of
from planning.models import Assistant, AssistantTerms
from planning.models.week import DAYS
from planning.scenarios.forms.hours import HoursField
from planning.scenarios.forms.people import PlaceForm
from planning.scenarios.forms.qualifications import SkillsField
from planning.web.ranges import TimeOfDayField
from planning.web.sections import SectionedForm

_HOURS, _EARLIEST, _LATEST = ([f"{name}_{day}" for day in range(DAYS)] for name in ("hours", "earliest", "latest"))
_TRANSPORT = ("transport", "bike_km_h", "max_ride_km")


class AssistantForm(PlaceForm):
    code_prefix = "T"

    class Meta(PlaceForm.Meta):
        model = Assistant


class AssistantTermsForm(SectionedForm):
    spans = dict.fromkeys((*_HOURS, *_EARLIEST, *_LATEST), "fifth") | dict.fromkeys(_TRANSPORT, "third")
    spans |= {"diploma": "half", "max_week_km": "half"}

    class Meta:
        model = AssistantTerms
        exclude = ["scenario", "assistant", "hours", "qualifications", "earliest", "latest"]
        help_texts = {
            "max_week_km": _("Optional: no plan lets the assistant drive more."),
            "break_minutes": _("Empty: as in the settings. With 0 no break is planned."),
            "bike_km_h": _("Empty: as in the settings."),
            "max_ride_km": _("By bike, from one place to the next."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        terms = self.instance
        for day, name in enumerate(_HOURS):
            label = _("hours on %(day)s") % {"day": WEEKDAYS_ABBR[day]}
            self.fields[name] = HoursField(label=label, required=False, initial=terms.hours[day])
        self.fields["skills"] = SkillsField(
            label=_("may teach"),
            help_text=_("On top of what the diploma allows."),
            initial=[pair.skill for pair in terms.qualifications.all()] if terms.pk else [],
        )
        self.order_fields(_HOURS)
        if not terms.scenario.has_clock:
            self.leave_out(["break_minutes", *_TRANSPORT])
            return
        for names, text, times in (
            (_EARLIEST, _("earliest, %(day)s"), terms.earliest),
            (_LATEST, _("latest, %(day)s"), terms.latest),
        ):
            for day, (name, minutes) in enumerate(zip(names, times, strict=True)):
                initial = None if minutes is None else time.fromisoformat(clock(minutes))
                self.fields[name] = TimeOfDayField(
                    label=text % {"day": WEEKDAYS_ABBR[day]}, required=False, initial=initial
                )
        self.fold(_("When she can be away from home, and lunch"), [*_EARLIEST, *_LATEST, "break_minutes"])
        self.fold(_("Car or bike"), _TRANSPORT)

    def clean(self) -> dict[str, Any]:
        super().clean()
        terms, values = self.instance, self.cleaned_data
        terms.hours = [values.get(name) or 0 for name in _HOURS]
        if terms.scenario.has_clock:
            terms.earliest, terms.latest = (
                [minutes_of(values[name]) if values.get(name) else None for name in names]
                for names in (_EARLIEST, _LATEST)
            )
            for name, earliest, latest in zip(_LATEST, terms.earliest, terms.latest, strict=True):
                if earliest and latest and latest <= earliest:
                    self.add_error(name, _("Choose an end that is after the start."))
        return values
