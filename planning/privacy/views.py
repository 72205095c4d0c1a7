"""The admin's pages of the audit trail, a person's data, erasure and retention."""

from typing import cast

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Count
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_safe

from planning.claims.queries import Payees, claim_title
from planning.claims.statements import unsettled_months
from planning.formats.numbers import euros
from planning.formats.spreadsheet import CONTENT_TYPE, write_workbook
from planning.models import Action, Assistant, Institute, Pupil, Scenario, User
from planning.permissions import Request, for_admins
from planning.privacy.erasure import erase, nameless_username
from planning.privacy.forms import AuditFilterForm, RetentionForm
from planning.privacy.mentions import mentions_of
from planning.privacy.personal_data import personal_data
from planning.privacy.retention import (
    NOTICE,
    claims_holding,
    due_removal,
    expired_scenarios,
    past_removals,
    set_retention,
)
from planning.privacy.trail import audit_entries_for, audit_lines, describe_details
from planning.web.listing import ListColumn, list_rows
from planning.web.responses import accepted, confirm, download, posted

_PAGE_ROWS = 100
_PEOPLE: dict[str, type[Assistant | Pupil]] = {"assistants": Assistant, "pupils": Pupil}
_COLUMNS = (
    ListColumn(gettext_lazy("name"), "name"),
    ListColumn(gettext_lazy("code"), "code"),
    ListColumn(gettext_lazy("scenarios"), "scenario_count", is_number=True),
    ListColumn(gettext_lazy("data")),
)
_LAYOUT = "layouts/privacy.html"


@require_safe
@for_admins
def audit(request: Request) -> HttpResponse:
    form = AuditFilterForm(request.GET)
    page = Paginator(form.narrow(audit_entries_for(request.user)), _PAGE_ROWS).get_page(request.GET.get("page"))
    context = {"title": _("Audit trail"), "form": form, "page": page, "lines": audit_lines(page)}
    return render(request, "privacy/audit.html", context)


@for_admins
def people(request: Request, kind: str) -> HttpResponse:
    rows = _PEOPLE[kind].objects.annotate(scenario_count=Count("terms"))
    title = _("Pupils") if kind == "pupils" else _("Assistants")
    context = {
        "layout": _LAYOUT,
        "title": title,
        "kind": kind,
        "listing": list_rows(request, rows, _COLUMNS, ["name", "code"]),
    }
    return render(request, "privacy/people.html", context)


@require_safe
@for_admins
def person_export(request: Request, kind: str, person_id: int) -> HttpResponse:
    person = _person(kind, person_id)
    content = write_workbook(personal_data(person))
    return download(request, person, content, CONTENT_TYPE, f"personal-data-{person.pk}", "xlsx", Action.EXPORTED)


@for_admins
def person_erase(request: Request, kind: str, person_id: int) -> HttpResponse:
    person = _person(kind, person_id)
    back = reverse("privacy" if kind == "pupils" else "privacy_assistants")
    if kind == "pupils":
        question = _(
            "The pupil’s name, need and rules go from every scenario and plan. Plans keep a nameless visit, "
            "so that their km stay true. Backups are not changed. This cannot be undone."
        )
    else:
        question = _(
            "The assistant’s name, address and assistant’s account go from every scenario and plan. Plans keep a "
            "nameless roster, so that their km stay true. Backups are not changed. This cannot be undone."
        )
    clear, mentions = request.POST.getlist("clear"), mentions_of(person)
    unsettled = unsettled_months(person) if isinstance(person, Assistant) else {}
    account = User.objects.filter(assistant=person).first() if isinstance(person, Assistant) else None
    renamed = ""
    if account and account.may_plan:
        renamed = _("Her account stays, without her name and email address. Its new username is %(name)s.")
        renamed %= {"name": nameless_username(account)}
    return confirm(
        request,
        lambda: erase(request.user, person, clear, waive="waive" in request.POST),
        " ".join([_("The person was erased."), renamed]).strip(),
        back,
        shown=[
            *(f"{month:%Y-%m}: {euros(amount, 2)}" for month, amount in unsettled.items()),
            *(f"{mention.kind}: {mention.text}" for mention in mentions),
        ],
        unsettled=unsettled.items(),
        title=_("Erase %(name)s?") % {"name": person},
        question=f"{question} {renamed}",
        button=_("Erase for good"),
        back=back,
        layout=_LAYOUT,
        extra="privacy/erase.html",
        mentions=mentions,
    )


def _person(kind: str, person_id: int) -> Assistant | Pupil:
    if kind not in _PEOPLE:
        raise Http404
    return cast(Assistant | Pupil, get_object_or_404(_PEOPLE[kind], pk=person_id))


@for_admins
def retention(request: Request) -> HttpResponse:
    form = RetentionForm(posted(request), instance=Institute.load())
    periods = ("retention_years", "claim_years")
    if accepted(form, lambda: set_retention(request.user, *(form.cleaned_data[name] for name in periods))):
        messages.success(request, _("The retention period was saved."))
        return redirect("retention")
    expired, names = expired_scenarios(Institute.load().retention_years, timezone.localdate()), Payees()
    context = {
        "layout": _LAYOUT,
        "title": _("Retention period"),
        "form": form,
        "notice_days": NOTICE.days,
        "due": due_removal(),
        "holding": [(each, claim, claim_title(claim, names)) for each in expired for claim in claims_holding(each)],
        "removed": [(entry.at, describe_details(entry, Scenario)) for entry in past_removals()],
        "undated": Scenario.objects.filter(ends_on=None),
    }
    return render(request, "privacy/retention.html", context)


def removal_notice(request: Request) -> dict[str, object]:
    """The context processor for the note that warns admins of a removal. Only a page that shows it queries."""
    return {"due_removal": due_removal}
