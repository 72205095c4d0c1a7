"""The pages that list assistants and schools, and add, change or remove assistants, pupils, schools and contacts."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any

from django.contrib import messages
from django.db.models import Count, FloatField, Q
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce, Least
from django.forms import ModelForm
from django.http import Http404, HttpResponse
from django.shortcuts import get_list_or_404, get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.formats.numbers import periods
from planning.models import Assistant, AssistantTerms, Audience, Contact, Enrolment, Pupil, PupilTerms, Scenario, School
from planning.models.week import DAYS
from planning.people.forms import (
    AssistantForm,
    AssistantTermsForm,
    ContactForm,
    EnrolmentForm,
    ListedForm,
    PupilForm,
    PupilTermsForm,
    SchoolForm,
)
from planning.people.pupil_list import (
    OF_PUPILS,
)
from planning.people.services import (
    further_support,
    remove_assistant,
    remove_contact,
    remove_pupil,
    remove_school,
    save_assistant,
    save_contact,
    save_pupil,
    save_school,
)
from planning.permissions import Request, for_planners
from planning.scenarios.queries import (
    Grid,
    assistant_terms_of,
    edited_elsewhere,
    listed_for,
    pupil_terms_of,
    scenarios_for,
)
from planning.scenarios.terms import skills_by_terms
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm_removal, edit_page, posted

_LAYOUT = "layouts/people.html"
_ASSISTANT_COLUMNS = (
    ListColumn(gettext_lazy("code"), "assistant__code"),
    ListColumn(gettext_lazy("name"), "assistant__name"),
    ListColumn(gettext_lazy("town"), "assistant__town"),
    ListColumn(gettext_lazy("diploma"), "diploma__name"),
    ListColumn(gettext_lazy("may teach")),
    *(ListColumn(WEEKDAYS_ABBR[day], is_number=True) for day in range(DAYS)),
    ListColumn(gettext_lazy("hours a week"), "total_hours", is_number=True),
)
_ASSISTANT_SEARCHED = ("assistant__code", "assistant__name", "assistant__town", "diploma__name")
_SCHOOL_COLUMNS = (
    ListColumn(gettext_lazy("code"), "code"),
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("street"), "street"),
    ListColumn(gettext_lazy("town"), "town"),
    ListColumn(gettext_lazy("position"), "precision"),
    ListColumn(gettext_lazy("blocked days")),
    ListColumn(gettext_lazy("pupils"), "pupil_count", is_number=True),
)


@for_planners
def assistants(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    in_days = reduce(add, (Cast(KT(f"hours__{day}"), FloatField()) for day in range(DAYS)))
    total_hours = Least(in_days, Coalesce(Cast("max_week_hours", FloatField()), in_days))
    rows = assistant_terms_of(scenario).prefetch_related(None).annotate(total_hours=total_hours)
    rows = rows.filter(assistant__in=listed_for(request.user, Assistant))
    listing = list_rows(request, rows, _ASSISTANT_COLUMNS, _ASSISTANT_SEARCHED, "assistant__team")
    grid, skills = Grid(), skills_by_terms(scenario)
    for terms in listing.page:
        terms.may_teach = grid.summary(skills[terms.pk])
    day_hours = [sum(hours) for hours in zip(*listing.rows.values_list("hours", flat=True), strict=True)]
    context = {
        "layout": "layouts/scenario.html",
        "title": _("Assistants"),
        "scenario": scenario,
        "listing": listing,
        "day_hours": day_hours,
        "week_hours": sum(listing.rows.values_list("total_hours", flat=True)),
    }
    return render(request, "people/assistants.html", context)


@for_planners
def assistant_edit(request: Request, scenario_id: int, assistant_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    assistant = Assistant() if assistant_id is None else get_object_or_404(Assistant, pk=assistant_id)
    terms = scenario.assistant_terms.filter(assistant=assistant_id).first() or AssistantTerms(scenario=scenario)
    title = assistant.name or _("New assistant")
    form = AssistantForm(
        posted(request), instance=assistant, edited_in=edited_elsewhere(scenario, Assistant).get(assistant.pk)
    )
    terms_form = AssistantTermsForm(posted(request), instance=terms)

    def save() -> None:
        changed, moved_on = form.changed_data + terms_form.changed_data, form.cleaned_data.get("moved_on")
        save_assistant(request.user, assistant, terms, terms_form.cleaned_data["skills"], changed, moved_on)

    if not accepted(form, save, terms_form):
        return _person_page(request, scenario, "assistant", form, terms_form, title=title)
    messages.success(request, _("%(name)s was saved.") % {"name": assistant})
    if terms.diploma and terms.is_over_full_time:
        warning = _("%(name)s has %(hours)s hours, more than the %(full_time)s of a full-time week with this diploma.")
        values = {"name": assistant, "hours": periods(terms.week_hours), "full_time": terms.diploma.full_time_hours}
        messages.warning(request, warning % values)
    return redirect("assistant_add" if "another" in request.POST else "assistants", scenario.pk)


@for_planners
def assistant_remove(request: Request, scenario_id: int, assistant_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    terms = get_object_or_404(scenario.assistant_terms, assistant=assistant_id)
    name = terms.assistant.name
    return _leaving_page(request, scenario, "assistants", name, lambda: remove_assistant(request.user, terms))


@for_planners
def pupil_edit(request: Request, scenario_id: int, pupil_id: int | None = None) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    pupil = Pupil() if pupil_id is None else get_object_or_404(Pupil, pk=pupil_id)
    supports = list(pupil_terms_of(scenario).filter(pupil=pupil_id))
    first = supports[0] if supports else PupilTerms(scenario=scenario, enrolment=Enrolment(scenario=scenario))
    terms = _chosen_support(request, supports) or first
    others = [one for one in supports if one is not terms]
    title, is_joining = pupil.name or _("New pupil"), terms.pk is None
    form = PupilForm(posted(request), instance=pupil, edited_in=edited_elsewhere(scenario, Pupil).get(pupil.pk))
    # The next pupil is often of the same school.
    last = {name: request.GET[name] for name in ("school", "level") if name in request.GET and pupil.pk is None}
    enrolment_form = EnrolmentForm(posted(request), instance=terms.enrolment, initial=last)
    terms_form = PupilTermsForm(posted(request), instance=terms)

    def save() -> None:
        changed = form.changed_data + enrolment_form.changed_data + terms_form.changed_data
        save_pupil(request.user, pupil, terms, terms_form.cleaned_data["barred_assistants"], changed)

    if not accepted(form, save, enrolment_form, terms_form):
        has_school = School.objects.filter(is_office=False).exists()
        context: dict[str, Any] = {"title": title, "needs_school": not has_school, "others": others}
        if others and terms.pk:
            query = {"support": terms.number}
            context["remove_url"] = reverse("pupil_remove", args=[scenario.pk, pupil.pk], query=query)
        return _person_page(request, scenario, "pupil", form, terms_form, enrolment_form=enrolment_form, **context)
    messages.success(request, _("%(name)s was saved.") % {"name": pupil})
    if "another" in request.POST:
        query = {"school": terms.enrolment.school_id, "level": terms.enrolment.level_id}
        return redirect(reverse("pupil_add", args=[scenario.pk], query=query))
    if terms.waiting_since:
        return redirect("waiting_list", scenario.pk)
    if is_joining and scenario.slots.exists():
        return redirect("place_new_pupil", scenario.pk, pupil.pk)
    return redirect(reverse("pupils", args=[scenario.pk], query={} if pupil.is_child else {"for": "staff"}))


@for_planners
def pupil_remove(request: Request, scenario_id: int, pupil_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    supports = get_list_or_404(pupil_terms_of(scenario), pupil=pupil_id)
    name, chosen = supports[0].pupil.name, _chosen_support(request, supports)
    if chosen and chosen.pk and len(supports) > 1:
        name, supports = f"{name} ({chosen.need})", [chosen]
    return _leaving_page(request, scenario, "pupils", name, lambda: remove_pupil(request.user, *supports))


def _chosen_support(request: Request, supports: list[PupilTerms]) -> PupilTerms | None:
    """The support whose number is in the address, or a further one for "new"."""
    if not (asked := request.GET.get("support")) or not supports:
        return None
    if asked == "new":
        return further_support(supports[0])
    if chosen := next((one for one in supports if str(one.number) == asked), None):
        return chosen
    raise Http404


@for_planners
def schools(request: Request) -> HttpResponse:
    children = Count("enrolments__pupil", filter=Q(enrolments__pupil__audience=Audience.PUPIL), distinct=True)
    rows = listed_for(request.user, School).annotate(pupil_count=children)
    listing = list_rows(request, rows, _SCHOOL_COLUMNS, ["code", "name", "street", "postcode", "town"], "team")
    enrolled = Enrolment.objects.filter(OF_PUPILS, school__in=listing.rows.values("pk"))
    pupil_count = enrolled.values("pupil").distinct().count()
    context = {"layout": _LAYOUT, "title": _("Schools"), "listing": listing, "pupil_count": pupil_count}
    return render(request, "people/schools.html", context)


@for_planners
def school_edit(request: Request, school_id: int | None = None) -> HttpResponse:
    school = School() if school_id is None else get_object_or_404(School, pk=school_id)
    form = SchoolForm(posted(request), instance=school)
    return edit_page(
        request,
        form,
        lambda: save_school(request.user, school, form.changed_data),
        reverse("schools"),
        "school_remove",
        template="people/form.html",
        layout=_LAYOUT,
        title=school.name or _("New school"),
        offers_another=school.pk is None,
        school=school.pk and school,
    )


@for_planners
def school_remove(request: Request, school_id: int) -> HttpResponse:
    school, back = get_object_or_404(School, pk=school_id), reverse("schools")
    question = _("This cannot be undone.")
    return confirm_removal(request, school.name, lambda: remove_school(request.user, school), back, question)


@for_planners
def contact_edit(request: Request, school_id: int, contact_id: int | None = None) -> HttpResponse:
    school = get_object_or_404(School, pk=school_id)
    contact = Contact(school=school) if contact_id is None else get_object_or_404(school.contacts, pk=contact_id)
    form = ContactForm(posted(request), instance=contact)
    return edit_page(
        request,
        form,
        lambda: save_contact(request.user, contact, form.changed_data),
        reverse("profile", args=["schools", school.pk]),
        "contact_remove",
        layout=_LAYOUT,
        title=_("Whom to ask for at %(name)s") % {"name": school},
        intro=_("The assistants who visit this school see this."),
        offers_another=contact.pk is None,
    )


@for_planners
def contact_remove(request: Request, school_id: int, contact_id: int) -> HttpResponse:
    contact = get_object_or_404(Contact, school=school_id, pk=contact_id)
    back, question = reverse("profile", args=["schools", school_id]), _("This cannot be undone.")
    return confirm_removal(request, contact.name, lambda: remove_contact(request.user, contact), back, question)


def _person_page(
    request: Request, scenario: Scenario, kind: str, person_form: ListedForm, terms_form: ModelForm, **context: Any
) -> HttpResponse:
    """The form of a person and that person's terms. `kind` is "assistant" or "pupil", as in the routes."""
    person, terms = person_form.instance, terms_form.instance
    elsewhere = listed_for(request.user, type(person)).exclude(terms__scenario=scenario)
    if (chosen := request.GET.get("stored", "")) and chosen in map(str, elsewhere.values_list("pk", flat=True)):
        return redirect(f"{kind}_edit", scenario.pk, chosen)
    usual = {
        "layout": "layouts/scenario.html",
        "scenario": scenario,
        "form": person_form,
        "terms_form": terms_form,
        "offers_another": terms.pk is None,
        "stored": () if person.pk else elsewhere.order_by("name"),
        "shared_url": person_form.edited_in and reverse(f"{kind}_edit", args=[person_form.edited_in.pk, person.pk]),
        "back": reverse(f"{kind}s", args=[scenario.pk]),
        "remove_url": terms.pk and reverse(f"{kind}_remove", args=[scenario.pk, person.pk]),
    }
    return render(request, "people/form.html", usual | context)


def _leaving_page(
    request: Request, scenario: Scenario, listing: str, name: str, remove: Callable[[], None]
) -> HttpResponse:
    question = _("This holds from now on, and only in %(name)s. Past visits, hours and km stay as they are.")
    back, context = reverse(listing, args=[scenario.pk]), {"layout": "layouts/scenario.html", "scenario": scenario}
    return confirm_removal(request, name, remove, back, question % {"name": scenario}, **context)
