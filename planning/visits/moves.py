"""Moving one visit to another time, day or assistant, and taking that back."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.formats.clock import DAY_MINUTES
from planning.models import NOT_HELD, REGISTERED, Action, Assistant, Cause, School, Visit, VisitKind, Workday
from planning.permissions import Actor, require_planner
from planning.scenarios.limits import require_own
from planning.visits.absences import record
from planning.visits.choices import Choice, ChoiceFinder
from planning.visits.cover import Booking, group_of
from planning.visits.days import assistant_may_move
from planning.visits.facts import Lesson, lessons_of, monday_of, now_on_clock
from planning.visits.mails import tell_assistants, tell_declined
from planning.visits.reconcile import lock_timetable, reconcile
from planning.visits.workdays import ChangedDays

# The code of a refusal that a planner can overrule.
BREAKS_A_RULE = "breaks_a_rule"
_TO_NEXT_FRIDAY, _TIMES_A_DAY = timedelta(days=11), 3


class MoveFinder(ChoiceFinder):
    """Finds the times that fit once a lesson has left its own: on one day, or else in its week and the next."""

    def __init__(self, group: Sequence[Visit], day: date | None = None) -> None:
        # An absent member comes along, but need not be free.
        self._lesson = tuple(visit for visit in group if visit.takes_place) or tuple(group)
        monday = monday_of(group[0].day)
        first, last = (day, day) if day else (max(monday, timezone.localdate()), monday + _TO_NEXT_FRIDAY)
        super().__init__([self._lesson], (first, last))
        for visit in self._lesson:
            if visit.takes_place and first <= visit.day <= last:
                self._booked.stops[visit.assistant_id, visit.day].pop(visit.stop, 0)
                self._booked.of_pupil[visit.pupil_id, visit.day].remove((visit.support, visit.start, visit.end))

    def own_times(self) -> list[Choice]:
        """Other times with the same assistant: the few of each day that add least km, in order of time."""
        visit, found = self._lesson[0], []
        for day in sorted(self._facts.years):
            wish = visit.slot.start if visit.slot and day == visit.moved_from else None
            ids = self._qualified(self._lesson, day, [visit.assistant_id])
            choices = self.choices(self._lesson, day, ids, wish=wish)
            others = {one.start: one for one in choices if (day, one.start) != (visit.day, visit.start)}.values()
            found += sorted(sorted(others, key=lambda one: one.extra_m)[:_TIMES_A_DAY], key=lambda one: one.start)
        return found

    def colleagues(self) -> list[Choice]:
        """The colleagues who can give the lesson on its own day, best first."""
        return [each for each in self.stand_ins(self._lesson) if each.assistant_id != self._lesson[0].assistant_id]

    def require_possible(self, to: Booking) -> None:
        """Refuses what a planner cannot overrule."""
        if self._facts.has_begun(to.day, to.start):
            raise ValidationError(_("That moment has passed. Choose a later one."), "begun")
        if to.day not in self._facts.years:
            raise ValidationError(_("There is no school on that date."), "no_school")
        if not self._supports(self._lesson, to.day):
            raise ValidationError(_("On that date the pupil has no support at this school."), "no_support")
        if not self._facts.is_on_staff(to.day, to.assistant_id):
            raise ValidationError(_("That assistant does not work in this school year."), "no_staff")
        if to.start + self._lesson[0].minutes >= DAY_MINUTES:
            raise ValidationError(_("That visit would end after midnight. Check its minutes."), "too_long")

    def checked_end(self, to: Booking, *, anyway: bool) -> int:
        """When the moved visit would end. Refuses, with the reason, if it does not fit."""
        self.require_possible(to)
        visit, choice = self._lesson[0], self.choice_at(self._lesson, *to)
        if not (choice or anyway):
            raise ValidationError(self._why_not(to), BREAKS_A_RULE)
        return choice.end if choice else visit.end if to.start == visit.start else to.start + visit.minutes

    def _why_not(self, to: Booking) -> str:
        lesson, start, end = self._lesson, to.start, to.start + self._lesson[0].minutes
        if not self._qualified(lesson, to.day, [to.assistant_id]):
            return _("That assistant is not qualified for this pupil, or is barred.")
        if (busy := self._busy(lesson, to.day, ())) is None:
            return _("The pupil already has this support on that day.")
        busy += self._away(Cause.ASSISTANT_AWAY, to.assistant_id, to.day, lesson[0].school_id)
        if any(low < end and start < high for low, high in busy):
            return _("The assistant, the pupil or the school is away then, or the pupil has another visit.")
        if not any(low <= 60 * start and 60 * end <= high for low, high in self._windows(lesson, to.day)):
            return _("The pupil is not free then.")
        if any(stop.start < end and start < stop.end for stop in self._booked.stops[to.assistant_id, to.day]):
            return _("The assistant has another visit or a meeting then.")
        return _("It does not fit in the assistant’s day: she lacks the hours, or the time to drive and have lunch.")


def movable_group(actor: Actor, visit: Visit, to: Booking) -> list[Visit]:
    """The visit as stored, and then the rest of its group. Takes the lock, and refuses unless `actor` may move it."""
    lock_timetable()
    found = Visit.objects.filter(pk=visit.pk, day=visit.day, start=visit.start, assistant=visit.assistant_id).first()
    if found is None:
        raise ValidationError(_("That visit has changed since you opened the page. Look at it again."), "stale")
    is_own = actor is not None and actor.assistant_id == found.assistant_id == to.assistant_id
    if not is_own:
        require_planner(actor)
        require_own(actor, Assistant, found.assistant_id, to.assistant_id)
    if to.assistant_id != found.assistant_id:
        require_own(actor, School, found.school_id)
    if reason := why_it_stays(actor, found):
        raise ValidationError(reason, "stays")
    return [found, *group_of(found).filter(kind=found.kind).exclude(pk=found.pk).exclude(status__in=REGISTERED)]


def why_it_stays(actor: Actor, visit: Visit) -> str:
    """Why this user cannot move the visit, or an empty text."""
    if not visit.is_to_come:
        return _("This visit has begun or is in the register, so it cannot be moved.")
    if visit.is_decided:
        return _("This visit is cancelled or caught up. Undo that first, on the page of the absence.")
    if actor and not actor.may_plan and not assistant_may_move(visit):
        return _("Only the planner can move this visit.")
    return ""


@transaction.atomic
def move_once(
    actor: Actor, visit: Visit, to: Booking, *, anyway: bool = False, ask_onward: bool = False
) -> ChangedDays:
    """Move a visit with its group. An assistant may move her own to a time that fits, and ask to keep that time."""
    if anyway and actor and not actor.may_plan:
        raise PermissionDenied
    group = [each for each in movable_group(actor, visit, to) if not each.is_decided]
    if to[:3] == (visit.assistant_id, visit.day, visit.start) and not (ask_onward and group[0].moved_from):
        raise ValidationError(_("The visit is at that time already."), "same")
    if ask_onward:
        require_same_week(group[0], to)
    end, days = MoveFinder(group, to.day).checked_end(to, anyway=anyway), _days_of(group)
    for each in group:
        due = each.moved_from or each.day
        each.is_agreed &= (each.day, each.start) == (to.day, to.start)
        each.assistant_id = each.own_assistant_id = to.assistant_id
        each.day, each.start, each.end, each.is_asked_onward = to.day, to.start, end, ask_onward
        each.declined_on = None
        if each.slot and to[:3] == (each.slot.assistant_id, due, each.slot.start):
            _back_to_slot(each)
        elif not each.is_catch_up:
            each.kind, each.moved_from, each.moved_start = VisitKind.MOVED, due, to.start
        each.save()
        record(actor, Action.CHANGED, each)
    return _follow(actor, group, days | _days_of(group))


@transaction.atomic
def undo_move(actor: Actor, visit: Visit) -> ChangedDays:
    """Give a visit its usual day, time and assistant back. If that time has passed, a visit that is off stays off."""
    group = moved_group(actor, visit)
    days, now = _days_of(group), now_on_clock()
    decline_request(actor, group)
    for each in group:
        if not each.is_to_come:
            raise ValidationError(why_it_stays(actor, each), "stays")
        record(actor, Action.CHANGED if each.slot else Action.REMOVED, each)
        if each.slot is None:
            each.delete()
            continue
        if (each.moved_from, each.slot.start) > now:
            _back_to_slot(each)
        elif each.takes_place:
            raise ValidationError(_("Its usual time has passed. Move it to another time instead."), "passed")
        else:
            each.is_decided = True
        each.save()
    return _follow(actor, group, days | _days_of(group))


def decline_request(actor: Actor, group: Sequence[Visit]) -> None:
    """Tell an assistant who asked to keep a move that it holds only once. The caller saves the visits."""
    if asked := [each for each in group if each.is_asked_onward]:
        tell_declined(actor, asked[0])
    for each in asked:
        each.is_asked_onward, each.declined_on = False, now_on_clock()[0]


def moved_group(actor: Actor, visit: Visit) -> list[Visit]:
    """The visits that were moved with this one, for a planner to change. Takes the lock."""
    require_planner(actor)
    lock_timetable()
    if visit not in (group := list(group_of(visit).exclude(moved_from=None))):
        raise ValidationError(_("That visit has changed since you opened the page. Look at it again."), "stale")
    return group


def require_same_week(visit: Visit, to: Booking) -> None:
    if visit.slot_id is None:
        raise ValidationError(_("This visit does not come back every week, so it can only be moved once."), "no_slot")
    if monday_of(to.day) != monday_of(visit.moved_from or visit.day):
        raise ValidationError(_("For a move from now on, choose a day in the visit’s own week."), "other_week")


def misfit() -> Any:
    """A condition on visits: the assistant or pupil has another one at that time, or the day cannot be driven."""
    then = Visit.objects.filter(day=OuterRef("day"), start__lt=OuterRef("end"), end__gt=OuterRef("start"))
    then = then.exclude(status__in=NOT_HELD).exclude(pk=OuterRef("pk"))
    its_group = Q(**{name: OuterRef(name) for name in ("kind", "own_assistant", "school", "start")})
    overlaps = Exists(then.filter(~its_group, assistant=OuterRef("assistant")))
    late = Workday.objects.filter(assistant=OuterRef("assistant"), day=OuterRef("day"), is_late=True)
    return overlaps | Exists(then.filter(pupil=OuterRef("pupil"))) | Exists(late)


def moved_lessons(today: date) -> list[Lesson]:
    """The moved visits that are still on or in trouble, and all that hold a request. Each says if it `is_misfit`."""
    rows = Visit.objects.select_related("slot").annotate(is_misfit=misfit())
    coming = rows.filter(~Q(status__in=NOT_HELD) | ~Q(trouble=""), day__gte=today, kind=VisitKind.MOVED)
    return lessons_of({*(visit for visit in coming if visit.is_to_come), *rows.filter(is_asked_onward=True)})


def needs_planner(lesson: Lesson) -> bool:
    """Whether one of the `moved_lessons` holds a request or no longer fits."""
    return bool(lesson[0].is_asked_onward or lesson[0].trouble or vars(lesson[0])["is_misfit"])


def _back_to_slot(visit: Visit) -> None:
    assert visit.slot
    visit.day, visit.start, visit.end = visit.moved_from or visit.day, visit.slot.start, visit.slot.end
    visit.assistant_id = visit.own_assistant_id = visit.slot.assistant_id
    visit.kind, visit.moved_from, visit.moved_start, visit.is_asked_onward = VisitKind.REGULAR, None, 0, False


def _days_of(group: Sequence[Visit]) -> ChangedDays:
    return {(id_, visit.day) for visit in group for id_ in (visit.assistant_id, visit.own_assistant_id)}


def _follow(actor: Actor, group: Sequence[Visit], days: ChangedDays) -> ChangedDays:
    assistants, dates = zip(*days, strict=True)
    pupils = {visit.pupil_id or 0 for visit in group}
    return tell_assistants(actor, days | reconcile(min(dates), max(dates), assistants=set(assistants), pupils=pupils))
