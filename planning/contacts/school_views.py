"""The forms and pages of a school's contact, who has a link and no account."""

from collections.abc import Callable
from datetime import date
from functools import wraps
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST, require_safe

from planning.accounts.login_views import render_outside
from planning.accounts.password_links import digest_of
from planning.contacts.answers import answer_about_pupil, answer_times, school_as_answered
from planning.contacts.enquiries import ProposedVisit, SchoolPupil, enquiry_of_link, pupils_of
from planning.contacts.links import check_code, mail_code
from planning.models import Enquiry, Institute, PupilAnswer, School
from planning.people.forms import BELLS, explain_bells
from planning.permissions import Request, View
from planning.web.fields import DayField, DaysField, SpansField, not_during_field, plausible_field
from planning.web.forms import StoredValuesForm, VersionMixin
from planning.web.responses import accepted, posted, refusal_of, show_errors
from solver.clock import Week

_EMPTY_DAYS = 2

# In the session: the digest of each open link by the id of its school, the latest last, and those whose code was given.
_LINKS, _UNLOCKED = "school_links", "school_links_unlocked"


class SchoolCodeForm(forms.Form):
    code = forms.CharField(
        label=gettext_lazy("code"),
        max_length=20,
        widget=forms.TextInput(attrs={"inputmode": "numeric", "autocomplete": "one-time-code"}),
    )


