"""Asking from which date a home has moved."""

from copy import copy
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.models import Assistant, Place, PositionSource
from planning.places.queries.sites import assumed_homes, has_moved
from planning.places.services.positions import locate
from planning.web.ranges import DayField


class MovedOnForm(forms.Form):
    """Adds `moved_on` to the form of an assistant who has driven, and requires it if her home becomes another."""

    instance: Any

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._stored = home = copy(self.instance)
        if isinstance(home, Assistant) and home.pk and home.workdays.filter(day__lte=timezone.localdate()).exists():
            self.fields["moved_on"] = DayField(
                label=_("lives here from"),
                required=False,
                years_back=2,
                years_ahead=1,
                disabled=self.fields["lat"].disabled,
                help_text=_("Only for another home. If the old one was a mistake, give her first workday."),
            )

    def full_clean(self) -> None:
        super().full_clean()
        if not self.is_valid() or "moved_on" not in self.fields or self.cleaned_data["moved_on"]:
            return
        home = copy(self._stored)
        vars(home).update({f.name: self.cleaned_data[f.name] for f in Place._meta.fields if f.name in self.fields})
        locate(home, self._stored, PositionSource.HAND)
        if has_moved(self._stored, home) and not assumed_homes([self._stored]):
            self.add_error("moved_on", _("Her home changes. From which date? Earlier days keep the old home."))
