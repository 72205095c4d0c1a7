"""Telling schools and parents of a published version."""

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from planning.letters.forms import ReaderForm
from planning.letters.queries import Addressee, Letter, Selection, letters_of
from planning.letters.services.printing import letters_pdf
from planning.letters.services.telling import mark_told, save_reader
from planning.models import Publication, Pupil, School
from planning.permissions import Request, for_planners
from planning.plans.queries.plans import publications
from planning.plans.queries.published import Timeline, Version
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import PDF, accepted, confirm, download, posted

_KINDS: dict[str, type[Addressee]] = {"schools": School, "pupils": Pupil}
_COLUMNS = (
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("language")),
    ListColumn(gettext_lazy("told")),
    ListColumn(gettext_lazy("letter")),
)


@for_planners
def letter_list(request: Request, version: int, kind: str) -> HttpResponse:
    publication, _version, letters = _letters(request, version, kind)
    chosen = {letter.to.pk: letter for letter in _selected(request, letters)}
    listing = list_rows(request, _KINDS[kind].objects.filter(pk__in=chosen), _COLUMNS, ["name", "code"])
    for row in listing.page:
        row.letter = chosen[row.pk]
    context = {
        "title": _("Tell schools and parents"),
        "publication": publication,
        "kind": kind,
        "listing": listing,
        "only": _selection(request),
        "selections": [(each, sum(letter.is_in(each) for letter in letters)) for each in Selection],
        "has_untold": any(not letter.is_told for letter in chosen.values()),
    }
    return render(request, "letters/list.html", context)


@require_safe
@for_planners
def print_letters(request: Request, version: int, kind: str, reader_id: int | None = None) -> HttpResponse:
    publication, listed, letters = _letters(request, version, kind)
    chosen = _selected(request, letters) if reader_id is None else [_letter_to(reader_id, letters)]
    if not chosen:
        return redirect("letters", version, kind)
    subject = publication if reader_id is None else chosen[0].to
    return download(request, subject, letters_pdf(listed, chosen), PDF, _("Letters") + f" {version}", "pdf")


@for_planners
def tell(request: Request, version: int, kind: str) -> HttpResponse:
    publication, _version, letters = _letters(request, version, kind)
    untold = [letter for letter in _selected(request, letters) if not letter.is_told]
    back = reverse("letters", args=[version, kind], query={"only": _selection(request)})
    return confirm(
        request,
        lambda: mark_told(request.user, publication, untold),
        _("They are marked as told."),
        back,
        shown=[letter.to for letter in untold],
        title=_("Mark %(count)s as told?") % {"count": len(untold)},
        question=_("Do this once their letters have gone out. They come back here when their visits change."),
        button=_("Mark as told"),
        back=back,
    )


@for_planners
def reader(request: Request, version: int, kind: str, reader_id: int) -> HttpResponse:
    letter = _letter_to(reader_id, _letters(request, version, kind)[2])
    stored = {"language": letter.reader.language, "is_told": letter.is_told}
    form, back = (
        ReaderForm(posted(request), initial=stored, instance=letter.to),
        reverse("letters", args=[version, kind]),
    )
    if accepted(form, lambda: save_reader(request.user, letter, **form.cleaned_data)):
        messages.success(request, _("Saved."))
        return redirect(back)
    return render(request, "form.html", {"title": letter.to.name, "form": form, "back": back})


def _letters(request: Request, number: int, kind: str) -> tuple[Publication, Version, list[Letter]]:
    if kind not in _KINDS:
        raise Http404
    publication = get_object_or_404(publications(), version=number)
    [version] = (each for each in Timeline().versions if each.number == number)
    return publication, version, letters_of(request.user, version, _KINDS[kind])


def _selection(request: Request) -> str:
    return asked if (asked := request.GET.get("only", "")) in Selection.values else Selection.UNTOLD


def _selected(request: Request, letters: list[Letter]) -> list[Letter]:
    return [letter for letter in letters if letter.is_in(_selection(request))]


def _letter_to(reader_id: int, letters: list[Letter]) -> Letter:
    if letter := next((letter for letter in letters if letter.to.pk == reader_id), None):
        return letter
    raise Http404
