from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from planning.operation.queries import health


@login_not_required
@require_safe
@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    parts = health()
    states = {part: "ok" if is_up else "down" for part, is_up in parts.items()}
    return JsonResponse(states, status=200 if all(parts.values()) else 503)
