from typing import Any

from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.utils import translation

from planning.accounts.logins import has_passed_second_factor, is_signed_on, keep_alive
from planning.accounts.queries import second_factor_of
from planning.models import User
from planning.permissions import View


class LoginMiddleware(LoginRequiredMiddleware):
    """Asks for the password and then the second factor, and gives whoever is in her own language."""

    def process_view(self, request: HttpRequest, view_func: View, *arguments: Any) -> HttpResponseBase | None:
        if not getattr(view_func, "login_required", True):
            return None
        user = request.user
        if not isinstance(user, User):
            return _send_to("login", request)
        if user.language:
            translation.activate(user.language)
        elif "HTTP_ACCEPT_LANGUAGE" in request.META and user.used_language != translation.get_language():
            user.used_language = translation.get_language() or ""
            User.objects.filter(pk=user.pk).update(used_language=user.used_language)
        step = _step_to_take(request, user)
        if step and request.resolver_match and request.resolver_match.url_name != step:
            return _send_to(step, request)
        # Pages poll in this way, also with nobody at the screen.
        if not (_is_htmx(request) and request.method == "GET"):
            keep_alive(request.session, user)
        return None


def _step_to_take(request: HttpRequest, user: User) -> str | None:
    if has_passed_second_factor(request.session):
        return None
    factor = second_factor_of(user, is_signed_on=is_signed_on(request.session))
    if factor.is_on:
        return "second_factor"
    return "second_factor_add" if factor.is_required else None


def _send_to(route: str, request: HttpRequest) -> HttpResponse:
    if _is_htmx(request):
        # It would follow a redirect and put the form inside the page. Loading the whole page leads there and back.
        return HttpResponse(status=401, headers={"HX-Refresh": "true"})
    return redirect_to_login(request.get_full_path(), route)


def _is_htmx(request: HttpRequest) -> bool:
    return "HTTP_HX_REQUEST" in request.META
