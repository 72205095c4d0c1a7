"""The lists and forms of assistants, pupils and schools."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any

from django.contrib import messages
from django.db.models import Count, Exists, FloatField, OuterRef, Q
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce, Least
from django.forms import ModelForm
from django.http import Http404, HttpResponse
from django.shortcuts import get_list_or_404, get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.formats import spreadsheet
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
    PUPIL_SEARCHED,
    list_sheet,
    list_tabs,
    support_totals,
    supports_for,
    team_of_support,
    usual_weeks,
    visited_by,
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
from planning.web.fields import DAY_CHOICES
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm, download, posted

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
_PUPIL_COLUMNS = (
    ListColumn(gettext_lazy("code"), "pupil__code"),
    ListColumn(gettext_lazy("name"), "pupil__name"),
    ListColumn(gettext_lazy("school"), "school_name"),
    ListColumn(gettext_lazy("level"), "enrolment__level_id"),
    ListColumn(gettext_lazy("need"), "need_id"),
    ListColumn(gettext_lazy("visits a week"), "visits", is_number=True),
    ListColumn(gettext_lazy("hours a visit"), "hours", is_number=True),
    ListColumn(gettext_lazy("hours a week"), "total_hours", is_number=True),
)
_WEEK_COLUMNS = (ListColumn(gettext_lazy("assistant")), ListColumn(gettext_lazy("Days")))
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

    def save(changed: list[str]) -> None:
        moved_on = form.cleaned_data.get("moved_on")
        save_assistant(request.user, assistant, terms, terms_form.cleaned_data["skills"], changed, moved_on)

    if not _accepted_together(save, form, terms_form):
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
    return _confirm_removal(request, scenario, "assistant", name, lambda: remove_assistant(request.user, terms))


@for_planners
def pupils(request: Request, scenario_id: int) -> HttpResponse:
    scenario = get_object_or_404(scenarios_for(request.user), pk=scenario_id)
    bars = PupilTerms.barred_assistants.through.objects.filter(pupilterms=OuterRef("pk"))
    supports, is_staff = supports_for(request.user, scenario), request.GET.get("for") == "staff"
    rows = supports.filter(~OF_PUPILS if is_staff else OF_PUPILS).annotate(has_bars=Exists(bars))
    weeks, chosen = usual_weeks(scenario), {name: request.POST.get(name, "") for name in ("assistant", "day")}
    if is_filtered := any(chosen.values()):
        rows = visited_by(rows, weeks, **chosen)
    columns = [*_PUPIL_COLUMNS, *(_WEEK_COLUMNS if weeks else ()), ListColumn(_("rules"))]
    listing = list_rows(request, rows, columns, PUPIL_SEARCHED, team_of_support(scenario))
    title = _("Teachers and teams") if is_staff else _("Pupils")
    if "sheet" in request.POST:
        content = list_sheet(title, listing.page.paginator.object_list, weeks)
        return download(request, scenario, content, spreadsheet.CONTENT_TYPE, f"{title} {scenario}", "xlsx")
    for terms in listing.page:
        terms.week = weeks.get(terms.support_id)
    context = {
        "layout": "layouts/scenario.html",
        "title": title,
        "scenario": scenario,
        "listing": listing,
        "totals": support_totals(scenario, listing.rows),
        "tabs": list_tabs(scenario, supports, "staff" if is_staff else "pupils"),
        "is_staff": is_staff,
        "visitors": sorted({one for week in weeks.values() for one in week.assistants}, key=str),
        "days": DAY_CHOICES,
        "chosen": chosen,
        "is_filtered": is_filtered,
    }
    return render(request, "people/pupils.html", context)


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
    # The next pupil is often of the same school.
    last = {name: request.GET[name] for name in ("school", "level") if name in request.GET and pupil.pk is None}
    enrolment_form = EnrolmentForm(posted(request), instance=terms.enrolment, initial=last)
    terms_form = PupilTermsForm(posted(request), instance=terms)

    def save(changed: list[str]) -> None:
        save_pupil(request.user, pupil, terms, terms_form.cleaned_data["barred_assistants"], changed)

    if not _accepted_together(save, form, enrolment_form, terms_form):
        context: dict[str, Any] = {
            "title": title,
            "needs_school": not School.objects.filter(is_office=False).exists(),
            "others": others,
        }
        if others and terms.pk:
            context["remove_url"] = reverse(
                "pupil_remove", args=[scenario.pk, pupil.pk], query={"support": terms.number}
            )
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
    name, chosen = supports[0].pupil.name, _chosen(request, supports)
    if chosen and chosen.pk and len(supports) > 1:
        name, supports = f"{name} ({chosen.need})", [chosen]
    return _confirm_removal(request, scenario, "pupil", name, lambda: remove_pupil(request.user, *supports))


def _chosen(request: Request, supports: list[PupilTerms]) -> PupilTerms | None:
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
    title = school.name or _("New school")
    form = SchoolForm(posted(request), instance=school)
    if accepted(form, lambda: save_school(request.user, school, form.changed_data)):
        messages.success(request, _("%(name)s was saved.") % {"name": school})
        return redirect("school_add" if "another" in request.POST else "schools")
    context = {
        "layout": _LAYOUT,
        "title": title,
        "form": form,
        "back": reverse("schools"),
        "offers_another": school.pk is None,
        "school": school.pk and school,
        "remove_url": school.pk and reverse("school_remove", args=[school.pk]),
    }
    return render(request, "people/form.html", context)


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


@for_planners
def contact_edit(request: Request, school_id: int, contact_id: int | None = None) -> HttpResponse:
    school = get_object_or_404(School, pk=school_id)
    contact = Contact(school=school) if contact_id is None else get_object_or_404(school.contacts, pk=contact_id)
    form, back = ContactForm(posted(request), instance=contact), reverse("profile", args=["schools", school.pk])
    if accepted(form, lambda: save_contact(request.user, contact, form.changed_data)):
        messages.success(request, _("%(name)s was saved.") % {"name": contact.name})
        return redirect(reverse("contact_add", args=[school.pk]) if "another" in request.POST else back)
    context = {
        "layout": _LAYOUT,
        "title": _("Whom to ask for at %(name)s") % {"name": school},
        "intro": _("The assistants who visit this school see this."),
        "form": form,
        "back": back,
        "offers_another": contact.pk is None,
        "remove_url": contact.pk and reverse("contact_remove", args=[school.pk, contact.pk]),
    }
    return render(request, "form.html", context)


@for_planners
def contact_remove(request: Request, school_id: int, contact_id: int) -> HttpResponse:
    contact = get_object_or_404(Contact, school=school_id, pk=contact_id)
    back = reverse("profile", args=["schools", school_id])
    return confirm(
        request,
        lambda: remove_contact(request.user, contact),
        _("%(name)s was removed.") % {"name": contact.name},
        back,
        title=_("Remove %(name)s?") % {"name": contact.name},
        question=_("This cannot be undone."),
        back=back,
    )


def _accepted_together(save: Callable[[list[str]], None], first: ModelForm, *more: ModelForm) -> bool:
    """`save` gets the names of the changed fields."""
    return accepted(first, lambda: save([name for form in (first, *more) for name in form.changed_data]), *more)


def _person_page(
    request: Request, scenario: Scenario, kind: str, person_form: ListedForm, terms_form: ModelForm, **context: Any
) -> HttpResponse:
    """`kind` is "assistant" or "pupil", as in the names of their routes."""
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


def _confirm_removal(
    request: Request, scenario: Scenario, kind: str, name: str, remove: Callable[[], None]
) -> HttpResponse:
    people_url = reverse(f"{kind}s", args=[scenario.pk])
    return confirm(
        request,
        remove,
        _("%(name)s was removed.") % {"name": name},
        people_url,
        title=_("Remove %(name)s?") % {"name": name},
        question=_("This holds from now on, and only in %(name)s. Past visits, hours and km stay as they are.")
        % {"name": scenario},
        back=people_url,
        layout="layouts/scenario.html",
        scenario=scenario,
    )
