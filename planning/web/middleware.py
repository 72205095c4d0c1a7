"""Middleware for every request: no caching, no input that breaks the database, and saves that happen once."""

import hashlib
import json
import re
import time
from base64 import b64decode, b64encode, urlsafe_b64encode
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.core.exceptions import BadRequest
from django.db import DatabaseError, DataError, IntegrityError, transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.utils.cache import patch_cache_control
from django.utils.crypto import salted_hmac
from django.utils.deprecation import MiddlewareMixin
from django.views.defaults import bad_request

from planning.models import SentForm
from planning.permissions import View
from planning.web.forms import rows_to_lock
from planning.web.responses import LOST_RACE, is_lost_race

_Handler = Callable[[HttpRequest], HttpResponseBase]
_LARGEST_ID = 2**63 - 1
_HUGE_NUMBER = re.compile(r"\d{19}")
_ANSWERS_KEPT = timedelta(minutes=10)
_LONGEST_WAIT_S = 90
_LOOK_EVERY_S = 0.1


def never_store(get_response: _Handler) -> _Handler:
    """Keeps answers out of caches, since nearly all are about people. Static files are answered before this."""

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
        """Refuse a long number only once a view has failed on it, because it is also a sound name or password."""
        is_overflow = isinstance(error, OverflowError | DataError)
        if is_overflow and any(_HUGE_NUMBER.search(text) for text in _parameters(request)):
            return bad_request(request, error)
        return None


def _parameters(request: HttpRequest) -> Iterator[str]:
    for name, values in (*request.GET.lists(), *request.POST.lists()):
        yield name
        yield from values


class RaceMiddleware:
    """Gives two users who save at the same moment their turn or a message, and never a crash.

    It locks the rows that a posted form showed, from before the view reads them until the view has saved.
    """

    def __init__(self, get_response: _Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if not (rows := rows_to_lock(request.POST)):
            return self.get_response(request)
        try:
            with transaction.atomic():
                for model, pk in rows:
                    list(model._base_manager.select_for_update(no_key=True).filter(pk=pk).values_list("pk"))
                response = self.get_response(request)
                if response.status_code == 409 or response.status_code >= 500:
                    transaction.set_rollback(True)
        except DatabaseError as error:
            if (refusal := self.process_exception(request, error)) is None:
                raise
            return refusal
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if request.method == "POST" and is_lost_race(error):
            return render(request, "409.html", {"advice": LOST_RACE}, status=409)
        return None


def send_once(get_response: _Handler) -> _Handler:
    """Makes a form that is sent twice act once: the second request waits for the first, and gets the same answer.

    Django masks the CSRF token anew for each page, so the token tells a second click from a form that was opened again.
    A row in the database says that the form is being handled, so this holds across processes. A search has the hidden
    field `may_repeat`. This middleware lies outside the session's, so that the answer that it keeps has its cookies.
    """

    def respond(request: HttpRequest) -> HttpResponseBase:
        if not (token := request.POST.get("csrfmiddlewaretoken")) or "may_repeat" in request.POST:
            return get_response(request)
        digest, cipher = hashlib.sha256(f"{token} {request.path}".encode()).hexdigest(), _cipher_for(request)
        sent = SentForm.objects.filter(digest=digest)
        give_up_at = time.monotonic() + _LONGEST_WAIT_S
        while not _claim(digest):
            while (answer := sent.values_list("answer", flat=True).first()) == "":
                if time.monotonic() > give_up_at:
                    return render(request, "still_busy.html", status=409)
                time.sleep(_LOOK_EVERY_S)
            if answer and (repeated := _unpack(request, cipher, answer)):
                return repeated
            # The first one failed, or this is the same form with other values.
            sent.filter(answer=answer).delete()
        response = get_response(request)
        if isinstance(response, HttpResponse) and _is_worth_keeping(request, response):
            sent.update(answer=_pack(request, cipher, response))
        else:
            sent.delete()
        return response

    return respond


def drop_old_sent_forms() -> None:
    SentForm.objects.filter(sent_at__lt=timezone.now() - _ANSWERS_KEPT).delete()


def _claim(digest: str) -> bool:
    try:
        with transaction.atomic():
            drop_old_sent_forms()
            SentForm.objects.create(digest=digest)
    except IntegrityError:
        return False
    return True


def _is_worth_keeping(request: HttpRequest, response: HttpResponse) -> bool:
    """A refusal or a download changed nothing. Each failed login counts, also from a script that keeps its token."""
    is_failed_login = request.path == reverse("login") and response.status_code == 200
    return response.status_code < 400 and "Content-Disposition" not in response and not is_failed_login


def _cipher_for(request: HttpRequest) -> Fernet:
    """An answer may hold password links, recovery codes or a login, so only the same post gives its key."""
    files = []
    for name, uploads in request.FILES.lists():
        for upload in uploads:
            content = hashlib.sha256()
            for chunk in upload.chunks():
                content.update(chunk)
            files.append((name, upload.name, content.hexdigest()))
            upload.seek(0)
    sent = json.dumps([request.get_full_path(), sorted(request.POST.lists()), files])
    return Fernet(urlsafe_b64encode(salted_hmac("planning.sent_form", sent, algorithm="sha256").digest()))


def _pack(request: HttpRequest, cipher: Fernet, response: HttpResponse) -> str:
    # The browser may or may not have taken a new session from the first answer before it sent the second request.
    sessions = [_session_of(request)]
    if new_session := response.cookies.get(settings.SESSION_COOKIE_NAME):
        sessions.append(new_session.value)
    answer = {
        "sessions": sessions,
        "status": response.status_code,
        "headers": dict(response.headers),
        "cookies": [cookie.OutputString() for cookie in response.cookies.values()],
        "content": b64encode(response.content).decode(),
    }
    return cipher.encrypt(json.dumps(answer).encode()).decode()


def _unpack(request: HttpRequest, cipher: Fernet, packed: str) -> HttpResponse | None:
    """The kept answer, if the same values come from the same login."""
    try:
        answer = json.loads(cipher.decrypt(packed))
    except InvalidToken:
        return None
    if _session_of(request) not in answer["sessions"]:
        return None
    response = HttpResponse(b64decode(answer["content"]), status=answer["status"], headers=answer["headers"])
    for cookie in answer["cookies"]:
        response.cookies.load(cookie)
    return response


def _session_of(request: HttpRequest) -> str:
    return request.COOKIES.get(settings.SESSION_COOKIE_NAME, "")
