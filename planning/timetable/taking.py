"""Taking a whole plan into the timetable, as a large set of changes."""

from collections.abc import Callable, Collection, Iterator
from copy import copy
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from planning import audit
from planning.formats.clock import parse_clock
from planning.models import Action, AssistantTerms, Plan, Publication, PupilTerms, Scenario, User
from planning.permissions import Actor, require_planner
from planning.plans.queries import day_asked_of, routes_by_support
from planning.scenarios.limits import TeamLimit, limit_of
from planning.scenarios.queries import assistant_terms_of, pupil_terms_of
from planning.scenarios.snapshots import thaw
from planning.scenarios.years import year_for
from planning.timetable.changes import add_changes, last_version, may_change, open_desk, start_in
from planning.timetable.layout import Layout, LiveSlots, Weeks, lay_out, terms_on
from planning.timetable.publishing import Proposal, publish
from planning.visits.following import follow_data
from planning.visits.reconcile import lock_timetable
from solver.itinerary import route_hours
from solver.plan import Route
from solver.starts import fit_routes

_PATTERN = ("visits", "hours", "split", "every_other_week", "group")


class NeededTerm(NamedTuple):
    """Something that a plan of another scenario needs, and the school year lacks."""

    sentence: str
    bring: Callable[[], object]


def year_and_day_for(plan: Plan, day: date | None = None) -> tuple[Scenario, date]:
    """The school year into which the plan goes, and its first date there."""
    day = day or start_in(plan.scenario, day_asked_of(plan.run))
    year, first, _last = year_for(plan.scenario, day)
    return year, max(day, first)


@transaction.atomic
def take_plan(user: User, plan: Plan) -> None:
    """Replace the planner's changes by the plan's visits, as one step."""
    year, day = year_and_day_for(plan)
    proposal = proposal_for(user, plan, year, day)
    desk = open_desk(user, year, day)
    seen = min(proposal.seen_versions.values(), default=None)
    add_changes(desk, dict.fromkeys(desk.changes) | proposal.after, needed_on=day, plan=plan, seen_version=seen)


@transaction.atomic
def publish_plan(
    actor: Actor, plan: Plan, day: date, accept: Collection[str] = (), *, tell: bool = True
) -> Publication:
    """Take the plan and publish it in one go."""
    return publish(actor, proposal_for(actor, plan, *year_and_day_for(plan, day)), accept, tell=tell)


def proposal_for(actor: Actor, plan: Plan, year: Scenario, day: date) -> Proposal:
    """Give the year the terms that the plan needs, and propose its visits. Call this in a transaction.

    Supports that are newer than the plan keep their slots, as do supports outside the planner's or the plan's teams.
    """
    require_planner(actor)
    lock_timetable()
    _bring_terms(actor, plan, year)
    live = lay_out(terms_on(year, day), LiveSlots(year, day).on(day))
    teams = plan.run.options.get("teams") if plan.run else None
    limits = [limit_of(actor), TeamLimit(frozenset(teams)) if teams else None]
    weeks = {
        id_: week
        for id_, week in _weeks_of(plan, live).items()
        if all(may_change(limit, live.terms, id_, live.weeks.get(id_, ()), week) for limit in limits)
    }
    if plan.run and plan.run.options.get("is_repair"):
        # The supports that a repair leaves alone keep what was published for later dates too.
        weeks = {id_: week for id_, week in weeks.items() if week != live.weeks.get(id_, ())}
    seen = last_version()
    if plan.based_on_id and not plan.is_published:
        earlier = year.publications.filter(published_at__lte=plan.created_at)
        seen = earlier.values_list("version", flat=True).first() or 0
    return Proposal(year, day, weeks, plan, dict.fromkeys(weeks, seen))


def _weeks_of(plan: Plan, live: Layout) -> Weeks:
    """The plan's visits as slots on today's data. A plan by hours gets its starts here."""
    frozen, ids = thaw(plan.snapshot), live.terms.ids
    known, agreed = set(), dict[tuple[str, int], int]()
    for id_ in frozen.problem.pupil_by_id:
        for member in (member for member in frozen.members_of(id_) if member.id in ids):
            known.add(member.id)
            if frozen.school_of(id_) == live.frozen.school_of(ids[member.id]):
                starts = plan.fixed_starts.get(id_, {}).items()
                agreed |= {(ids[member.id], int(day)): parse_clock(start) for day, start in starts}
    if not frozen.problem.clock:
        agreed |= {(id_, one.weekday): one.start for id_, week in live.visited.items() for one in week if one.is_agreed}
    routes = routes_by_support(plan)
    served = {id_ for route in routes for id_ in route.pupils}
    # A group follows the first of its members whom the plan visits.
    leaders = {ids[id_]: id_ for id_ in sorted(served & ids.keys(), reverse=True)}
    led, timed = {leader: id_ for id_, leader in leaders.items()}, []
    for route in routes:
        stops = [one._replace(pupil=led[one.pupil]) for one in route.stops if one.pupil in led]
        now = live.timetable.weeks[route.assistant][route.day] if route.assistant in live.timetable.weeks else ()
        for at, stop in enumerate(stops):
            if stop.start_s is None and (start := agreed.get((stop.pupil, route.day))) is not None:
                stops[at] = stop._replace(start_s=start * 60)
        is_as_now = len(stops) == len(now) and all(
            stop.pupil == old.pupil and stop.start_s in (None, old.start_s)
            for stop, old in zip(stops, now, strict=True)
        )
        timed.append(Route.of(route.assistant, route.day, now if is_as_now and not frozen.problem.clock else stops))
    return {
        id_: tuple(
            one._replace(is_agreed=one.is_agreed or agreed.get((ids[id_], one.weekday)) == one.start) for one in week
        )
        for id_, week in live.weeks_of(fit_routes(live.terms.problem, timed)).items()
        if id_ in known
    }


