"""Addresses to positions, through geopy. The service is sent the address and nothing else."""

import time
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from geopy import exc
from geopy.adapters import RequestsAdapter
from geopy.extra.rate_limiter import RateLimiter
from geopy.geocoders import Nominatim, OpenCage, Photon
from geopy.location import Location
from requests.utils import get_environ_proxies

from planning.geo.addresses import Address, AddressMatch
from planning.geo.network import GeoError, host_of, set_up_session
from planning.geo.postcodes import far_from_postcode_m, find_postcode

_USER_AGENT = "TAARP (weekly plans for teaching assistants)"
_PUBLIC_NOMINATIM_DOMAINS = (".openstreetmap.org", ".osm.org")
_PUBLIC_PHOTON = "photon.komoot.io"
_LONGEST_PAUSE_S = 20
_SERVICES = {"nominatim": Nominatim, "photon": Photon, "opencage": OpenCage}


def is_public_nominatim(url: str) -> bool:
    """Whether this is OpenStreetMap's own server, whose policy forbids personal data such as a home's address."""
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
        client = OpenCage(key, **options) if service == "opencage" else _SERVICES[service](**options)
        set_up_session(client.adapter.session)
        # The public servers allow one request a second, whatever the admin asks for.
        is_public = is_public_nominatim(url) or host_of(url) == _PUBLIC_PHOTON
        self.delay_s = max(1 / requests_per_second, 1 if is_public else 0)
        self._pauses_s = pauses_s
        self._search = RateLimiter(
            partial(_ask, client),
            min_delay_seconds=self.delay_s,
            error_wait_seconds=self.delay_s,
            # geopy's retries would write the address to the log.
            max_retries=0,
            swallow_exceptions=False,
        )

    def find(self, address: Address) -> AddressMatch | None:
        """Returns None if the service does not know the address.

        Raises GeoError: "down", "refused", "quota", "not_a_geocoder", or "rejected" for this one request only.
        """
        for pause_s in self._pauses_s:
            try:
                return self._find_once(address)
            except GeoError as error:
                if error.cause != "down" and not 0 < error.retry_after_s <= _LONGEST_PAUSE_S:
                    raise
                time.sleep(max(pause_s, error.retry_after_s))
        return self._find_once(address)

    def _find_once(self, address: Address) -> AddressMatch | None:
        # geopy's messages hold the address and the key, so none is passed on.
        try:
            match = self._search(address.for_lookup(), "be" if find_postcode(address.postcode) else None)
        except exc.GeocoderRateLimited as error:
            raise GeoError("quota", error.retry_after or 1) from None
        except exc.GeocoderQuotaExceeded:
            raise GeoError("quota") from None
        except (exc.GeocoderAuthenticationFailure, exc.GeocoderInsufficientPrivileges):
            raise GeoError("refused") from None
        except exc.GeocoderQueryError:
            raise GeoError("rejected") from None
        except (exc.GeocoderParseError, AttributeError, LookupError, TypeError, ValueError):
            raise GeoError("not_a_geocoder") from None
        except exc.GeopyError as error:
            no_such_page = getattr(error.__cause__, "status_code", None) == 404
            raise GeoError("not_a_geocoder" if no_such_page else "down") from None
        # A reply need not name its postcode.
        return None if match and far_from_postcode_m(match.lat, match.lon, address.postcode) else match


def _ask(client: Any, address: Address, country: str | None) -> AddressMatch | None:
    if isinstance(client, Nominatim):
        fields = {"street": address.street, "postalcode": address.postcode, "city": address.town}
        query = {name: value for name, value in fields.items() if value}
        found = client.geocode(query, addressdetails=True, country_codes=country)
        return None if found is None else _match(address, found, found.raw["address"])
    if isinstance(client, OpenCage):
        # Or OpenCage logs the address. geopy has no option for this.
        client.adapter.session.params = {"no_record": 1}
        found = client.geocode(str(address), country=country, annotations=False)
        return None if found is None else _match(address, found, found.raw["components"])
    if (found := client.geocode(str(address))) is None:
        return None
    parts = found.raw["properties"]
    street = parts.get("street") or (parts.get("name") if parts.get("osm_key") == "highway" else "")
    return _match(address, found, parts | {"road": street, "house_number": parts.get("housenumber")})


def _match(asked: Address, found: Location, parts: dict[str, Any]) -> AddressMatch | None:
    """Refuse a service's guess at another street or village, which is worse than the postcode's centre."""
    street, number, postcode = (str(parts.get(name) or "") for name in ("road", "house_number", "postcode"))
    if asked.postcode and postcode and not asked.is_in_postcode(postcode):
        return None
    if not (asked.street and street):
        return AddressMatch(found.latitude, found.longitude, "town")
    if not asked.is_in_street(street):
        return None
    return AddressMatch(found.latitude, found.longitude, "exact" if asked.has_number(number) else "street")
