from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from planning.accounts.services.feeds import revoke_feed
from planning.formats.calendar_feed import CONTENT_TYPE, write_calendar
from planning.permissions import Request
from planning.visits.feeds import feed_events, feed_token, user_of_feed
from planning.web.responses import confirm


def feed_url(request: Request) -> str:
    """Without the scheme. It carries her language, because calendar apps send none."""
    path = reverse("calendar_feed", args=[feed_token(request.user)])
    return f"//{request.get_host()}{path}?lang={translation.get_language()}"


def is_webcal_safe(request: HttpRequest) -> bool:
    """Whether a webcal: link would be fetched over https. iOS does so; other apps may send its secret in the clear."""
    return request.is_secure() and any(name in request.headers.get("User-Agent", "") for name in ("iPhone", "iPad"))


@login_not_required
@require_safe
@never_cache
def calendar_feed(request: HttpRequest, token: str) -> HttpResponse:
    user = user_of_feed(token)
    if user is None or user.assistant_id is None:
        raise Http404
    language = user.language or request.GET.get("lang")
    with translation.override(language if language in dict(settings.LANGUAGES) else translation.get_language()):
        events = list(feed_events(user.assistant_id, timezone.localdate()))
        content = write_calendar(gettext("School visits"), events, timezone.now())
    return HttpResponse(content, content_type=CONTENT_TYPE)


def revoke(request: Request) -> HttpResponse:
    if request.user.assistant_id is None:
        raise Http404
    return confirm(
        request,
        lambda: revoke_feed(request.user, request.user),
        gettext("The old link no longer works. Subscribe again with the new one, at the foot of this page."),
        reverse("my_week"),
        title=gettext("Revoke your calendar link"),
        question=gettext("Every calendar that uses the link stops getting your visits, and you get a new link."),
        button=gettext("Revoke"),
        back=reverse("my_week"),
    )
