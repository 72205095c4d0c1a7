from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.claims.queries.claims import Payees, claim_title
from planning.models import Institute, Scenario
from planning.permissions import Request, for_admins
from planning.privacy.forms import RetentionForm
from planning.privacy.queries.audit_details import describe_details
from planning.privacy.queries.retention import claims_holding, due_removal, expired_scenarios, past_removals
from planning.privacy.services.retention import NOTICE, set_retention
from planning.web.responses import accepted, posted


@for_admins
def retention(request: Request) -> HttpResponse:
    form = RetentionForm(posted(request), instance=Institute.load())
    periods = ("retention_years", "claim_years")
    if accepted(form, lambda: set_retention(request.user, *(form.cleaned_data[name] for name in periods))):
        messages.success(request, _("The retention period was saved."))
        return redirect("retention")
    expired, names = expired_scenarios(Institute.load().retention_years, timezone.localdate()), Payees()
    context = {
        "layout": "layouts/privacy.html",
        "title": _("Retention period"),
        "form": form,
        "notice_days": NOTICE.days,
        "due": due_removal(),
        "holding": [(each, claim, claim_title(claim, names)) for each in expired for claim in claims_holding(each)],
        "removed": [(entry.at, describe_details(entry, Scenario)) for entry in past_removals()],
        "undated": Scenario.objects.filter(ends_on=None),
    }
    return render(request, "privacy/retention.html", context)