class SchoolTimesForm(VersionMixin, forms.ModelForm):
    """A school's bells and free days. The instance has the contact's earlier answer in it, and is never saved."""

    playtimes = SpansField(label=gettext_lazy("playtime"))
    blocked_days = DaysField(label=gettext_lazy("weekdays on which no visit can take place"))
    not_during = not_during_field(gettext_lazy("Times at which none of your pupils can be visited."))

    class Meta:
        model = School
        fields = [*BELLS, "playtimes", "starts_on_bells", "blocked_days", "not_during"]
        formfield_callback = plausible_field

    def __init__(self, *args: Any, free_days: list[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._day_names = [f"free_day_{at}" for at in range(len(free_days) + _EMPTY_DAYS)]
        for name, day in zip(self._day_names, [*map(date.fromisoformat, free_days), None, None], strict=True):
            self.fields[name] = DayField(label=_("a free day of your own"), required=False, initial=day, years_ahead=1)
        self.order_fields([*BELLS, "playtimes", "starts_on_bells", *self._day_names])
        self.spans = dict.fromkeys((*BELLS, "playtimes"), "third") | dict.fromkeys(self._day_names, "half")
        explain_bells(self)

    def clean(self) -> dict[str, Any]:
        super().clean()
        for name in set(self._day_names) & set(self.changed_data):
            if (self.cleaned_data.get(name) or date.max) < timezone.localdate():
                self.add_error(name, _("This day has passed. Check the year."))
        return self.cleaned_data

    def changes_from(self, stored: School) -> dict[str, Any]:
        values = {name: self.cleaned_data[name] for name in self.Meta.fields}
        return {name: value for name, value in values.items() if value != getattr(stored, name)}

    def free_days(self) -> list[date]:
        return [day for name in self._day_names if (day := self.cleaned_data[name])]


class PupilAnswerForm(StoredValuesForm):
    def __init__(self, data: Any, pupil: SchoolPupil, answer: PupilAnswer) -> None:
        super().__init__(data)
        in_order = sorted(pupil.visits, key=lambda visit: (visit.day, visit.start, visit.end))
        self._pupil, self._visits = (
            pupil,
            {"visit_{}gettext_lazy{}gettext_lazy{}".format(*visit): visit for visit in in_order},
        )
        said = {tuple(row): "yes" for row in answer.confirmed} | {tuple(row): "no" for row in answer.refused}
        for name, visit in self._visits.items():
            is_weekly = pupil.visits[visit] == Week.BOTH
            self.fields[name] = forms.ChoiceField(
                label=str(visit) if is_weekly else _("%(visit)s, every other week") % {"visit": visit},
                choices=[("yes", _("This suits")), ("no", _("This does not suit")), ("", _("I do not know yet"))],
                widget=forms.RadioSelect(attrs={"class": "choices"}),
                required=False,
                initial=said.get(visit, ""),
            )
        self.fields["not_during"] = not_during_field(_("Lessons that the pupil must not miss, such as gym or therapy."))
        self.initial["not_during"] = pupil.not_during if answer.not_during is None else answer.not_during

    def not_during(self) -> list | None:
        spans = self.cleaned_data["not_during"]
        return None if spans == self._pupil.not_during else spans

    def verdicts(self) -> dict[ProposedVisit, bool]:
        said = {visit: self.cleaned_data[name] for name, visit in self._visits.items()}
        return {visit: word == "yes" for visit, word in said.items() if word}


@login_not_required
@require_safe
def open_link(request: Request, token: str) -> HttpResponse:
    """Move the link's secret into the session at once, so that no page has it in its address or passes it on."""
    if (enquiry := enquiry_of_link(digest_of(token))) is None:
        response = _dead_link(request)
    else:
        request.session.cycle_key()
        school = str(enquiry.school_id)
        others = {id_: digest for id_, digest in request.session.get(_LINKS, {}).items() if id_ != school}
        request.session[_LINKS] = others | {school: digest_of(token)}
        response = _to_overview(enquiry)
    response["Referrer-Policy"] = "no-referrer"
    return response


def _with_link(view: Callable[..., HttpResponse]) -> View:
    @login_not_required
    @wraps(view)
    def guarded(request: Request, **arguments: Any) -> HttpResponse:
        if (enquiry := enquiry_of_link(_digest(request))) is None:
            return _dead_link(request)
        request.session.modified = True  # so that the session lasts while the contact works
        return view(request, enquiry, **arguments)

    return guarded


@_with_link
def overview(request: Request, enquiry: Enquiry) -> HttpResponse:
    form = SchoolCodeForm(posted(request))
    if not _is_unlocked(request) and accepted(form, lambda: check_code(enquiry, form.cleaned_data["code"])):
        request.session.cycle_key()
        request.session[_UNLOCKED] = [*request.session.get(_UNLOCKED, ()), _digest(request)]
        return _to_overview(enquiry)
    answered = set(enquiry.pupil_answers.values_list("pupil_id", flat=True))
    return _page(
        request,
        enquiry,
        "contacts/overview.html",
        title=_("Your times for our visits"),
        form=form,
        is_unlocked=_is_unlocked(request),
        pupils=[(pupil, pupil.id in answered) for pupil in pupils_of(enquiry)] if _is_unlocked(request) else [],
        can_mail=settings.TAARP_MAIL_ENABLED and bool(enquiry.school.email),
    )


@_with_link
@require_POST
def send_code(request: Request, enquiry: Enquiry) -> HttpResponse:
    if error := refusal_of(lambda: mail_code(enquiry)):
        show_errors(request, error)
    else:
        messages.success(request, _("A code is on its way to the school’s address."))
    return _to_overview(enquiry)


@_with_link
def times(request: Request, enquiry: Enquiry) -> HttpResponse:
    form = SchoolTimesForm(posted(request), instance=school_as_answered(enquiry), free_days=enquiry.free_days)
    if accepted(form, lambda: answer_times(enquiry, form.changes_from(enquiry.school), form.free_days())):
        return _thanks(request, enquiry)
    known = enquiry.school.absences.filter(last_day__gte=timezone.localdate())
    return _page(request, enquiry, "contacts/form.html", title=_("Bells and free days"), form=form, known=known)


@_with_link
def pupil(request: Request, enquiry: Enquiry, pupil_id: int) -> HttpResponse:
    if not _is_unlocked(request):
        return _to_overview(enquiry)
    if (found := next((each for each in pupils_of(enquiry) if each.id == pupil_id), None)) is None:
        raise Http404
    answer = enquiry.pupil_answers.filter(pupil=pupil_id).first() or PupilAnswer()
    form = PupilAnswerForm(posted(request), found, answer)
    if accepted(form, lambda: answer_about_pupil(enquiry, pupil_id, form.not_during(), form.verdicts())):
        return _thanks(request, enquiry)
    title = f"{found.short_name} ({found.class_name})" if found.class_name else found.short_name
    return _page(request, enquiry, "contacts/form.html", title=title, form=form)


def _digest(request: Request) -> str:
    """The digest of the link of the school in the address, or else of the latest. Two schools can be open at once."""
    links: dict[str, str] = request.session.get(_LINKS, {})
    return links.get(request.GET.get("school", next(reversed(links), "")), "")


def _is_unlocked(request: Request) -> bool:
    return _digest(request) in request.session.get(_UNLOCKED, ())


def _to_overview(enquiry: Enquiry) -> HttpResponse:
    return redirect(reverse("school_answer", query={"school": enquiry.school_id}))


def _page(request: Request, enquiry: Enquiry, template: str, **context: Any) -> HttpResponse:
    return render_outside(request, template, enquiry=enquiry, institute=Institute.load().name, **context)


def _thanks(request: Request, enquiry: Enquiry) -> HttpResponse:
    messages.success(request, _("Thank you. The planner has your answer, and will look at it."))
    return _to_overview(enquiry)


def _dead_link(request: Request) -> HttpResponse:
    return render_outside(request, "contacts/dead_link.html", 404, title=_("This link no longer works"))
