import sys
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views import defaults
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from planning.operation.queries import ENCRYPTED_BACKUP, backups_made, health, is_disk_full
from planning.permissions import Request, for_admins

_BACKUPS_LISTED = 14
_BACKUP_OVERDUE = timedelta(days=2)


@login_not_required
@require_safe
@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    parts = health()
    states = {part: "ok" if is_up else "down" for part, is_up in parts.items()}
    return JsonResponse(states, status=200 if all(parts.values()) else 503)


@for_admins
@require_safe
def backups(request: Request) -> HttpResponse:
    made = [(entry.at, entry.details["format"] == ENCRYPTED_BACKUP) for entry in backups_made()[:_BACKUPS_LISTED]]
    is_overdue = bool(made) and timezone.now() - made[0][0] > _BACKUP_OVERDUE
    context = {"title": _("Backups"), "made": made, "is_overdue": is_overdue, "folder": settings.TAARP_BACKUP_DIR}
    return render(request, "operation/backups.html", context)


def server_error(request: HttpRequest) -> HttpResponse:
    return _disk_full() if is_disk_full(sys.exception()) else defaults.server_error(request)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Django also answers 400 when it cannot save a session, which a full disk causes."""
    return _disk_full() if is_disk_full(exception) else defaults.bad_request(request, exception)


def _disk_full() -> HttpResponse:
    return HttpResponse(render_to_string("operation/disk_full.html"), status=507)
