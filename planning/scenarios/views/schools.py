from django.contrib import messages
from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.models import Pupil, School
from planning.permissions import Request, for_planners
from planning.scenarios.forms.schools import SchoolForm
from planning.scenarios.queries.people import listed_for
from planning.scenarios.services.people import remove_school, save_school
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm, posted

_COLUMNS = (
    ListColumn(gettext_lazy("code"), "code"),
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("street"), "street"),
    ListColumn(gettext_lazy("town"), "town"),
    ListColumn(gettext_lazy("position"), "precision"),
    ListColumn(gettext_lazy("blocked days")),
    ListColumn(gettext_lazy("pupils"), "pupil_count", is_number=True),
)


@for_planners
def schools(request: Request) -> HttpResponse:
    rows = listed_for(request.user, School).annotate(pupil_count=Count("enrolments__pupil", distinct=True))
    listing = list_rows(request, rows, _COLUMNS, ["code", "name", "street", "postcode", "town"], "team")
    pupil_count = Pupil.objects.filter(enrolments__school__in=listing.rows.values("pk")).values("pk").distinct().count()
    context = {"title": _("Schools"), "listing": listing, "pupil_count": pupil_count}
    return render(request, "scenarios/people/schools.html", context)


@for_planners
def school_edit(request: Request, school_id: int | None = None) -> HttpResponse:
    school = School() if school_id is None else get_object_or_404(School, pk=school_id)
    title = school.name or _("New school")
    form = SchoolForm(posted(request), instance=school)
    if accepted(form, lambda: save_school(request.user, school, form.changed_data)):
        messages.success(request, _("%(name)s was saved.") % {"name": school})
        return redirect("schools")
    context = {
        "title": title,
        "form": form,
        "back": reverse("schools"),
        "remove_url": school.pk and reverse("school_remove", args=[school.pk]),
    }
    return render(request, "scenarios/people/form.html", context)


@for_planners
def school_remove(request: Request, school_id: int) -> HttpResponse:
    school = get_object_or_404(School, pk=school_id)
    return confirm(
        request,
        lambda: remove_school(request.user, school),
        _("%(name)s was removed.") % {"name": school},
        reverse("schools"),
        title=_("Remove %(name)s?") % {"name": school},
        question=_("This cannot be undone."),
        back=reverse("schools"),
    )
