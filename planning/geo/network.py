"""Reaching other servers: which go through the proxy, whose certificates count, and downloads that can resume."""

import ssl
from collections.abc import Callable
from functools import cached_property
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests
from requests import PreparedRequest, Response, Session
from requests.adapters import HTTPAdapter

# The last is how Compose names its network, as in osrm.taarp_default.
_PRIVATE_ENDINGS = (".localhost", ".local", ".internal", "_default")

_TIMEOUT_S = 30
_CHUNK_BYTES = 2**16
_FRUITLESS_TRIES = 3


class GeoError(Exception):
    """A road server, a geocoder, a download or a map file has failed.

    `cause` is a word that planning/maps turns into a sentence. It never holds a URL, which may hold a home's address.
    """

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(cause)
        self.cause, self.retry_after_s = cause, retry_after_s


def host_of(url: str) -> str:
    return (urlsplit(url).hostname or "").rstrip(".")


def is_loopback(url: str) -> bool:
    host = host_of(url)
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.rpartition(".")[2] == "localhost"


def is_private(url: str) -> bool:
    """Whether the server is on this machine or its own network, judged by the address as it is written."""
    host = host_of(url)
    try:
        return not ip_address(host).is_global
    except ValueError:
        return "." not in host or host.endswith(_PRIVATE_ENDINGS)


def set_up_session(session: Session) -> Session:
    """Make a session reach private servers without a proxy, and trust the system's authorities and SSL_CERT_FILE."""
    for scheme in ("http://", "https://"):
        session.mount(scheme, _Adapter())
    return session


class _Adapter(HTTPAdapter):
    """The adapter sees each request, also one after a redirect. It never retries, which would log the address."""

    def send(self, request: PreparedRequest, *args: Any, **options: Any) -> Response:
        if is_private(request.url or ""):
            options["proxies"] = {}
            request.headers.pop("Proxy-Authorization", None)
        return super().send(request, *args, **options)

    def build_connection_pool_key_attributes(self, *args: Any, **kwargs: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*args, **kwargs)
        return host, {**pool, "ssl_context": self._authorities} if host["scheme"] == "https" else pool

    @cached_property
    def _authorities(self) -> ssl.SSLContext:
        """The system's certificate authorities, to which requests adds its own list."""
        return ssl.create_default_context()


def download(url: str, file: Path, go_on: Callable[[float], bool]) -> None:
    """Download while `go_on(share done)`, adding to what `file` has. Raises GeoError, or OSError if writing fails."""
    file.touch()
    fruitless, most = 0, file.stat().st_size
    while fruitless < _FRUITLESS_TRIES:
        try:
            if _download_rest(url, file, go_on):
                return
        except requests.RequestException:
            pass
        size = file.stat().st_size
        fruitless, most = 0 if size > most else fruitless + 1, max(size, most)
    raise GeoError("unreachable")


def _download_rest(url: str, file: Path, go_on: Callable[[float], bool]) -> bool:
    """Returns whether the file is whole now. A server that has a newer version sends all of it again."""
    version_file, size = file.with_suffix(".version"), file.stat().st_size
    headers = {"Accept-Encoding": "identity", "User-Agent": "TAARP"}
    if size and version_file.exists() and (version := version_file.read_text("latin-1")):
        # From the last byte that is here, since a server refuses to send nothing.
        headers |= {"Range": f"bytes={size - 1}-", "If-Range": version}
    with (
        set_up_session(requests.Session()) as session,
        session.get(url, headers=headers, stream=True, timeout=_TIMEOUT_S) as response,
        file.open("r+b") as stream,
    ):
        if response.status_code >= 500:
            return False
        if response.status_code not in (200, 206, 416):
            raise GeoError("refused")
        is_rest = response.headers.get("Content-Range", "").startswith(f"bytes {size - 1}-")
        stream.truncate(stream.seek(size - 1 if is_rest else 0))
        if response.status_code != 200 and not is_rest:
            return False
        if not is_rest:
            tag = response.headers.get("ETag", "")
            version = tag if tag.startswith('"') else response.headers.get("Last-Modified", "")
            version_file.write_text(version, "latin-1")
        length = response.headers.get("Content-Length", "")
        total = stream.tell() + int(length) if length.isdecimal() else 0
        for chunk in response.iter_content(_CHUNK_BYTES):
            stream.write(chunk)
            if not go_on(stream.tell() / total if total else 0):
                raise GeoError("stopped")
        return stream.tell() >= total
