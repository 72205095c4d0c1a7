from datetime import date
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from planning.agenda.services.cover import When
from planning.formats.clock import DAY_MINUTES
from planning.models import Absence, Assistant, Pupil, School
from planning.plans.queries.published import Timeline
from planning.scenarios.queries.limits import request_limit, within
from planning.web.fields import choose_from
from planning.web.ranges import DayField


class AbsenceDatesForm(forms.ModelForm):
    spans = {"first_day": "half", "last_day": "half", "from_noon": "half", "until_noon": "half"}
    first_day = DayField(label=_("first day"), years_back=1, years_ahead=1)
    last_day = DayField(
        label=_("last day"),
        required=False,
        years_back=1,
        years_ahead=2,
        help_text=_("Leave it empty for a single day."),
    )

    class Meta:
        model = Absence
        fields = ["first_day", "last_day", "from_noon", "until_noon"]

    def clean_last_day(self) -> date | None:
        return self.cleaned_data["last_day"] or self.cleaned_data.get("first_day")


class AbsenceForm(AbsenceDatesForm):
    field_order = ["who"]
    who = forms.ChoiceField(label=_("who is away"))

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        scenarios = {version.scenario_id for version in Timeline().since(timezone.localdate())}
        taking_part = {"terms__scenario__in": scenarios} if scenarios else {}
        groups = (
            (_("Assistants"), Assistant.objects.filter(**taking_part)),
            (_("Schools"), School.objects.all()),
            (_("Pupils"), Pupil.objects.filter(**taking_part)),
        )
        self.fields["who"].choices = [("", ""), *((label, _options(rows)) for label, rows in groups)]  # type: ignore[attr-defined]

    def clean_who(self) -> str:
        kind, __, id_ = self.cleaned_data["who"].partition("-")
        setattr(self.instance, f"{kind}_id", int(id_))
        return self.cleaned_data["who"]


class ReplacementForm(forms.Form):
    spans = {"replacement": "half", "until": "half"}
    replacement = forms.ModelChoiceField(
        Assistant.objects.none(),
        label=_("who stands in"),
        required=False,
        empty_label=_("Share it out among the colleagues"),
    )
    until = DayField(label=_("until"))

    def __init__(self, data: Any, absence: Absence, scenario_ids: set[int]) -> None:
        super().__init__(data)
        self.fields["until"].initial = absence.last_day
        staff = within(request_limit.get(), Assistant.objects.filter(terms__scenario__in=scenario_ids))
        choose_from(self.fields["replacement"], staff.exclude(pk=absence.assistant_id or 0).distinct().order_by("name"))


def when_of(token: str) -> When:
    """The reverse of `Choice.token`. Raises ValueError."""
    assistant_id, day, start = token.split(" ")
    if not (0 < int(assistant_id) < 2**63 and 0 <= int(start) < DAY_MINUTES):
        raise ValueError(token)
    return When(int(assistant_id), date.fromisoformat(day), int(start))


def _options(rows: Any) -> list[tuple[str, str]]:
    kind, people = rows.model._meta.model_name, set(within(request_limit.get(), rows).values_list("name", "code", "pk"))
    return [
        (f"{kind}-{pk}", f"{name} ({code})") for name, code, pk in sorted(people, key=lambda row: row[0].casefold())
    ]
