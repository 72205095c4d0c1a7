"""Addresses to positions, through geopy. The service is sent the address and nothing else."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from geopy import exc
from geopy.adapters import RequestsAdapter
from geopy.extra.rate_limiter import RateLimiter
from geopy.geocoders import Nominatim, OpenCage, Photon
from geopy.location import Location
from requests.utils import get_environ_proxies

from planning.geo.addresses import Address, Finding
from planning.geo.estimate import straight_m
from planning.geo.network import host_of, set_up_session
from planning.geo.postcodes import FAR_FROM_POSTCODE_M, find_postcode

_USER_AGENT = "TAARP (weekly plans for teaching assistants)"
_PUBLIC_NOMINATIM_DOMAINS = (".openstreetmap.org", ".osm.org")
_PUBLIC_PHOTON = "photon.komoot.io"
_LONGEST_PAUSE_S = 20


class GeocoderError(Exception):
    """The service gave no verdict. `cause` is "down", "refused", "quota" or "not_a_geocoder", or "rejected" if it
    would not take this one request.
    """

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(cause)
        self.cause = cause
        self.retry_after_s = retry_after_s


def is_public_nominatim(url: str) -> bool:
    """Its policy forbids personal data, such as the address of a home."""
    return f".{host_of(url)}".endswith(_PUBLIC_NOMINATIM_DOMAINS)


class Geocoder:
    def __init__(
        self,
        service: str,
        url: str,
        key: str = "",
        *,
        requests_per_second: float = 1,
        timeout_s: float = 10,
        pauses_s: tuple[float, ...] = (1, 4),
    ) -> None:
        parts = urlsplit(url)
        options = {
            "scheme": parts.scheme,
            "domain": parts.netloc + parts.path,
            "timeout": timeout_s,
            "user_agent": _USER_AGENT,
            # geopy by itself ignores NO_PROXY.
            "proxies": get_environ_proxies(url),
            "adapter_factory": RequestsAdapter,
        }
        client_class, ask = _SERVICES[service]
        client = client_class(key, **options) if client_class is OpenCage else client_class(**options)
        set_up_session(client.adapter.session)
        # The public servers allow one request a second, whatever the admin asks for.
        is_public = is_public_nominatim(url) or host_of(url) == _PUBLIC_PHOTON
        self.delay_s = max(1 / requests_per_second, 1 if is_public else 0)
        self._pauses_s = pauses_s
        self._search = RateLimiter(
            partial(ask, client),
            min_delay_seconds=self.delay_s,
            error_wait_seconds=self.delay_s,
            # Its retries would write the address to the log.
            max_retries=0,
            swallow_exceptions=False,
        )

    def find(self, address: Address) -> Finding | None:
        """None means that the service does not know the address; an outage raises GeocoderError."""
        for pause_s in self._pauses_s:
            try:
                return self._find_once(address)
            except GeocoderError as error:
                if error.cause != "down" and not 0 < error.retry_after_s <= _LONGEST_PAUSE_S:
                    raise
                time.sleep(max(pause_s, error.retry_after_s))
        return self._find_once(address)

    def _find_once(self, address: Address) -> Finding | None:
        postcode = find_postcode(address.postcode)
        query = address.without_letterbox()._replace(postcode=postcode.code if postcode else address.postcode)
        # geopy's messages hold the address and the key, so none is passed on.
        try:
            finding = self._search(query, "be" if postcode else None)
        except exc.GeocoderRateLimited as error:
            raise GeocoderError("quota", error.retry_after or 1) from None
        except exc.GeocoderQuotaExceeded:
            raise GeocoderError("quota") from None
        except (exc.GeocoderAuthenticationFailure, exc.GeocoderInsufficientPrivileges):
            raise GeocoderError("refused") from None
        except exc.GeocoderQueryError:
            raise GeocoderError("rejected") from None
        except (exc.GeocoderParseError, AttributeError, LookupError, TypeError, ValueError):
            raise GeocoderError("not_a_geocoder") from None
        except exc.GeopyError as error:
            no_such_page = getattr(error.__cause__, "status_code", None) == 404
            raise GeocoderError("not_a_geocoder" if no_such_page else "down") from None
        # A reply need not name its postcode.
        if finding and postcode and straight_m(finding[:2], (postcode.lat, postcode.lon)) > FAR_FROM_POSTCODE_M:
            return None
        return finding


def _ask_nominatim(client: Nominatim, address: Address, country: str | None) -> Finding | None:
    fields = {"street": address.street, "postalcode": address.postcode, "city": address.town}
    query = {name: value for name, value in fields.items() if value}
    found = client.geocode(query, addressdetails=True, country_codes=country)
    return None if found is None else _finding(address, found, found.raw["address"])


def _ask_photon(client: Photon, address: Address, country: str | None) -> Finding | None:
    found = client.geocode(str(address))
    if found is None:
        return None
    parts = found.raw["properties"]
    street = parts.get("street") or (parts.get("name") if parts.get("osm_key") == "highway" else "")
    return _finding(address, found, parts | {"road": street, "house_number": parts.get("housenumber")})


def _ask_opencage(client: OpenCage, address: Address, country: str | None) -> Finding | None:
    # Or OpenCage logs the address. geopy has no option for this.
    client.adapter.session.params = {"no_record": 1}
    found = client.geocode(str(address), country=country, annotations=False)
    return None if found is None else _finding(address, found, found.raw["components"])


def _finding(asked: Address, found: Location, parts: dict[str, Any]) -> Finding | None:
    """Services guess, and another street or village is worse than the postcode's centre."""
    street, number, postcode = (str(parts.get(name) or "") for name in ("road", "house_number", "postcode"))
    if asked.postcode and postcode and not asked.is_in_postcode(postcode):
        return None
    if not (asked.street and street):
        return Finding(found.latitude, found.longitude, "town")
    if not asked.is_in_street(street):
        return None
    return Finding(found.latitude, found.longitude, "exact" if asked.has_number(number) else "street")


_SERVICES: dict[str, tuple[Any, Callable[[Any, Address, str | None], Finding | None]]] = {
    "nominatim": (Nominatim, _ask_nominatim),
    "photon": (Photon, _ask_photon),
    "opencage": (OpenCage, _ask_opencage),
}
