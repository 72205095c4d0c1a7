"""Changes of position and distance by hand, which the timetable follows."""

from django.db import transaction

from planning.models import Assistant, School
from planning.permissions import Actor
from planning.places.services.imported_distances import remove_imported_distances
from planning.places.services.positions import pin_place
from planning.visits.following import follow_data, follow_place
from planning.visits.reconcile import lock_timetable


@transaction.atomic
def move_pin(actor: Actor, place: Assistant | School, point: tuple[float, float] | None) -> None:
    lock_timetable()
    pin_place(actor, place, point)
    follow_place(actor, place)


@transaction.atomic
def drop_distance_sheet(actor: Actor) -> None:
    lock_timetable()
    remove_imported_distances(actor)
    follow_data(actor)
