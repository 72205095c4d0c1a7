"""What holds for every request, whatever its view."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.utils import translation
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin
from django.views.defaults import bad_request

from planning.models import User
from planning.permissions import View
from planning.queries.accounts import second_factor_of
from planning.services.logins import has_passed_second_factor, keep_alive

_Handler = Callable[[HttpRequest], HttpResponseBase]
_LARGEST_ID = 2**63 - 1
_HUGE_NUMBER = re.compile(r"\d{19}")


def never_store(get_response: _Handler) -> _Handler:
    """Nearly every page and file is about people. Static files are answered before this."""

    def respond(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        patch_cache_control(response, private=True, no_store=True)
        return response

    return respond


class UnfitInputMiddleware(MiddlewareMixin):
    """Refuses what a database would raise an error on: a NUL character, or a number beyond its integers."""

    def process_request(self, request: HttpRequest) -> None:
        if any("\0" in text for text in (request.path, *request.COOKIES.values(), *_parameters(request))):
            raise BadRequest("NUL character")

    def process_view(self, request: HttpRequest, view: View, args: Any, kwargs: dict[str, Any]) -> None:
        if any(isinstance(value, int) and value > _LARGEST_ID for value in kwargs.values()):
            raise Http404

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        """Only after a view has failed on it, because a long number is also a sound name or password."""
        is_refusal = isinstance(error, Http404 | PermissionDenied)
        if not is_refusal and any(_HUGE_NUMBER.search(text) for text in _parameters(request)):
            return bad_request(request, error)
        return None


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
    factor = second_factor_of(user)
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


def _parameters(request: HttpRequest) -> Iterator[str]:
    for name, values in (*request.GET.lists(), *request.POST.lists()):
        yield name
        yield from values
