"""A pupil's, school's or assistant's own page, and the search that finds it."""

from datetime import date, timedelta
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.models import Absence, Assistant, Cause, Pupil, PupilTerms, Scenario, School, Visit, VisitKind
from planning.permissions import Actor, Request, for_planners
from planning.scenarios.limits import limit_of, within
from planning.scenarios.names import Names
from planning.scenarios.queries import KINDS, Listed, enrolments_at, listed_for, school_on
from planning.scenarios.years import year_in_use
from planning.visits.absences import absence_lines
from planning.visits.facts import school_days
from planning.visits.hours import budgets_of, hours_report, year_so_far
from planning.web.listing import matching

_MOST_FOUND = 30
_SEARCHED = {
    "pupils": ["name", "code"],
    "schools": ["name", "code", "town", "street"],
    "assistants": ["name", "code"],
}

# Both weeks of a fortnight.
_AHEAD = timedelta(days=13)


@require_safe
@for_planners
def profile(request: Request, kind: str, subject_id: int) -> HttpResponse:
    if kind not in KINDS:
        raise Http404
    if kind == "pupils" and (limit := limit_of(request.user)) and subject_id in limit.former_pupil_ids:
        past = limit.past_visits().filter(pupil=subject_id).order_by("-day", "start")
        page = Paginator(past, _MOST_FOUND).get_page(request.GET.get("page"))
        name = Names(pupils=[subject_id], of_the_past=True).pupil(subject_id)
        return render(request, "contacts/former.html", {"title": name, "page": page, "names": Names()})
    subject = get_object_or_404(listed_for(request.user, KINDS[kind]), pk=subject_id)
    is_staff = isinstance(subject, Pupil) and not subject.is_child
    kind_name = _("Teachers and teams") if is_staff else subject._meta.verbose_name
    context = {"title": subject.name, "subject": subject, "kind": kind, "kind_name": kind_name}
    context |= _profile_context(request.user, subject, timezone.localdate())
    return render(request, "contacts/profile.html", context)


@for_planners
def search(request: Request) -> HttpResponse:
    """Find pupils, schools and assistants. The words are posted, so that a name never reaches a URL."""
    words = request.POST.get("find", "").strip()
    found = {
        kind: list(matching(_findable(request, model), words, _SEARCHED[kind]).order_by("name")[: _MOST_FOUND + 1])
        for kind, model in KINDS.items()
        if words
    }
    hits = [(kind, row) for kind, rows in found.items() for row in rows]
    if len(hits) == 1:
        return redirect("profile", hits[0][0], hits[0][1].pk)
    is_mixed = any(not row.is_child for row in found.get("pupils", ()))
    titles = {
        "pupils": _("Supports") if is_mixed else _("Pupils"),
        "schools": _("Schools"),
        "assistants": _("Assistants"),
    }
    groups = [(kind, titles[kind], rows[:_MOST_FOUND], len(rows) > _MOST_FOUND) for kind, rows in found.items() if rows]
    return render(request, "contacts/search.html", {"title": _("Search"), "sought": words, "groups": groups})


def _findable(request: Request, model: type[Listed]) -> QuerySet[Any]:
    """The rows that a planner may find. A limited planner also finds the pupils who have left their teams."""
    rows, limit = listed_for(request.user, model), limit_of(request.user)
    return rows | Pupil.objects.filter(pk__in=limit.former_pupil_ids) if limit and model is Pupil else rows


def _edit_url(subject: Listed, scenario: Scenario | None) -> str:
    if isinstance(subject, School):
        return reverse("school_edit", args=[subject.pk])
    route = "pupil_edit" if isinstance(subject, Pupil) else "assistant_edit"
    return reverse(route, args=[scenario.pk, subject.pk]) if scenario else ""


def _profile_context(actor: Actor, subject: Listed, today: date) -> dict[str, Any]:
    """What a planner needs to know while a pupil's parent, a school or an assistant is on the phone."""
    first = min(school_days(today, today + timedelta(days=366)), default=today)
    last, own = first + _AHEAD, Q(**{f"{subject._meta.model_name}_id": subject.pk})
    seen = listed_for(actor, Pupil)
    rows = Visit.objects.filter(own | Q(own_assistant=subject) if isinstance(subject, Assistant) else own)
    # A visit at the school that a pupil has left is the timetable's problem, and no news for a caller.
    rows = rows.filter(day__gte=first).exclude(cause=Cause.OTHER_SCHOOL).order_by("day", "start", "pk")
    visits = list(rows.filter(day__lte=last))
    year = year_in_use(today)
    scenario = _scenario_of(subject, year.pk if year else None)
    supports = _supports_of(subject, scenario, seen, today)
    assistants = {id_ for visit in visits for id_ in (visit.assistant_id, visit.own_assistant_id)}
    schools = {visit.school_id for visit in visits}
    if isinstance(subject, Pupil):
        schools |= {terms.enrolment.school_id_on(today) for terms in supports}
    pupils = seen.filter(pk__in={visit.pupil_id for visit in visits})
    away = own | Q(assistant__in=assistants) | Q(school__in=schools) | Q(pupil__in=pupils)
    others: list[Assistant | School] = list(Assistant.objects.filter(pk__in=assistants))
    others += School.objects.filter(pk__in=schools).prefetch_related("contacts")
    later_cover = list(rows.filter(day__gt=last, kind__in=[VisitKind.COVER, VisitKind.CATCH_UP]))
    return {
        "today": today,
        "first": first,
        "last": last,
        "visits": visits,
        "later_cover": later_cover,
        "names": Names(pupils=[visit.pupil_id for visit in visits + later_cover if visit.pupil_id]),
        "absences": absence_lines(list(within(limit_of(actor), Absence.objects.filter(away, last_day__gte=today)))),
        "supports": supports,
        "budgets": budgets_of(actor, scenario, subject) if isinstance(subject, Pupil) else [],
        "report": hours_report(actor, *year_so_far(), subject),
        "to_ring": [other for other in others if other != subject],
        "movable_assistants": set(listed_for(actor, Assistant).values_list("pk", flat=True)),
        "edit_url": _edit_url(subject, scenario),
    }


def _scenario_of(subject: Listed, in_use: int | None) -> Scenario | None:
    """The scenario whose terms count: the year in use, or the person's newest if they are not in that year."""
    if isinstance(subject, School):
        ids = list(Scenario.objects.values_list("pk", flat=True))
    else:
        ids = list(subject.terms.values_list("scenario_id", flat=True))
    return Scenario.objects.filter(pk=in_use if in_use and in_use in ids else max(ids, default=0)).first()


def _supports_of(subject: Listed, scenario: Scenario | None, seen: QuerySet[Pupil], today: date) -> list[PupilTerms]:
    """A pupil's supports, or those of the pupils who are at a school or are coming. Each has today's `school_name`."""
    if isinstance(subject, Assistant):
        return []
    rows = PupilTerms.objects.filter(scenario=scenario, pupil__in=seen)
    if isinstance(subject, School):
        rows = rows.filter(enrolment__in=enrolments_at(subject.pk, today)).exclude(ends_on__lt=today)
    else:
        rows = rows.filter(pupil=subject)
    rows = rows.annotate(school_name=school_on(today, "name", "enrolment__"))
    return list(rows.select_related("pupil", "enrolment__next_school", "need").order_by("pupil__name", "number"))
