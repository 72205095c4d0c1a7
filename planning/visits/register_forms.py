from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.forms import BoundField
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import minutes_of
from planning.models import Assistant, Audience, Cause, Institute, Pupil, School, Visit, VisitStatus
from planning.scenarios.queries.limits import request_limit, within
from planning.scenarios.queries.names import Names
from planning.visits.days import ShownDay
from planning.visits.facts import ABSENCES, has_begun
from planning.visits.register import AddedVisit, VisitOutcome, outcome_of, own_pupils
from planning.web.ranges import TimeOfDayField
from planning.web.shown import StoredValuesForm

_BY = "by-"
_HER_CAUSES = (Cause.ASSISTANT_AWAY, Cause.ASSISTANT_LEFT)
_MISSED_FOR = (*ABSENCES, Cause.OTHER_SCHOOL, Cause.PUPIL_NOT_THERE, Cause.SCHOOL_COULD_NOT)


def _minutes_field(label: Any, **options: Any) -> forms.IntegerField:
    return forms.IntegerField(label=label, min_value=5, max_value=480, **options)


class RegisterDayForm(StoredValuesForm):
    """What became of each of her visits of a day, and how long it was."""

    def __init__(self, data: Any, day: ShownDay, names: Names, colleagues: Iterable[Assistant]) -> None:
        super().__init__(data)
        self._visits = day.own_visits
        stand_ins = [(f"{_BY}{each.pk}", _("Given by %(name)s") % {"name": each.name}) for each in colleagues]
        for visit in self._visits:
            who = names.pupil(visit.pupil_id).name if visit.pupil_id else capfirst(visit.audience_label)
            what, minutes = _field_names(visit)
            self.fields[what] = forms.ChoiceField(label=who, choices=_outcomes_for(visit, stand_ins), required=False)
            self.fields[minutes] = _minutes_field(_("Minutes for %(name)s") % {"name": who})
            self.initial[what], self.initial[minutes] = outcome_of(visit)[:2]

    def rows(self) -> Iterator[tuple[Visit, BoundField, BoundField]]:
        for visit in self._visits:
            what, minutes = _field_names(visit)
            yield visit, self[what], self[minutes]

    def outcomes(self) -> dict[int, VisitOutcome]:
        """Only what she changed. Giving a visit another length says that it took place."""
        found = {}
        for visit in self._visits:
            outcome = VisitOutcome(*(self.cleaned_data[name] for name in _field_names(visit)))
            if outcome.what.startswith(_BY):
                outcome = VisitOutcome(VisitStatus.GIVEN, outcome.minutes, int(outcome.what.removeprefix(_BY)))
            if outcome != outcome_of(visit):
                is_implied = not outcome.what and not visit.is_registered
                found[visit.pk] = outcome._replace(what=VisitStatus.GIVEN) if is_implied else outcome
        return found


def _field_names(visit: Visit) -> tuple[str, str]:
    return f"outcome-{visit.pk}", f"minutes-{visit.pk}"


def _outcomes_for(visit: Visit, stand_ins: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    if visit.status == VisitStatus.EXTRA:
        return [(VisitStatus.GIVEN, _("Given")), ("", _("Remove this visit"))]
    if visit.status == VisitStatus.CANCELLED:
        given = [(VisitStatus.GIVEN, _("Given after all")), *(stand_ins if visit.cause in _HER_CAUSES else ())]
        return [("", f"{capfirst(visit.status_label)} · {visit.cause_label}"), *(given if has_begun(visit) else ())]
    causes = (cause for cause in Cause if cause in _MISSED_FOR or cause == visit.cause)
    missed = [(cause.value, _("Missed: %(cause)s") % {"cause": cause.label}) for cause in causes]
    given = [(VisitStatus.GIVEN, _("Given"))] if has_begun(visit) or visit.is_registered else []
    return [("", _("As planned, not confirmed")), *given, *missed]


class AddedVisitForm(forms.Form):
    spans = {"start": "third", "minutes": "third"}

    whom = forms.ChoiceField(label=_("given to"))
    school = forms.TypedChoiceField(
        label=_("school"), coerce=int, empty_value=None, required=False, help_text=_("Only for a teacher or a team.")
    )
    start = TimeOfDayField(label=_("starts at"))
    minutes = _minutes_field(_("minutes"))

    def __init__(self, data: Any, day: ShownDay) -> None:
        super().__init__(data)
        hers = own_pupils(day.assistant_id, day.date)
        pupils = (
            within(request_limit.get(), Pupil.objects.filter(pk__in=hers)).order_by("name").values_list("pk", "name")
        )
        staff = [(audience.value, capfirst(audience.label)) for audience in (Audience.TEACHER, Audience.TEAM)]
        usual = {terms.enrolment.school_id_on(day.date) for terms in hers.values()}
        usual |= {visit.school_id for visit in day.own_visits}
        schools = list(School.objects.filter(is_office=False).order_by("name").values_list("pk", "name", "town"))
        groups = [
            (title, [(pk, f"{name}, {town}" if town else name) for pk, name, town in schools if (pk in usual) == is_in])
            for title, is_in in ((_("Usual schools"), True), (_("Other schools"), False))
        ]
        self.fields["whom"].choices = [("", "–"), *pupils, *staff]  # type: ignore[attr-defined]
        self.fields["school"].choices = [("", "–"), *groups]  # type: ignore[attr-defined]
        self.fields["minutes"].initial = Institute.load().period_minutes

    def visit(self) -> AddedVisit:
        whom, school_id, start, minutes = (self.cleaned_data[name] for name in ("whom", "school", "start", "minutes"))
        audience, pupil_id = (Audience.PUPIL, int(whom)) if whom.isdigit() else (whom, None)
        return AddedVisit(audience, pupil_id, school_id, minutes_of(start), minutes)
