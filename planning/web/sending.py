"""A form that is sent twice acts once: the second request waits for the first, and gets the same answer.

`{% csrf_token %}` gives each form an id. A row in the database says that the form is being handled, so this holds
across processes. The answer may have password links, recovery codes or a login in it, so it is stored encrypted,
with a key that only the same form gives.
"""

import hashlib
import json
import time
from base64 import b64decode, b64encode, urlsafe_b64encode
from collections.abc import Callable
from datetime import timedelta

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings
from django.db import IntegrityError, transaction
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils import timezone
from django.utils.crypto import salted_hmac

from planning.models import SentForm

ID_FIELD = "form_id"
_KEPT = timedelta(minutes=10)
_LONGEST_WAIT_S = 90
_LOOK_EVERY_S = 0.1

_Handler = Callable[[HttpRequest], HttpResponseBase]


def send_once(get_response: _Handler) -> _Handler:
    """Middleware. It lies outside the session's, so that the answer that it keeps has its cookies."""

    def respond(request: HttpRequest) -> HttpResponseBase:
        if request.method != "POST" or not (form_id := request.POST.get(ID_FIELD)):
            return get_response(request)
        digest, cipher = hashlib.sha256(form_id.encode()).hexdigest(), _cipher_for(request)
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
        if isinstance(response, HttpResponse) and response.status_code < 400 and "Content-Disposition" not in response:
            sent.update(answer=_pack(request, cipher, response))
        else:
            sent.delete()
        return response

    return respond


def drop_old_sent_forms() -> None:
    SentForm.objects.filter(sent_at__lt=timezone.now() - _KEPT).delete()


def _claim(digest: str) -> bool:
    try:
        with transaction.atomic():
            drop_old_sent_forms()
            SentForm.objects.create(digest=digest)
    except IntegrityError:
        return False
    return True


def _cipher_for(request: HttpRequest) -> Fernet:
    files = []
    for name, uploads in request.FILES.lists():
        for upload in uploads:
            content = hashlib.sha256()
            for chunk in upload.chunks():
                content.update(chunk)
            upload.seek(0)
            files.append((name, upload.name, content.hexdigest()))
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
    """None unless the same values come from the same login."""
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
