"""Looking up addresses in the background, with the service that an admin has chosen."""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from planning import audit
from planning.geo.addresses import Address
from planning.geo.geocoder import Geocoder
from planning.geo.network import GeoError
from planning.maps.roads import follow_positions_and_roads
from planning.models import Action, GeocodedAddress, GeocoderSettings, PositionSource, Precision, Run, RunKind
from planning.permissions import Actor, require_admin, require_planner
from planning.places.positions import POSITION_FIELDS, Located, drop_unused_addresses, places_to_look_up, set_position
from planning.runs.jobs import Job
from planning.runs.services import queue_run, unfinished_runs
from planning.visits.following import follow_place

_OFF = _("No geocoder is turned on. An admin can choose one under Manage.")
_FAILURES = {
    "down": _("The geocoder is down or too slow. What it found so far is kept: try again later."),
    "quota": _("The geocoder's limit on requests is reached. What it found so far is kept: try again later."),
    "refused": _("The geocoder refuses this server. An admin should check the key and the service's terms."),
    "not_a_geocoder": _("The chosen geocoder does not answer at that address. An admin should check its settings."),
    "rejected": _(
        "The geocoder rejected some requests. What it found is kept. Check the addresses that are left; "
        "if that is all of them, an admin should check its settings."
    ),
}


@transaction.atomic
def save_geocoder(actor: Actor, chosen: GeocoderSettings) -> None:
    require_admin(actor)
    chosen.save()
    # Another service, or this one by now, may know what was not found before.
    GeocodedAddress.objects.filter(precision__in=["", Precision.TOWN]).delete()
    audit.record(actor, Action.CHANGED, chosen, service=chosen.service)


def unfinished_lookup() -> Run | None:
    return unfinished_runs().filter(kind=RunKind.GEOCODE).first()


@transaction.atomic
def queue_lookup(actor: Actor) -> Run:
    """Queue a look-up unless there is one, since two would ask at twice the service's rate."""
    require_planner(actor)
    if not GeocoderSettings.objects.select_for_update().exclude(service="").first():
        raise ValidationError(_OFF, "geocoder_off")
    if unfinished_lookup():
        raise ValidationError(_("Addresses are being looked up already."), "geocoder_busy")
    return queue_run(actor, RunKind.GEOCODE)


def geocode_places(job: Job) -> None:
    chosen = GeocoderSettings.load()
    if not chosen.service:
        raise ValidationError(_OFF, "geocoder_off")
    geocoder = Geocoder(chosen.service, chosen.url, chosen.key, requests_per_second=chosen.requests_per_minute / 60)
    places, is_any_rejected = places_to_look_up(chosen.url), False
    for done, place in enumerate(places):
        job.report(phase="addresses", share=done / len(places))
        # An admin who turns the service off, or chooses another, must not see addresses go on leaving.
        if job.should_stop() or not GeocoderSettings.objects.filter(service=chosen.service, url=chosen.url).exists():
            break
        answer = GeocodedAddress.objects.filter(address_key=place.address_key).first() or _ask(geocoder, place)
        if answer is None:
            is_any_rejected = True
            continue
        with job.saving():
            _apply(answer, place)
    drop_unused_addresses()
    follow_positions_and_roads()
    if is_any_rejected:
        raise ValidationError(_FAILURES["rejected"], "geocoder_rejected")
    with job.finishing():
        job.run.result["url"] = reverse("positions")


def _ask(geocoder: Geocoder, place: Located) -> GeocodedAddress | None:
    """Returns None if this request was rejected, which says nothing of the address and must not hold up the others."""
    try:
        match = geocoder.find(Address(place.street, place.postcode, place.town))
    except GeoError as error:
        if error.cause == "rejected":
            return None
        raise ValidationError(_FAILURES[error.cause], f"geocoder_{error.cause}") from None
    position = match._asdict() if match else {}
    return GeocodedAddress.objects.get_or_create(address_key=place.address_key, defaults=position)[0]


def _apply(answer: GeocodedAddress, asked: Located) -> None:
    """Save the answer's position, unless someone has pinned, changed or removed the place in the meantime."""
    place = type(asked).objects.select_for_update().filter(pk=asked.pk, **asked.location).first()
    if place is None or answer.lat is None or answer.lon is None:
        return
    if place.point and answer.precision == Precision.TOWN:
        return
    set_position(place, (answer.lat, answer.lon), PositionSource.GEOCODER, answer.precision)
    place.save(update_fields=POSITION_FIELDS)
    follow_place(None, place)
