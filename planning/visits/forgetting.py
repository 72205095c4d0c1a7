"""What erasure and retention take out of the dated rows. Past rows keep a bare id, so that hours and km stay true."""

from datetime import date

from django.db.models import Q, QuerySet

from planning.models import REGISTERED, Absence, Appointment, Site, Slot, UnplacedDay, Visit, VisitKind, Workday
from planning.visits.absences import release
from planning.visits.facts import now_on_clock
from planning.visits.reconcile import reconcile


def forget_pupil(pupil_id: int, day: date) -> None:
    """Call it once he is deleted. His need goes from all his visits, and his visits end on that day."""
    his = Q(pupil=pupil_id)
    Absence.objects.filter(his, first_day__gte=day).delete()
    Absence.objects.filter(his, last_day__gt=day).update(last_day=day, until_noon=False)
    Slot.objects.filter(his, first_day__gt=day).delete()
    Slot.objects.filter(his, last_day__gt=day).update(last_day=day)
    UnplacedDay.objects.filter(his, day__gte=day).delete()
    coming = _coming(day).filter(his)
    assistant_ids = set(coming.values_list("assistant", flat=True))
    coming.delete()
    Appointment.objects.filter(his).update(pupil=None)
    Visit.objects.filter(his).update(need=None)
    reconcile(day, assistants=assistant_ids)


def forget_assistant(assistant_id: int, day: date) -> None:
    """Call it once she is deleted. Her coming visits are cancelled, and cover for them stays."""
    Absence.objects.filter(assistant=assistant_id, first_day__gt=day).delete()
    Appointment.objects.filter(assistant=assistant_id, day__gt=day).delete()
    release(None, list(_coming(day).filter(assistant=assistant_id).exclude(kind=VisitKind.REGULAR)))
    reconcile(day, assistants=[assistant_id])


def forget_before(day: date) -> int:
    """Returns how many rows that were."""
    Site.objects.filter(last_day__lt=day).delete()
    dated = (model.objects.filter(day__lt=day) for model in (Visit, Workday, UnplacedDay, Appointment))
    return sum(rows.delete()[0] for rows in (*dated, Absence.objects.filter(last_day__lt=day)))


def _coming(day: date) -> QuerySet[Visit]:
    """The visits from that day on that are not in the register. Of today, those that have not begun."""
    today, now = now_on_clock()
    later = Q(day__gt=day) | Q(day=day, start__gt=now if day == today else -1)
    return Visit.objects.filter(later).exclude(status__in=REGISTERED)
