"""A pupil's, school's or assistant's own page, and the search that finds it."""

from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.contacts.profiles import profile_of
from planning.models import Pupil, Scenario, School
from planning.permissions import Request, for_planners
from planning.scenarios.limits import limit_of
from planning.scenarios.names import Names
from planning.scenarios.queries import KINDS, Listed, listed_for
from planning.visits.hours import budgets_of, hours_report, year_so_far
from planning.web.listing import matching

_MOST_FOUND = 30
_SEARCHED = {
    "pupils": ["name", "code"],
    "schools": ["name", "code", "town", "street"],
    "assistants": ["name", "code"],
}


@require_safe
@for_planners
def profile(request: Request, kind: str, subject_id: int) -> HttpResponse:
    if kind not in KINDS:
        raise Http404
    if kind == "pupils" and (limit := limit_of(request.user)) and subject_id in limit.former_pupil_ids:
        past = limit.past_visits().filter(pupil=subject_id).order_by("-day", "start")
        page, name = (
            Paginator(past, _MOST_FOUND).get_page(request.GET.get("page")),
            Names(pupils=[subject_id], of_the_past=True).pupil(subject_id),
        )
        return render(request, "contacts/former.html", {"title": name, "page": page, "names": Names()})
    subject = get_object_or_404(listed_for(request.user, KINDS[kind]), pk=subject_id)
    found = profile_of(request.user, subject, timezone.localdate())
    visits = [*found.visits, *found.later_cover]
    context = {
        "title": subject.name,
        "subject": subject,
        "kind": kind,
        "today": timezone.localdate(),
        "kind_name": _kind_name(subject),
        "budgets": budgets_of(request.user, found.scenario, subject) if isinstance(subject, Pupil) else [],
        "profile": found,
        "report": hours_report(request.user, *year_so_far(), subject),
        "names": Names(pupils=[visit.pupil_id for visit in visits if visit.pupil_id]),
        "edit_url": _edit_url(subject, found.scenario),
    }
    return render(request, "contacts/profile.html", context)


@for_planners
def search(request: Request) -> HttpResponse:
    """Posted, so that a name never reaches a URL."""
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
    """A limited planner also finds the pupils who have left her teams."""
    rows, limit = listed_for(request.user, model), limit_of(request.user)
    return rows | Pupil.objects.filter(pk__in=limit.former_pupil_ids) if limit and model is Pupil else rows


def _kind_name(subject: Listed) -> str:
    is_staff = isinstance(subject, Pupil) and not subject.is_child
    return _("Teachers and teams") if is_staff else str(subject._meta.verbose_name)


def _edit_url(subject: Listed, scenario: Scenario | None) -> str:
    if isinstance(subject, School):
        return reverse("school_edit", args=[subject.pk])
    route = "pupil_edit" if isinstance(subject, Pupil) else "assistant_edit"
    return reverse(route, args=[scenario.pk, subject.pk]) if scenario else ""
