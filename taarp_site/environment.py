"""Reading settings from the environment. An error names the variable, never its value, which may hold a password."""

import os
import re
from collections.abc import Collection
from datetime import datetime, time
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Any
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import dj_database_url
from django.core.exceptions import ImproperlyConfigured


def text(name: str, default: str = "") -> str:
    """An empty variable counts as unset, because Compose passes unset ones on as empty."""
    return os.environ.get(name, "").strip() or default


def whole_number(name: str, default: int, most: int = 9_999_999) -> int:
    value = text(name, str(default))
    if not value.isdecimal() or not 0 < int(value) <= most:
        raise ImproperlyConfigured(f"{name} must be a whole number from 1 to {most}")
    return int(value)


def choice(name: str, choices: Collection[str], default: str) -> str:
    value = text(name, default).lower()
    if value not in choices:
        raise ImproperlyConfigured(f"{name} must be one of {', '.join(choices)}")
    return value


def time_of_day(name: str, default: str) -> time:
    try:
        return datetime.strptime(text(name, default), "%H:%M").time()  # noqa: DTZ007
    except ValueError:
        raise ImproperlyConfigured(f"{name} must be a time of day, such as {default}") from None


def time_zone(name: str, default: str) -> str:
    try:
        return ZoneInfo(text(name, default)).key
    except (KeyError, OSError, ValueError):
        raise ImproperlyConfigured(f"{name} must name a time zone, such as {default}") from None


def url(name: str, schemes: Collection[str], example: str, path_pattern: str = "") -> str:
    return _checked_url(name, text(name).rstrip("/"), schemes, example, path_pattern)


def service_url(name: str, example: str) -> str:
    """The address of a service that speaks plain HTTP. A host and port alone are enough."""
    value = text(name).rstrip("/")
    whole = f"http://{value}" if re.fullmatch(r"[\w.-]+:\d+", value) else value
    return _checked_url(name, whole, ("http", "https"), example, ".*")


def networks(name: str) -> list[IPv4Network | IPv6Network]:
    named = {"*": ["0.0.0.0/0", "::/0"], "localhost": ["127.0.0.1", "::1"]}
    items = text(name).lower().replace(",", " ").split()
    try:
        return [ip_network(each, strict=False) for item in items for each in named.get(item, [item])]
    except ValueError:
        raise ImproperlyConfigured(
            f"{name} must list IP addresses or ranges, such as 10.0.0.5, 172.16.0.0/12. Of names, only localhost works"
        ) from None


def _checked_url(name: str, value: str, schemes: Collection[str], example: str, path_pattern: str) -> str:
    try:
        parts = urlsplit(value)
        is_sound = all(
            (parts.scheme in schemes, parts.hostname, parts.port != 0, re.fullmatch(path_pattern, parts.path))
        )
    except ValueError:
        is_sound = False
    if value and not is_sound:
        raise ImproperlyConfigured(f"{name} must look like {example}")
    return value


def postgresql_database(name: str) -> dict[str, Any] | None:
    if not (value := text(name)):
        return None
    try:
        database = dict(dj_database_url.parse(value))
    except ValueError:
        database = {}
    if database.get("ENGINE") != "django.db.backends.postgresql" or not database["NAME"]:
        raise ImproperlyConfigured(
            f"{name} must look like postgresql://USER:PASSWORD@HOST:5432/NAME, with signs such as / and # in the "
            "password percent-encoded. Leave it unset to use SQLite."
        )
    return database
