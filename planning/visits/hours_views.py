"""Hours owed, given and missed: of everyone, or of one pupil, school or assistant."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from planning.formats import spreadsheet
from planning.models import Institute, Pupil, Scenario
from planning.permissions import Request, for_planners
from planning.scenarios.names import Names
from planning.scenarios.queries import KINDS, Listed, listed_for
from planning.scenarios.years import real_scenarios, year_holding, year_in_use
from planning.visits import hours_files
from planning.visits.hours import budgets_of, hours_report, year_so_far
from planning.visits.hours_files import hours_pdf, hours_workbook
from planning.web.fields import CHOSEN_YEAR, DayField
from planning.web.responses import PDF, download

_FILES = {"pdf": (hours_pdf, PDF), "xlsx": (hours_workbook, spreadsheet.CONTENT_TYPE)}
_PAGE_ROWS = 250
_MOST_DAYS_LINKED = 8


_LONGEST_PERIOD = timedelta(days=400)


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


@for_planners
@require_safe
def hours_page(request: Request, kind: str | None = None, subject_id: int | None = None) -> HttpResponse:
    subject, form = _subject(request, kind, subject_id), _period_form(request)
    context: dict[str, Any] = {
        "title": subject.name if subject else _("Hours given"),
        "form": form,
        "subject": subject,
        "kind": kind,
    }
    chosen, today = _chosen_year(request), timezone.localdate()
    has_not_begun = chosen and "first" not in request.GET and not chosen.slots.filter(first_day__lte=today).exists()
    if not form.is_valid():
        return render(request, "visits/hours.html", context)
    if subject is None or isinstance(subject, Pupil):
        year = chosen if has_not_begun else year_holding(_dates(form)[0]) or year_in_use(today)
        context["budgets"] = budgets_of(request.user, year, subject)
    if has_not_begun:
        return render(request, "visits/hours.html", context | {"coming_year": chosen})
    report = hours_report(request.user, *_dates(form), subject)
    names = Names(pupils=report.by("pupil")) if subject else Names()
    kinds = hours_files.kinds_in(report)
    by = asked if (asked := request.GET.get("by", "")) in kinds else kinds[0]
    table, route, args = hours_files.hours_table(report, by, names), "hours_file", []
    if subject:
        route, args = "subject_hours_file", [kind, subject_id]
    period = {name: form.cleaned_data[name] for name in form.fields}
    unconfirmed = hours_files.unconfirmed_by_assistant(report, names)
    more = {
        "report": report,
        "names": names,
        "kinds": [(each, hours_files.kind_titles()[each]) for each in kinds],
        "table": table,
        "page": Paginator(table.rows, _PAGE_ROWS).get_page(request.GET.get("page")),
        "causes": hours_files.missed_by_cause(report),
        "unconfirmed": [
            (names.assistant(id_), len(days), days[-_MOST_DAYS_LINKED:]) for id_, _name, days in unconfirmed
        ],
        "visits": [(each, hours_files.visit_outcome(each)) for each in report.visits]
        if isinstance(subject, Pupil)
        else [],
        "files": {ext: reverse(route, args=[*args, ext], query=period) for ext in _FILES},
        "notes": hours_files.hours_notes(),
    }
    return render(request, "visits/hours.html", context | more)


@for_planners
@require_safe
def hours_file(request: Request, ext: str, kind: str | None = None, subject_id: int | None = None) -> HttpResponse:
    subject, form = _subject(request, kind, subject_id), _period_form(request)
    if ext not in _FILES or not form.is_valid():
        raise Http404
    report, (write, content_type) = hours_report(request.user, *_dates(form), subject), _FILES[ext]
    name = _("Hours") + f" {subject.code if subject else ''} {report.first} {report.last}"
    return download(request, subject or Institute.load(), write(report), content_type, name, ext)


def _subject(request: Request, kind: str | None, subject_id: int | None) -> Listed | None:
    if kind is None:
        return None
    if kind not in KINDS:
        raise Http404
    return get_object_or_404(listed_for(request.user, KINDS[kind]), pk=subject_id)


def _chosen_year(request: Request) -> Scenario | None:
    """The school year that she has switched to, if any."""
    id_ = request.session.get(CHOSEN_YEAR, "")
    return real_scenarios().filter(pk=id_).first() if id_.isdecimal() else None


def _period_form(request: Request) -> PeriodForm:
    first, last = year_so_far(_chosen_year(request))
    return PeriodForm({"first": request.GET.get("first") or first, "last": request.GET.get("last") or last})


def _dates(form: PeriodForm) -> tuple[date, date]:
    return form.cleaned_data["first"], form.cleaned_data["last"]
