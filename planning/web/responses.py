"""The steps that many views share: saving a form, asking to confirm, and handing out a file."""

import hashlib
import logging
from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import messages
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import DatabaseError
from django.db.models import Model, ProtectedError
from django.forms import BaseForm, HiddenInput, ModelForm
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import content_disposition_header
from django.utils.text import slugify
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning import audit
from planning.models import Action, Contact
from planning.permissions import Request

logger = logging.getLogger(__name__)

PDF = "application/pdf"
LOST_RACE = gettext_lazy(
    "Someone changed the same thing at the same moment, so this was not saved. Check it and try again."
)
# PostgreSQL: a foreign key, a unique value, a serialisation failure, a deadlock.
_SQL_STATES = {"23503", "23505", "40001", "40P01"}
_SQLITE_ERRORS = {"SQLITE_CONSTRAINT_FOREIGNKEY", "SQLITE_CONSTRAINT_UNIQUE", "SQLITE_CONSTRAINT_PRIMARYKEY"}
_MOST_NEW_LINES = 8


def download(
    request: Request,
    subject: Model,
    content: bytes,
    content_type: str,
    name: str,
    ext: str,
    action: Action = Action.DOWNLOADED,
) -> HttpResponse:
    """Hand out a file and note it in the audit trail. Users' text in `name` is reduced to a slug."""
    assert request.resolver_match is not None
    audit.record(request.user, action, subject, route=request.resolver_match.url_name, format=ext)
    disposition = content_disposition_header(True, f"{slugify(name)[:80] or 'taarp'}.{ext}") or ""
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})


def show_errors(request: Request, error: ValidationError) -> None:
    for message in error.messages:
        messages.error(request, message)


def posted(request: Request) -> Any:
    """The data to bind a form to. `request.POST or None` would take a form of unticked boxes for a GET."""
    return request.POST if request.method == "POST" else None


def accepted(form: BaseForm, save: Callable[[], object], *more: BaseForm) -> bool:
    """Whether the form was valid and `save` took it. A service's refusal becomes the form's error.

    `more` are the other forms that the same button sends. The first form shows the errors that belong to no field.
    """
    if not all([each.is_valid() for each in (form, *more)]):  # noqa: C419
        for other in more:
            for message in other.errors.pop(NON_FIELD_ERRORS, ()):
                if message not in form.non_field_errors():
                    form.add_error(None, message)
        return False
    if error := refusal_of(save):
        is_about_fields = hasattr(error, "error_dict") and set(error.error_dict) <= set(form.fields)
        form.add_error(None, error if is_about_fields else ValidationError(error.messages))
    return error is None


def form_page(
    request: Request, form: BaseForm, save: Callable[[], object], done: str, back: str, **context: Any
) -> HttpResponse:
    """Show the form, or save it and go `back` with the message `done`. `context` may name another `template`."""
    if not accepted(form, save):
        return render(request, context.get("template", "form.html"), {"form": form, "back": back, **context})
    messages.success(request, done)
    return redirect(back)


def edit_page(
    request: Request, form: ModelForm, save: Callable[[], object], back: str, remove_route: str, **context: Any
) -> HttpResponse:
    """The page that adds or changes a named row. `remove_route` takes the same arguments as this page's route."""
    assert request.resolver_match is not None
    row = form.instance
    remove_url = row.pk and reverse(remove_route, kwargs=request.resolver_match.kwargs)
    if not accepted(form, save):
        context |= {"form": form, "back": back, "remove_url": remove_url}
        return render(request, context.get("template", "form.html"), context)
    # `str(contact)` leaves out the name.
    messages.success(request, _("%(name)s was saved.") % {"name": row.name if isinstance(row, Contact) else row})
    return redirect(request.path if "another" in request.POST else back)


def preview_holds(request: Request, lines: Iterable[object], button: str = "") -> bool:
    """Whether this is a post, by that `button` if one is named, that agrees to what the page would say now.

    Call it on GET too, and put `{{ request.preview_field }}` in the form. If `lines` are not those that the user saw,
    a message says what is new, and the view shows the preview again.
    """
    now = {hashlib.sha256(ascii(line).encode()).hexdigest()[:10]: line for line in map(str, lines)}
    request.preview_field = HiddenInput().render("preview", " ".join(now))
    if request.method != "POST" or (button and button not in request.POST):
        return False
    seen = set(request.POST.get("preview", "").split())
    if seen == set(now):
        return True
    text = _("Something changed while you had this page open, so nothing was done. Check it again.")
    if new := [line for digest, line in now.items() if digest not in seen]:
        listed = "; ".join(new[:_MOST_NEW_LINES] + ["…"] * (len(new) > _MOST_NEW_LINES))
        text += " " + _("New: %(changes)s") % {"changes": listed}
    messages.error(request, text)
    return False


def confirm(
    request: Request, act: Callable[[], object], done: str, then: str, shown: Iterable[object] = (), **context: Any
) -> HttpResponse:
    """Ask on GET, act on POST. `context` has `title` and `question`, and may have `button`, `back` and `layout`.

    `shown` describes in lines what the act would destroy. If that changes meanwhile, the user is asked again.
    """
    if preview_holds(request, shown):
        if error := refusal_of(act):
            show_errors(request, error)
        else:
            messages.success(request, done)
            return redirect(then)
    return render(request, "confirm.html", {"back": then, **context})


def confirm_removal(
    request: Request, name: object, remove: Callable[[], object], then: str, question: str, **context: Any
) -> HttpResponse:
    done, title = _("%(name)s was removed.") % {"name": name}, _("Remove %(name)s?") % {"name": name}
    return confirm(request, remove, done, then, title=title, question=question, **context)


def refusal_of(act: Callable[[], object]) -> ValidationError | None:
    """Call a service. Returns why it refused, which may be that another user was just ahead."""
    try:
        act()
    except ValidationError as error:
        return error
    except DatabaseError as error:
        if not is_lost_race(error):
            raise
        return ValidationError(LOST_RACE, "overtaken")
    return None


def is_lost_race(error: Exception) -> bool:
    """Whether the database refused a write that was valid a moment ago, because another write came first."""
    if not isinstance(error, DatabaseError):
        return False
    cause = error.__cause__
    is_race = (
        # Django's own, when the row that it should update has gone.
        (cause is None and "did not affect any rows" in str(error))
        or isinstance(error, ProtectedError)
        or getattr(cause, "sqlstate", None) in _SQL_STATES
        or getattr(cause, "sqlite_errorname", None) in _SQLITE_ERRORS
    )
    if is_race:
        logger.info("a write was overtaken by another", exc_info=error)
    return is_race
