"""What erasure and retention take out of the agenda."""

from datetime import date

from planning.models import Absence, Assistant, CatchUp, Cover, ErasedPupil, Pupil, RegisteredVisit, StruckDay


def forget_future_of(person: Assistant | Pupil, today: date) -> None:
    """From today on. Past rows keep a bare id, as plans do, so that colleagues' hours and km stay true."""
    hers = {str(person._meta.model_name): person}
    if isinstance(person, Pupil):
        ErasedPupil.objects.get_or_create(pupil_id=person.pk, defaults={"day": today})
        Absence.objects.filter(first_day__gte=today, **hers).delete()
        Absence.objects.filter(last_day__gte=today, **hers).update(last_day=today - date.resolution, until_noon=False)
    else:
        # Her colleagues go on standing in for her until a new plan is in force.
        Absence.objects.filter(first_day__gte=today, covers=None, **hers).delete()
    Cover.objects.filter(day__gte=today, **hers).delete()
    CatchUp.objects.filter(day__gte=today, **hers).delete()


def forget_before(day: date) -> int:
    """Returns how many rows that were."""
    dated = (model.objects.filter(day__lt=day) for model in (Cover, CatchUp, RegisteredVisit, StruckDay))
    return sum(rows.delete()[0] for rows in (*dated, Absence.objects.filter(last_day__lt=day)))
