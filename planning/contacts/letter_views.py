"""Telling schools and parents of the timetable."""

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from planning.contacts.letters import (
    Addressee,
    Letter,
    LetterWriter,
    letters_of,
    letters_pdf,
    mail_letters,
    mark_told,
    save_reader,
    to_mail,
)
from planning.models import Pupil, Scenario, School
from planning.people.menu import Menu
from planning.permissions import Request, for_planners
from planning.scenarios.years import year_in_use
from planning.web.forms import StoredValuesForm
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import PDF, accepted, confirm, download, posted, preview_holds, refusal_of, show_errors

_KINDS: dict[str, type[Addressee]] = {"schools": School, "pupils": Pupil}
_COLUMNS = (
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("language")),
    ListColumn(gettext_lazy("told")),
    ListColumn(gettext_lazy("letter")),
)


class ReaderForm(StoredValuesForm):
    language = forms.ChoiceField(
        label=gettext_lazy("language of the letter"),
        required=False,
        choices=[("", gettext_lazy("The same as mine")), *settings.LANGUAGES],
    )
    is_told = forms.BooleanField(label=gettext_lazy("They have been told of these visits"), required=False)


@for_planners
def letter_list(request: Request, kind: str) -> HttpResponse:
    letters = _letters(request, kind)
    chosen = {letter.to.pk: letter for letter in _selected(request, letters)}
    listing = list_rows(request, _KINDS[kind].objects.filter(pk__in=chosen), _COLUMNS, ["name", "code"])
    for row in listing.page:
        row.letter = chosen[row.pk]
    untold = sum(letter.is_due for letter in letters)
    context = {
        "layout": "layouts/people.html",
        "title": _("Tell schools and parents"),
        "kind": kind,
        "listing": listing,
        "only": "all" if request.GET.get("only") == "all" else "untold",
        "selections": [("untold", _("Not told yet"), untold), ("all", _("All"), len(letters))],
        "has_untold": untold > 0,
        "has_letters": bool(letters),
        "can_mail": settings.TAARP_MAIL_ENABLED and bool(to_mail(letters)),
    }
    return render(request, "contacts/letters.html", context)


@require_safe
@for_planners
def print_letters(request: Request, kind: str, reader_id: int | None = None) -> HttpResponse:
    letters = _letters(request, kind)
    chosen = _selected(request, letters) if reader_id is None else [_letter_to(reader_id, letters)]
    if not chosen:
        return redirect("letters", kind)
    subject = (reader_id is None and _year(request)) or chosen[0].to
    return download(request, subject, letters_pdf(chosen), PDF, _("Letters") + f" {chosen[0].since}", "pdf")


@for_planners
def tell(request: Request, kind: str) -> HttpResponse:
    untold = [letter for letter in _letters(request, kind) if letter.is_due]
    back = reverse("letters", args=[kind])
    return confirm(
        request,
        lambda: mark_told(request.user, _year(request), untold),
        _("They are marked as told."),
        back,
        shown=[letter.to for letter in untold],
        title=_("Mark %(count)s as told?") % {"count": len(untold)},
        question=_("Do this once their letters have gone out. They come back here when their visits change."),
        button=_("Mark as told"),
        back=back,
    )


@for_planners
def send(request: Request, kind: str) -> HttpResponse:
    letters, year, back = _letters(request, kind), _year(request), reverse("letters", args=[kind])
    chosen = to_mail(letters) if settings.TAARP_MAIL_ENABLED else []
    shown = (f"{one.to} <{one.to.email}> {one.reader.language} ({one.digest[:8]})" for one in chosen)
    if preview_holds(request, shown) and year:
        if error := refusal_of(lambda: mail_letters(request.user, year, chosen)):
            show_errors(request, error)
        else:
            messages.success(request, _("Mails on their way: %(count)s.") % {"count": len(chosen)})
        return redirect(back)
    writer = LetterWriter(year) if year else None
    context = {
        "layout": "layouts/people.html",
        "title": _("Mail the letters"),
        "mails": [(letter, writer.write(letter)[1]) for letter in chosen] if writer else [],
        "to_print": [letter.to for letter in letters if letter.is_due and not letter.to.email],
        "back": back,
    }
    return render(request, "contacts/mail_letters.html", context)


@for_planners
def reader(request: Request, kind: str, reader_id: int) -> HttpResponse:
    letter = _letter_to(reader_id, _letters(request, kind))
    stored = {"language": letter.reader.language, "is_told": letter.is_told}
    form, back = ReaderForm(posted(request), initial=stored, instance=letter.to), reverse("letters", args=[kind])
    if accepted(form, lambda: save_reader(request.user, letter, **form.cleaned_data)):
        messages.success(request, _("Saved."))
        return redirect(back)
    return render(request, "form.html", {"title": letter.to.name, "form": form, "back": back})


def _year(request: Request) -> Scenario | None:
    """The school year in use, or the coming one if the planner has switched to that."""
    chosen, today = Menu(request).year, timezone.localdate()
    return chosen if chosen and (chosen.starts_on or today) > today else year_in_use(today)


def _letters(request: Request, kind: str) -> list[Letter]:
    if kind not in _KINDS:
        raise Http404
    return letters_of(request.user, _year(request), _KINDS[kind])


def _selected(request: Request, letters: list[Letter]) -> list[Letter]:
    return [letter for letter in letters if letter.is_due or request.GET.get("only") == "all"]


def _letter_to(reader_id: int, letters: list[Letter]) -> Letter:
    if letter := next((letter for letter in letters if letter.to.pk == reader_id), None):
        return letter
    raise Http404
