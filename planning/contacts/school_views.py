"""The pages of a school's contact, who has a link and no account."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from planning.accounts.services.password_links import digest_of
from planning.accounts.views.logins import render_outside
from planning.contacts.answers import answer_about_pupil, answer_times, school_as_answered
from planning.contacts.enquiries import enquiry_of_link, pupils_of
from planning.contacts.forms import PupilAnswerForm, SchoolCodeForm, SchoolTimesForm
from planning.contacts.links import check_code, mail_code
from planning.models import Enquiry, Institute
from planning.permissions import Request, View
from planning.web.responses import accepted, posted, refusal_of, show_errors

# In the session: the link's digest, and the same once its code was given.
_LINK, _UNLOCKED = "school_link", "school_link_unlocked"


@login_not_required
@require_safe
def open_link(request: Request, token: str) -> HttpResponse:
    """The secret goes into the session at once, so that no page has it in its address or passes it on."""
    if enquiry_of_link(digest_of(token)) is None:
        response = _dead_link(request)
    else:
        request.session.cycle_key()
        request.session[_LINK] = digest_of(token)
        response = redirect("school_answer")
    response["Referrer-Policy"] = "no-referrer"
    return response


def _with_link(view: Callable[..., HttpResponse]) -> View:
    @login_not_required
    @wraps(view)
    def guarded(request: Request, **arguments: Any) -> HttpResponse:
        if (enquiry := enquiry_of_link(request.session.get(_LINK, ""))) is None:
            return _dead_link(request)
        request.session.modified = True  # so that it lasts while she works
        return view(request, enquiry, **arguments)

    return guarded


@_with_link
def overview(request: Request, enquiry: Enquiry) -> HttpResponse:
    form = SchoolCodeForm(posted(request))
    if not _is_unlocked(request) and accepted(form, lambda: check_code(enquiry, form.cleaned_data["code"])):
        request.session.cycle_key()
        request.session[_UNLOCKED] = request.session[_LINK]
        return redirect("school_answer")
    answered = set(enquiry.pupil_answers.values_list("pupil_id", flat=True))
    return _page(
        request,
        enquiry,
        "contacts/overview.html",
        title=_("Your times for our visits"),
        form=form,
        is_unlocked=_is_unlocked(request),
        pupils=[(pupil, pupil.id in answered) for pupil in pupils_of(enquiry)] if _is_unlocked(request) else [],
        can_mail=settings.TAARP_MAIL_ENABLED and bool(enquiry.school.email),
    )


@_with_link
@require_POST
def send_code(request: Request, enquiry: Enquiry) -> HttpResponse:
    if error := refusal_of(lambda: mail_code(enquiry)):
        show_errors(request, error)
    else:
        messages.success(request, _("A code is on its way to the school’s address."))
    return redirect("school_answer")


@_with_link
def times(request: Request, enquiry: Enquiry) -> HttpResponse:
    form = SchoolTimesForm(posted(request), instance=school_as_answered(enquiry), free_days=enquiry.free_days)
    if accepted(form, lambda: answer_times(enquiry, form.changes_from(enquiry.school), form.free_days())):
        return _thanks(request)
    known = enquiry.school.absences.filter(last_day__gte=timezone.localdate())
    return _page(request, enquiry, "contacts/form.html", title=_("Bells and free days"), form=form, known=known)


@_with_link
def pupil(request: Request, enquiry: Enquiry, pupil_id: int) -> HttpResponse:
    if not _is_unlocked(request):
        return redirect("school_answer")
    if (found := next((each for each in pupils_of(enquiry) if each.id == pupil_id), None)) is None:
        raise Http404
    form = PupilAnswerForm(posted(request), found, enquiry.pupil_answers.filter(pupil=pupil_id).first())
    if accepted(form, lambda: answer_about_pupil(enquiry, pupil_id, form.not_during(), form.verdicts())):
        return _thanks(request)
    title = f"{found.short_name} ({found.class_name})" if found.class_name else found.short_name
    return _page(request, enquiry, "contacts/form.html", title=title, form=form)


def _is_unlocked(request: Request) -> bool:
    return request.session.get(_UNLOCKED) == request.session[_LINK]


def _page(request: Request, enquiry: Enquiry, template: str, **context: Any) -> HttpResponse:
    return render_outside(request, template, enquiry=enquiry, institute=Institute.load().name, **context)


def _thanks(request: Request) -> HttpResponse:
    messages.success(request, _("Thank you. The planner has your answer, and will look at it."))
    return redirect("school_answer")


def _dead_link(request: Request) -> HttpResponse:
    return render_outside(request, "contacts/dead_link.html", 404, title=_("This link no longer works"))