def needed_terms(plan: Plan, year: Scenario) -> list[NeededTerm]:
    if plan.scenario_id == year.pk:
        return []
    found = [*_needed_by_assistants(plan, year), *_needed_by_supports(plan, year)]
    if (gap := plan.scenario.min_day_gap) < year.min_day_gap:
        text = _("The day gap is %(after)s instead of %(before)s.") % {"after": gap, "before": year.min_day_gap}
        found.append(NeededTerm(text, partial(_set, year, min_day_gap=gap)))
    if plan.scenario.crosses_teams and not year.crosses_teams:
        text = _("Assistants may now visit the schools of other teams.")
        found.append(NeededTerm(text, partial(_set, year, crosses_teams=True)))
    return found


def _bring_terms(actor: Actor, plan: Plan, year: Scenario) -> None:
    if not (needed := needed_terms(plan, year)):
        return
    if limit_of(actor):
        raise ValidationError(
            _("This plan needs other terms. Only a planner who is not limited can take it."), "other_scenario"
        )
    for term in needed:
        term.bring()
    follow_data(actor, year)
    audit.record(actor, Action.CHANGED, year, based_on=plan.pk, changed=len(needed))


def _needed_by_assistants(plan: Plan, year: Scenario) -> Iterator[NeededTerm]:
    frozen, stored = thaw(plan.snapshot), {terms.assistant_id: terms for terms in assistant_terms_of(year)}
    problem = frozen.problem
    for terms in assistant_terms_of(plan.scenario):
        routes = [route for route in plan.routes if route.assistant == str(terms.assistant_id)]
        values = {"name": terms.assistant}
        if (own := stored.get(terms.assistant_id)) is None:
            if routes:
                yield NeededTerm(_("%(name)s joins as an assistant.") % values, partial(_copy, terms, year))
            continue
        is_over = any(problem.periods(route_hours(problem, route)) > own.hours[route.day] for route in routes)
        is_over |= bool(routes) and own.max_week_hours is not None and terms.week_hours > own.week_hours
        hours = {"hours": terms.hours, "max_week_hours": terms.max_week_hours}
        if is_over and (own.hours, own.max_week_hours) != (terms.hours, terms.max_week_hours):
            yield NeededTerm(_("%(name)s gets the hours of this plan.") % values, partial(_set, own, **hours))
        skills = {one.skill for route in routes for id_ in route.pupils for one in frozen.members_of(id_)}
        if lacking := (skills & terms.skills) - own.skills:
            text = _("%(name)s gets the qualifications of this plan.")
            yield NeededTerm(text % values, partial(_qualify, own, terms, lacking))


def _needed_by_supports(plan: Plan, year: Scenario) -> Iterator[NeededTerm]:
    """A support that was removed from the school year does not come back."""
    served = {id_ for route in routes_by_support(plan) for id_ in route.pupils}
    stored = {terms.support_id: terms for terms in year.pupil_terms.all()}
    removed = set(year.removed_supports.values_list("pupil", "number"))
    for terms in (terms for terms in pupil_terms_of(plan.scenario) if terms.support_id in served):
        values, pattern = {"name": terms.pupil}, {name: getattr(terms, name) for name in _PATTERN}
        if (own := stored.get(terms.support_id)) is None:
            if (terms.pupil_id, terms.number) not in removed:
                yield NeededTerm(_("%(name)s joins as a pupil.") % values, partial(_enrol, terms, year))
        elif any(getattr(own, name) != value for name, value in pattern.items()):
            yield NeededTerm(_("%(name)s gets the visits of this plan.") % values, partial(_set, own, **pattern))


def _set(row: Any, **values: Any) -> None:
    vars(row).update(values)
    row.save(update_fields=list(values))


def _copy(row: Any, year: Scenario, **values: Any) -> Any:
    new = copy(row)
    vars(new).pop("_prefetched_objects_cache", None)
    for name, value in {"pk": None, "scenario": year, **values}.items():
        setattr(new, name, value)
    new.save(force_insert=True)
    for field in row._meta.many_to_many:
        getattr(new, field.name).set(getattr(row, field.name).all())
    return new


def _enrol(terms: PupilTerms, year: Scenario) -> None:
    _copy(terms, year, enrolment=year.enrolments.filter(pupil=terms.pupil_id).first() or _copy(terms.enrolment, year))


def _qualify(own: AssistantTerms, terms: AssistantTerms, skills: set[Any]) -> None:
    pairs = (*terms.qualifications.all(), *(terms.diploma.qualifications.all() if terms.diploma else ()))
    own.qualifications.add(*(pair for pair in pairs if pair.skill in skills))
