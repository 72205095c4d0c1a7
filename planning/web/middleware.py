"""What holds for every request, whatever its view."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from django.core.exceptions import BadRequest
from django.db import DataError
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin
from django.views.defaults import bad_request

from planning.permissions import View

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
        is_overflow = isinstance(error, OverflowError | DataError)
        if is_overflow and any(_HUGE_NUMBER.search(text) for text in _parameters(request)):
            return bad_request(request, error)
        return None


def _parameters(request: HttpRequest) -> Iterator[str]:
    for name, values in (*request.GET.lists(), *request.POST.lists()):
        yield name
        yield from values
