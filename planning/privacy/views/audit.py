from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.permissions import Request, for_admins
from planning.privacy.forms import AuditFilterForm
from planning.privacy.queries.audit import audit_entries_for, audit_lines

_PAGE_ROWS = 100


@require_safe
@for_admins
def audit(request: Request) -> HttpResponse:
    form = AuditFilterForm(request.GET)
    page = Paginator(form.narrow(audit_entries_for(request.user)), _PAGE_ROWS).get_page(request.GET.get("page"))
    context = {"title": _("Audit trail"), "form": form, "page": page, "lines": audit_lines(page)}
    return render(request, "privacy/audit.html", context)
