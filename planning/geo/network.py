"""How other servers are reached: which through the proxy, and whose certificates count."""

import ssl
from functools import cached_property
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from requests import PreparedRequest, Response, Session
from requests.adapters import HTTPAdapter

# The last is how Compose names its network, as in osrm.taarp_default.
_PRIVATE_ENDINGS = (".localhost", ".local", ".internal", "_default")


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
    """Make it reach private servers without a proxy, and trust the system's authorities and SSL_CERT_FILE too."""
    for scheme in ("http://", "https://"):
        session.mount(scheme, _Adapter())
    return session


class _Adapter(HTTPAdapter):
    """It sees each request, also one that follows a redirect. It never retries, which would log the address."""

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
        """Requests adds its own list to these."""
        return ssl.create_default_context()
