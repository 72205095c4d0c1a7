from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.forms import BoundField
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.days import WorkDay
from planning.agenda.queries.visits import DatedVisit
from planning.formats.clock import minutes_of
from planning.models import Audience, Cause, Pupil, School, VisitStatus
from planning.register.queries.days import own_pupils
from planning.register.services.entries import AddedVisit, VisitOutcome, outcome_of
from planning.scenarios.queries.limits import request_limit, within
from planning.scenarios.queries.names import Names
from planning.web.ranges import DayField, TimeOfDayField
from planning.web.shown import StoredValuesForm

_LONGEST_PERIOD = timedelta(days=400)


def _minutes_field(label: Any, **options: Any) -> forms.IntegerField:
    return forms.IntegerField(label=label, min_value=5, max_value=480, **options)


class RegisterDayForm(StoredValuesForm):
    """What became of each of her visits of a day, and how long it was."""

    def __init__(self, data: Any, day: WorkDay, names: Names) -> None:
        super().__init__(data)
        self._visits = day.own_visits
        for visit in self._visits:
            who = names.pupil(visit.pupil_id).name if visit.pupil_id else capfirst(visit.audience_label)
            what, minutes = _field_names(visit)
            self.fields[what] = forms.ChoiceField(label=who, choices=_outcomes_for(visit), required=False)
            self.fields[minutes] = _minutes_field(_("Minutes for %(name)s") % {"name": who})
            self.initial[what], self.initial[minutes] = outcome_of(visit)

    def rows(self) -> Iterator[tuple[DatedVisit, BoundField, BoundField]]:
        for visit in self._visits:
            what, minutes = _field_names(visit)
            yield visit, self[what], self[minutes]

    def outcomes(self) -> dict[str, VisitOutcome]:
        """Only what she changed. Giving a visit another length says that it took place."""
        found = {}
        for visit in self._visits:
            outcome = VisitOutcome(*(self.cleaned_data[name] for name in _field_names(visit)))
            if outcome != outcome_of(visit):
                is_implied = not outcome.what and not visit.is_registered
                found[visit.key] = outcome._replace(what=VisitStatus.GIVEN) if is_implied else outcome
        return found


def _field_names(visit: DatedVisit) -> tuple[str, str]:
    return f"outcome-{visit.key}", f"minutes-{visit.key}"


def _outcomes_for(visit: DatedVisit) -> list[tuple[str, Any]]:
    if visit.status == VisitStatus.EXTRA:
        return [(VisitStatus.GIVEN, _("Given")), ("", _("Remove this visit"))]
    if visit.status == VisitStatus.CANCELLED:
        return [
            ("", f"{capfirst(visit.status_label)} · {visit.cause_label}"),
            (VisitStatus.GIVEN, _("Given after all")),
        ]
    missed = [(cause, _("Missed: %(cause)s") % {"cause": label}) for cause, label in Cause.choices]
    return [("", _("As planned, not confirmed")), (VisitStatus.GIVEN, _("Given")), *missed]


class AddedVisitForm(forms.Form):
    spans = {"start": "third", "minutes": "third"}

    whom = forms.ChoiceField(label=_("given to"))
    school = forms.TypedChoiceField(
        label=_("school"), coerce=int, empty_value=None, required=False, help_text=_("Only for a teacher or a team.")
    )
    start = TimeOfDayField(label=_("starts at"))
    minutes = _minutes_field(_("minutes"))

    def __init__(self, data: Any, agenda: Agenda, day: WorkDay) -> None:
        super().__init__(data)
        hers = own_pupils(agenda, day.assistant_id, day.date)
        pupils = (
            within(request_limit.get(), Pupil.objects.filter(pk__in=hers)).order_by("name").values_list("pk", "name")
        )
        staff = [(audience.value, capfirst(audience.label)) for audience in (Audience.TEACHER, Audience.TEAM)]
        usual = {visit.school_id for visit in (*hers.values(), *day.own_visits)}
        schools = list(School.objects.order_by("name").values_list("pk", "name", "town"))
        groups = [
            (title, [(pk, f"{name}, {town}" if town else name) for pk, name, town in schools if (pk in usual) == is_in])
            for title, is_in in ((_("Usual schools"), True), (_("Other schools"), False))
        ]
        self.fields["whom"].choices = [("", "–"), *pupils, *staff]  # type: ignore[attr-defined]
        self.fields["school"].choices = [("", "–"), *groups]  # type: ignore[attr-defined]
        fortnight = agenda.fortnights.get(day.date)
        self.fields["minutes"].initial = fortnight and fortnight.period_minutes

    def visit(self) -> AddedVisit:
        whom, school_id, start, minutes = (self.cleaned_data[name] for name in ("whom", "school", "start", "minutes"))
        audience, pupil_id = (Audience.PUPIL, int(whom)) if whom.isdigit() else (whom, None)
        return AddedVisit(audience, pupil_id, school_id, minutes_of(start), minutes)


class PeriodForm(forms.Form):
    first = DayField(label=_("first day"), years_back=30, years_ahead=0)
    last = DayField(label=_("last day"), years_back=30, years_ahead=1)

    def clean(self) -> None:
        first: date | None = self.cleaned_data.get("first")
        if not (first and (last := self.cleaned_data.get("last"))):
            return
        if first > timezone.localdate():
            raise ValidationError({"first": _("This day has not come yet.")})
        if last < first:
            raise ValidationError({"last": _("Choose a last day that is not before the first.")})
        if last - first > _LONGEST_PERIOD:
            raise ValidationError({"last": _("Choose at most one school year. Check the years.")})
