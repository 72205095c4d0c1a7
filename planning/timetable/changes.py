"""A planner's unpublished changes, which lie over the live slots. Each edit adds one step that can be undone."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Max, Min, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from planning import audit
from planning.audit import take_turn
from planning.formats.snapshots import pupil_pk_of, support_number_of
from planning.models import Action, Assistant, Change, PinnedPupil, Plan, Publication, Pupil, Scenario, School, User
from planning.permissions import Actor, require_planner
from planning.plans.accepted import digest_of
from planning.scenarios.limits import TeamLimit, limit_of, require_own
from planning.scenarios.terms import coming_monday
from planning.scenarios.years import earliest_start, year_for
from planning.timetable.layout import (
    Layout,
    LiveSlots,
    SupportVisits,
    Weeks,
    YearTerms,
    lay_out,
    terms_on,
    weeks_from_json,
)
from solver.edits import BoardSpot, Held, can_hold, drop
from solver.plan import Placement


def last_version() -> int:
    return Publication.objects.values_list("version", flat=True).first() or 0


def start_in(year: Scenario, day: date | None = None) -> date:
    """The date of the school year that is nearest to `day`, or to the coming Monday."""
    day = min(max(day or coming_monday(), earliest_start(year)), year.ends_on or date.max)
    if year.starts_on is None:
        with suppress(ValidationError):
            return max(day, year_for(year, day).first_day)
    return day


def may_change(limit: TeamLimit | None, terms: YearTerms, id_: str, old: SupportVisits, new: SupportVisits) -> bool:
    """A limited planner may give the pupils at her schools to her own assistants.

    For her assistants' other pupils, she may change only the times.
    """
    if limit is None:
        return True
    staff = limit.ids(Assistant)
    if id_ in terms.ids and terms.frozen.school_of(terms.ids[id_]) in limit.ids(School):
        theirs = {visit._replace(is_agreed=False) for visit in old}
        return all(visit.assistant_id in staff or visit._replace(is_agreed=False) in theirs for visit in new)
    before, after = ([(visit.assistant_id, visit.weekday, visit.school_id) for visit in week] for week in (old, new))
    return before == after and all(visit.assistant_id in staff for visit in new)


def require_own_changes(actor: Actor, terms: YearTerms, old: Mapping[str, SupportVisits], new: Weeks) -> None:
    limit = limit_of(actor)
    if not all(may_change(limit, terms, id_, old.get(id_, ()), week) for id_, week in new.items()):
        message = _("Your account is limited to your own teams. This would change another, so nothing was saved.")
        raise ValidationError(message, "other_team")


def pinned_ids(year: Scenario, terms: YearTerms) -> frozenset[str]:
    """The solver's ids of all the supports of the pinned pupils."""
    pinned = set(year.pins.values_list("pupil", flat=True))
    return frozenset(id_ for own, id_ in (terms.ids.items() if pinned else ()) if pupil_pk_of(own) in pinned)


class Desk:
    """The timetable of one date with one planner's changes. Make a new desk after a write."""

    def __init__(self, user: User, year: Scenario, day: date | None = None) -> None:
        self.user, self.year = user, year
        latest = {row.support_id: row for row in self.rows.filter(is_undone=False)}
        self.changes = {id_: row for id_, row in latest.items() if row.visits is not None}
        self.day = start_in(year, day or (self.needed_on if self.changes else self._first_day()))

    @property
    def rows(self) -> QuerySet[Change]:
        return self.year.changes.filter(user=self.user)

    @cached_property
    def needed_on(self) -> date:
        """The first date from which all the changes fit, and never a past one."""
        needed = [row.needed_on for row in self.changes.values() if row.needed_on]
        return start_in(self.year, max(*needed, timezone.localdate() + date.resolution) if needed else None)

    @cached_property
    def new_weeks(self) -> Weeks:
        return weeks_from_json({id_: row.visits for id_, row in self.changes.items()})

    @cached_property
    def slots(self) -> LiveSlots:
        return LiveSlots(self.year, self.day)

    @cached_property
    def live(self) -> Weeks:
        return self.slots.on(self.day)

    @cached_property
    def terms(self) -> YearTerms:
        return terms_on(self.year, self.day)

    @cached_property
    def layout(self) -> Layout:
        return lay_out(self.terms, self.live | self.new_weeks)

    @cached_property
    def pins(self) -> frozenset[str]:
        return pinned_ids(self.year, self.terms)

    @cached_property
    def revision(self) -> str:
        """A digest of what the page shows, so that an edit made on an older state is noticed."""
        return digest_of(self.terms.key, last_version(), [row.pk for row in self.changes.values()])

    def _first_day(self) -> date:
        begins = self.year.slots.aggregate(day=Min("first_day"))["day"]
        return max(begins or date.min, timezone.localdate())


def open_desk(user: User, year: Scenario, day: date | None = None, revision: str | None = None) -> Desk:
    """Lock a planner's changes until the transaction ends. Refuses if the page's `revision` is out of date."""
    require_planner(user)
    take_turn(f"changes of {user.pk}")
    desk = Desk(user, year, day)
    if revision is not None and revision != desk.revision:
        raise ValidationError(_("The timetable has just changed, so nothing was saved. Look at it again."), "stale")
    return desk


