"""Answers that many views give."""

from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import DatabaseError
from django.db.models import Model
from django.forms import BaseForm, BaseFormSet
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from planning import audit
from planning.models import Action
from planning.permissions import Request
from planning.web.races import LOST_RACE, is_lost_race
from planning.web.shown import preview_holds, refuse_if_stale

PDF = "application/pdf"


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
    """What to bind a form to. `request.POST or None` would take a form of unticked boxes for a GET."""
    return request.POST if request.method == "POST" else None


def accepted(form: BaseForm, save: Callable[[], object], *more: BaseForm | BaseFormSet) -> bool:
    """Whether the form was valid and not stale, and `save` took it. A service's refusal becomes the form's error.

    `more` are the other forms that the same button sends.
    """
    if refuse_if_stale(form, *more) or not all([each.is_valid() for each in (form, *more)]):  # noqa: C419
        return False
    if error := refusal_of(save):
        is_about_fields = hasattr(error, "error_dict") and set(error.error_dict) <= set(form.fields)
        form.add_error(None, error if is_about_fields else ValidationError(error.messages))
    return error is None


def confirm(
    request: Request, act: Callable[[], object], done: str, then: str, shown: Iterable[object] = (), **context: Any
) -> HttpResponse:
    """Ask on GET, act on POST. `context` has `title`, `question`, `button`, `back` and maybe `layout`.

    `shown` describes in lines what the act would destroy. If that changes meanwhile, she is asked again.
    """
    if preview_holds(request, shown) and request.method == "POST":
        if error := refusal_of(act):
            show_errors(request, error)
        else:
            messages.success(request, done)
            return redirect(then)
    return render(request, "confirm.html", context)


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
