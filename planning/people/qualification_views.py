"""The pages of diplomas, levels and needs."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count, Model
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.models import Diploma, Level, Need
from planning.people.fields import SkillsField
from planning.people.institute import remove_qualification, save_diploma, save_term
from planning.permissions import Request, for_planners
from planning.scenarios.queries import Grid
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm, posted


class DiplomaForm(forms.ModelForm):
    spans = {"name": "half", "full_time_hours": "half"}

    class Meta:
        model = Diploma
        fields = ["name", "full_time_hours"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        held = [pair.skill for pair in self.instance.qualifications.all()] if self.instance.pk else []
        self.fields["skills"] = SkillsField(label=_("its holder may teach"), initial=held)


class _TermForm(forms.ModelForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["name"] = str(self.instance)

    def clean_name(self) -> str:
        """A built-in name that is saved as it was shown stays built in, and so stays translated."""
        name: str = self.cleaned_data["name"]
        if self.instance.pk and name == str(self.instance):
            return str(self.instance.name)
        if "," in name or ";" in name:
            raise forms.ValidationError(_("Leave out commas and semicolons: spreadsheets use them between values."))
        others = type(self.instance).objects.exclude(pk=self.instance.pk)
        if any(name.casefold() in (other.name.casefold(), str(other).casefold()) for other in others):
            raise forms.ValidationError(_("This name is in the list already."))
        return name


class LevelForm(_TermForm):
    class Meta:
        model = Level
        fields = ["name"]


class NeedForm(_TermForm):
    class Meta:
        model = Need
        fields = ["name"]


_MODELS: dict[str, type[Model]] = {"diplomas": Diploma, "levels": Level, "needs": Need}
_FORMS = {
    "diplomas": (DiplomaForm, gettext_lazy("New diploma")),
    "levels": (LevelForm, gettext_lazy("New level")),
    "needs": (NeedForm, gettext_lazy("New need")),
}
_DIPLOMA_COLUMNS = (
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("its holder may teach")),
    ListColumn(gettext_lazy("hours in a full-time week"), "full_time_hours", is_number=True),
    ListColumn(gettext_lazy("assistants"), "holders", is_number=True),
)
_TERM_COLUMNS = (
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("pupils"), "pupil_count", is_number=True),
)
_LAYOUT = "layouts/qualifications.html"


@for_planners
def qualifications(request: Request) -> HttpResponse:
    return redirect("diplomas")


@for_planners
def diplomas(request: Request) -> HttpResponse:
    rows = Diploma.objects.annotate(holders=Count("assistantterms__assistant", distinct=True))
    listing = list_rows(request, rows.prefetch_related("qualifications"), _DIPLOMA_COLUMNS, ["name"])
    grid = Grid()
    for diploma in listing.page:
        diploma.may_teach = grid.summary(pair.skill for pair in diploma.qualifications.all())
    context = {"layout": _LAYOUT, "title": _("Diplomas"), "listing": listing}
    return render(request, "people/diplomas.html", context)


@for_planners
def terms(request: Request, kind: str) -> HttpResponse:
    model, title = (Level, _("Levels")) if kind == "levels" else (Need, _("Needs"))
    pupils = "enrolments__pupil" if model is Level else "pupil_terms__pupil"
    rows = model.objects.annotate(pupil_count=Count(pupils, distinct=True))
    listing = list_rows(request, rows, _TERM_COLUMNS, ["name"])
    context = {"layout": _LAYOUT, "title": title, "listing": listing, "kind": kind, "add": _FORMS[kind][1]}
    return render(request, "people/terms.html", context)


@for_planners
def qualification_edit(request: Request, kind: str, row_id: int | None = None) -> HttpResponse:
    row = _row(kind, row_id)
    form_class, new_title = _FORMS[kind]
    title = str(row) or new_title
    form = form_class(posted(request), instance=row)

    def save() -> None:
        if isinstance(row, Diploma):
            save_diploma(request.user, row, form.cleaned_data["skills"], form.changed_data)
        else:
            save_term(request.user, row, form.changed_data)

    if accepted(form, save):
        messages.success(request, _("%(name)s was saved.") % {"name": row})
        return redirect(kind)
    context = {
        "layout": _LAYOUT,
        "title": title,
        "form": form,
        "back": reverse(kind),
        "remove_url": row.pk and reverse("qualification_remove", args=[kind, row.pk]),
    }
    return render(request, "form.html", context)


@for_planners
def qualification_remove(request: Request, kind: str, row_id: int) -> HttpResponse:
    row = _row(kind, row_id)
    return confirm(
        request,
        lambda: remove_qualification(request.user, row),
        _("%(name)s was removed.") % {"name": row},
        reverse(kind),
        title=_("Remove %(name)s?") % {"name": row},
        question=_("It goes from every year and what-if. This cannot be undone."),
        back=reverse(kind),
        layout=_LAYOUT,
    )


def _row(kind: str, row_id: int | None) -> Any:
    if kind not in _MODELS:
        raise Http404
    model = _MODELS[kind]
    return model() if row_id is None else get_object_or_404(model, pk=row_id)
