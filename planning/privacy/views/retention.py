from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from planning.models import Institute, Scenario
from planning.permissions import Request, for_admins
from planning.privacy.forms import RetentionForm
from planning.privacy.queries.audit_details import describe_details
from planning.privacy.queries.retention import due_removals, past_removals
from planning.privacy.services.retention import NOTICE, set_retention
from planning.web.responses import accepted, posted


@for_admins
def retention(request: Request) -> HttpResponse:
    form = RetentionForm(posted(request), instance=Institute.load())
    if accepted(form, lambda: set_retention(request.user, form.cleaned_data["retention_years"])):
        messages.success(request, _("The retention period was saved."))
        return redirect("retention")
    context = {
        "layout": "layouts/privacy.html",
        "title": _("Retention period"),
        "form": form,
        "notice_days": NOTICE.days,
        "due": due_removals(),
        "removed": [(entry.at, describe_details(entry, Scenario)) for entry in past_removals()],
        "undated": Scenario.objects.filter(ends_on=None),
    }
    return render(request, "privacy/retention.html", context)
