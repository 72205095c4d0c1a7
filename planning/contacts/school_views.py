"""The pages of a school's contact, who has a link and no account."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from planning.accounts.login_views import render_outside
from planning.accounts.password_links import digest_of
from planning.contacts.answers import answer_about_pupil, answer_times, school_as_answered
from planning.contacts.enquiries import enquiry_of_link, pupils_of
from planning.contacts.forms import PupilAnswerForm, SchoolCodeForm, SchoolTimesForm
from planning.contacts.links import check_code, mail_code
from planning.models import Enquiry, Institute
from planning.permissions import Request, View
from planning.web.responses import accepted, posted, refusal_of, show_errors

# In the session: the digest of each open link by the id of its school, the latest last, and those whose code was given.
_LINKS, _UNLOCKED = "school_links", "school_links_unlocked"


@login_not_required
@require_safe
def open_link(request: Request, token: str) -> HttpResponse:
    """The secret goes into the session at once, so that no page has it in its address or passes it on."""
    if (enquiry := enquiry_of_link(digest_of(token))) is None:
        response = _dead_link(request)
    else:
        request.session.cycle_key()
        school = str(enquiry.school_id)
        others = {id_: digest for id_, digest in request.session.get(_LINKS, {}).items() if id_ != school}
        request.session[_LINKS] = others | {school: digest_of(token)}
        response = _to_overview(enquiry)
    response["Referrer-Policy"] = "no-referrer"
    return response


def _with_link(view: Callable[..., HttpResponse]) -> View:
    @login_not_required
    @wraps(view)
    def guarded(request: Request, **arguments: Any) -> HttpResponse:
        if (enquiry := enquiry_of_link(_digest(request))) is None:
            return _dead_link(request)
        request.session.modified = True  # so that it lasts while she works
        return view(request, enquiry, **arguments)

    return guarded


@_with_link
def overview(request: Request, enquiry: Enquiry) -> HttpResponse:
    form = SchoolCodeForm(posted(request))
    if not _is_unlocked(request) and accepted(form, lambda: check_code(enquiry, form.cleaned_data["code"])):
        request.session.cycle_key()
        request.session[_UNLOCKED] = [*request.session.get(_UNLOCKED, ()), _digest(request)]
        return _to_overview(enquiry)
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
    return _to_overview(enquiry)


@_with_link
def times(request: Request, enquiry: Enquiry) -> HttpResponse:
    form = SchoolTimesForm(posted(request), instance=school_as_answered(enquiry), free_days=enquiry.free_days)
    if accepted(form, lambda: answer_times(enquiry, form.changes_from(enquiry.school), form.free_days())):
        return _thanks(request, enquiry)
    known = enquiry.school.absences.filter(last_day__gte=timezone.localdate())
    return _page(request, enquiry, "contacts/form.html", title=_("Bells and free days"), form=form, known=known)


@_with_link
def pupil(request: Request, enquiry: Enquiry, pupil_id: int) -> HttpResponse:
    if not _is_unlocked(request):
        return _to_overview(enquiry)
    if (found := next((each for each in pupils_of(enquiry) if each.id == pupil_id), None)) is None:
        raise Http404
    form = PupilAnswerForm(posted(request), found, enquiry.pupil_answers.filter(pupil=pupil_id).first())
    if accepted(form, lambda: answer_about_pupil(enquiry, pupil_id, form.not_during(), form.verdicts())):
        return _thanks(request, enquiry)
    title = f"{found.short_name} ({found.class_name})" if found.class_name else found.short_name
    return _page(request, enquiry, "contacts/form.html", title=title, form=form)


def _digest(request: Request) -> str:
    """Of the link of the school that the address names, so that two can be open at once. Else of the latest."""
    links: dict[str, str] = request.session.get(_LINKS, {})
    return links.get(request.GET.get("school", next(reversed(links), "")), "")


def _is_unlocked(request: Request) -> bool:
    return _digest(request) in request.session.get(_UNLOCKED, ())


def _to_overview(enquiry: Enquiry) -> HttpResponse:
    return redirect(reverse("school_answer", query={"school": enquiry.school_id}))


def _page(request: Request, enquiry: Enquiry, template: str, **context: Any) -> HttpResponse:
    return render_outside(request, template, enquiry=enquiry, institute=Institute.load().name, **context)


def _thanks(request: Request, enquiry: Enquiry) -> HttpResponse:
    messages.success(request, _("Thank you. The planner has your answer, and will look at it."))
    return _to_overview(enquiry)


def _dead_link(request: Request) -> HttpResponse:
    return render_outside(request, "contacts/dead_link.html", 404, title=_("This link no longer works"))
