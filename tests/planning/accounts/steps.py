"""What a user does to get in."""

import re
from base64 import b32decode

from django.test import Client
from django_otp.oath import totp

from planning.accounts.second_factor import enrol
from tests.world import PASSWORD

NEW_PASSWORD = "seven tall lamp posts"
KEY = "3132333435363738393031323334353637383930"


def try_login(username, password=PASSWORD, client=None, **meta):
    return (client or Client()).post("/accounts/login/", {"username": username, "password": password}, **meta)


def logged_in(username, password=PASSWORD):
    answer = try_login(username, password)
    assert answer.status_code == 302
    return answer.client


def is_in(client):
    return client.get("/accounts/me/").status_code == 200


def links_in(text):
    return re.findall(r"/accounts/password/[0-9a-f]{40}/", text)


def set_password(path, password=NEW_PASSWORD):
    return Client().post(path, {"new_password1": password, "new_password2": password})


def app_code(shown_key=None, steps_ahead=0):
    key = b32decode(shown_key.replace(" ", "")) if shown_key else bytes.fromhex(KEY)
    return f"{totp(key, drift=steps_ahead):06}"


def give_second_factor(user):
    """Returns her recovery codes. The app's present code is spent."""
    return enrol(user, KEY, app_code())


def edit_account(client, user, **changes):
    fields = {"username": user.username, "email": user.email, "role": user.role, "is_active": True}
    return client.post(f"/manage/accounts/{user.pk}/", fields | {"assistant": user.assistant_id or ""} | changes)
