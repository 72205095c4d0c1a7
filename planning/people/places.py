"""Changes of position and distance by hand, which the timetable follows."""

from datetime import date

from django.db import transaction

from planning.models import Assistant, School
from planning.permissions import Actor
from planning.places.services.imported_distances import remove_imported_distances
from planning.places.services.positions import pin_place
from planning.places.services.sites import note_sites
from planning.visits.following import follow_data, follow_move, follow_place
from planning.visits.reconcile import lock_timetable


@transaction.atomic
def move_pin(
    actor: Actor, place: Assistant | School, point: tuple[float, float] | None, moved_on: date | None = None
) -> None:
    """Without `moved_on` it is a better position for the same place."""
    lock_timetable()
    pin_place(actor, place, point)
    if moved_on and isinstance(place, Assistant):
        follow_move(place, moved_on)
    note_sites([place], is_correction=True)
    follow_place(actor, place)


@transaction.atomic
def drop_distance_sheet(actor: Actor) -> None:
    lock_timetable()
    remove_imported_distances(actor)
    follow_data(actor)