def add_changes(
    desk: Desk,
    weeks: Mapping[str, SupportVisits | None],
    *,
    needed_on: date | None = None,
    plan: Plan | None = None,
    seen_version: int | None = None,
) -> None:
    """Save one step that can be undone. None drops a support's change, as does giving it back its live slots."""
    new = {id_: week for id_, week in weeks.items() if week is not None}
    if new:
        require_own_changes(desk.user, desk.terms, desk.live, new)
    seen = last_version() if seen_version is None else seen_version
    desk.rows.filter(is_undone=True).delete()
    step = (desk.rows.aggregate(step=Max("step"))["step"] or 0) + 1
    rows = []
    for id_, week in weeks.items():
        earlier = desk.changes.get(id_)
        is_live = week is None or (week == desk.live.get(id_, ()) and not desk.slots.turns_of(id_, desk.day))
        if earlier or not is_live:
            row = Change(year=desk.year, user=desk.user, pupil_id=pupil_pk_of(id_), support=support_number_of(id_))
            row.visits, row.step, row.plan, row.needed_on = None if is_live else week, step, plan, needed_on
            row.seen_version = seen
            if earlier and plan is None:
                row.plan_id, row.seen_version = earlier.plan_id, min(seen, earlier.seen_version)
                row.needed_on = needed_on or earlier.needed_on
            rows.append(row)
    Change.objects.bulk_create(rows)
    audit.record(desk.user, Action.CHANGED, desk.year, changed=len(rows))


@transaction.atomic
def drop_changes(user: User, year: Scenario, ids: Collection[str] | None = None) -> None:
    """Drop the changes to these supports, or all changes."""
    desk = open_desk(user, year)
    add_changes(desk, dict.fromkeys(id_ for id_ in desk.changes if ids is None or id_ in ids))


def undo(desk: Desk) -> None:
    if (step := desk.rows.filter(is_undone=False).aggregate(step=Max("step"))["step"]) is None:
        raise ValidationError(_("There is nothing to undo."), "no_edit")
    desk.rows.filter(step=step).update(is_undone=True)


def redo(desk: Desk) -> None:
    if (step := desk.rows.filter(is_undone=True).aggregate(step=Min("step"))["step"]) is None:
        raise ValidationError(_("There is nothing to redo."), "no_edit")
    desk.rows.filter(step=step).update(is_undone=False)


def toggle_pin(desk: Desk, id_: str) -> None:
    """A pin holds for every planner at once. It changes no visit, so it needs no publishing."""
    if id_ not in desk.layout.timetable.teachers:
        raise ValidationError(_("That pupil has no visits in the timetable."), "not_visited")
    require_own(desk.user, Pupil, pupil_pk_of(id_))
    if not desk.year.pins.filter(pupil__in=desk.terms.frozen.pupil_pks([id_])).delete()[0]:
        PinnedPupil.objects.get_or_create(year=desk.year, pupil_id=pupil_pk_of(id_))
    audit.record(desk.user, Action.CHANGED, desk.year, pupil=pupil_pk_of(id_))


@transaction.atomic
def put_back(user: User, entry: Publication) -> None:
    """Make the slots from before a publication the planner's changes. A limited planner gets only her own part."""
    assert entry.year is not None
    desk, limit = open_desk(user, entry.year, max(entry.starts_on, coming_monday())), limit_of(user)
    weeks = {
        id_: week
        for id_, week in weeks_from_json(entry.before).items()
        if id_ in desk.terms.ids and may_change(limit, desk.terms, id_, desk.live.get(id_, ()), week)
    }
    add_changes(desk, weeks, needed_on=desk.day)


def drop_pupil(desk: Desk, held: Held, target: BoardSpot) -> None:
    timetable = desk.layout.timetable
    if not (can_hold(timetable, held) and (change := drop(timetable, held, target))):
        raise ValidationError(_("The pupil cannot go there. Choose one of the marked places."), "no_such_move")
    _add(desk, desk.layout.weeks_after(change))


def take_out(desk: Desk, id_: str) -> None:
    if id_ not in desk.layout.timetable.teachers:
        raise ValidationError(_("That pupil has no visits in the timetable."), "not_visited")
    _add(desk, desk.layout.weeks_after(desk.layout.timetable.taken_out(id_)))


def toggle_agreed(desk: Desk, held: Held) -> None:
    """Mark the visit's start as agreed with the school, or as free again."""
    if not (held.spot and can_hold(desk.layout.timetable, held)):
        raise ValidationError(_("That pupil has no visits in the timetable."), "not_visited")
    day, is_agreed = held.spot.day, not desk.layout.is_agreed(held.pupil, held.spot.day)
    weeks = {
        id_: tuple(visit._replace(is_agreed=is_agreed) if visit.weekday == day else visit for visit in week)
        for id_, week in desk.layout.weeks_after({}, [held.pupil]).items()
    }
    _add(desk, weeks)


def place_pupils(desk: Desk, placements: Mapping[str, Placement]) -> None:
    problem = desk.terms.problem
    for id_, (assistant, days) in placements.items():
        if id_ not in problem.pupil_by_id or assistant not in problem.assistant_by_id or max(days) >= problem.days:
            raise ValidationError(_("That place is not in the timetable. Choose again."), "no_such_place")
    change = desk.layout.timetable.reseated(placements)
    add_changes(desk, desk.layout.weeks_after(change, placements), needed_on=desk.day)


def _add(desk: Desk, weeks: Weeks) -> None:
    """Save an edit of the board. An edit of a later week is meant for that week; a first place is needed at once."""
    tomorrow = timezone.localdate() + date.resolution
    is_placed = any(week and desk.terms.ids[id_] not in desk.layout.timetable.teachers for id_, week in weeks.items())
    add_changes(desk, weeks, needed_on=max(desk.day, tomorrow) if is_placed or desk.day >= tomorrow else None)
