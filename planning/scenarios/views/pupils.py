from typing import Any

from django.contrib import messages
from django.db.models import Exists, OuterRef
from django.http import Http404, HttpResponse
from django.shortcuts import get_list_or_404, get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.models import Enrolment, Pupil, PupilTerms, School
from planning.permissions import Request, for_planners
from planning.scenarios.forms.pupils import EnrolmentForm, PupilForm, PupilTermsForm
from planning.scenarios.queries.limits import limit_of, within
from planning.scenarios.queries.people import edited_elsewhere
from planning.scenarios.queries.scenarios import pupil_terms_of, scenarios_for, support_totals, with_week_hours
from planning.scenarios.services.people import further_support, remove_pupil, save_pupil
from planning.scenarios.views.people import accepted_together, confirm_removal, person_page
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import posted

_COLUMNS = (
    ListColumn(gettext_lazy("code"), "pupil__code"),
    ListColumn(gettext_lazy("name"), "pupil__name"),
    ListColumn(gettext_lazy("school"), "enrolment__school__name"),
    ListColumn(gettext_lazy("level"), "enrolment__level_id"),
    ListColumn(gettext_lazy("need"), "need_id"),
    ListColumn(gettext_lazy("visits a week"), "visits", is_number=True),
    ListColumn(gettext_lazy("hours a visit"), "hours", is_number=True),
    ListColumn(gettext_lazy("hours a week"), "total_hours", is_number=True),
    ListColumn(gettext_lazy("rules")),
)
_SEARCHED = (
    "pupil__code",
    "pupil__name",
    "enrolment__school__name",
    "enrolment__school__town",
    "enrolment__level__name",
    "need__name",
    "enrolment__class_name",
    "group",
)


@for_planners
def pupils(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms=OuterRef("pk"))
    rows = with_week_hours(pupil_terms_of(scenario)).annotate(has_bars=Exists(bars))
    listing = list_rows(request, within(limit_of(request.user), rows), _COLUMNS, _SEARCHED, "enrolment__school__team")
    context = {
        "layout": "layouts/scenario.html",
        "title": _("Pupils"),
        "scenario": scenario,
        "listing": listing,
        "totals": support_totals(listing.rows),
    }
    return render(request, "scenarios/people/pupils.html", context)


@for_planners
def pupil_edit(request: Request, scenario_id: int, pupil_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    pupil = Pupil() if pupil_id is None else get_object_or_404(Pupil, pk=pupil_id)
    supports = list(pupil_terms_of(scenario).filter(pupil=pupil_id))
    first = supports[0] if supports else PupilTerms(scenario=scenario, enrolment=Enrolment(scenario=scenario))
    terms = _chosen(request, supports) or first
    others = [one for one in supports if one is not terms]
    title, is_joining = pupil.name or _("New pupil"), terms.pk is None
    form = PupilForm(posted(request), instance=pupil, edited_in=edited_elsewhere(scenario, Pupil).get(pupil.pk))
    enrolment_form = EnrolmentForm(posted(request), instance=terms.enrolment)
    terms_form = PupilTermsForm(posted(request), instance=terms)

    def save(changed: list[str]) -> None:
        save_pupil(request.user, pupil, terms, terms_form.cleaned_data["barred_assistants"], changed)

    if not accepted_together(save, form, enrolment_form, terms_form):
        context: dict[str, Any] = {"title": title, "needs_school": not School.objects.exists(), "others": others}
        if others and terms.pk:
            context["remove_url"] = reverse(
                "pupil_remove", args=[scenario.pk, pupil.pk], query={"support": terms.number}
            )
        return person_page(request, scenario, "pupil", form, terms_form, enrolment_form=enrolment_form, **context)
    messages.success(request, _("%(name)s was saved.") % {"name": pupil})
    if is_joining and scenario.plans.filter(is_listed=True).exists():
        return redirect("place_new_pupil", scenario.pk, pupil.pk)
    return redirect("pupils", scenario.pk)


@for_planners
def pupil_remove(request: Request, scenario_id: int, pupil_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    supports = get_list_or_404(pupil_terms_of(scenario), pupil=pupil_id)
    name, chosen = supports[0].pupil.name, _chosen(request, supports)
    if chosen and chosen.pk and len(supports) > 1:
        name, supports = f"{name} ({chosen.need})", [chosen]
    return confirm_removal(request, scenario, "pupil", name, lambda: remove_pupil(request.user, *supports))


def _chosen(request: Request, supports: list[PupilTerms]) -> PupilTerms | None:
    """The support whose number is in the address, or a further one for "new"."""
    if not (asked := request.GET.get("support")) or not supports:
        return None
    if asked == "new":
        return further_support(supports[0])
    if chosen := next((one for one in supports if str(one.number) == asked), None):
        return chosen
    raise Http404
