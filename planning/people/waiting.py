"""The waiting list: where each support that waits would fit best, and starting one."""

from collections.abc import Iterable
from copy import copy
from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from planning.audit import services as audit
from planning.models import Action, Assistant, PupilTerms, User
from planning.permissions import require_planner
from planning.plans.queries.weeks import routes_of_weeks, visited_weeks
from planning.plans.services.current import present_on
from planning.scenarios.queries.limits import limit_of, require_own
from planning.scenarios.queries.names import Names
from planning.timetable.changes import Desk, open_desk, start_in
from planning.timetable.edits import place_pupils
from planning.timetable.placing import PlaceFinder, PlaceOption
from planning.visits.following import follow_data
from planning.visits.reconcile import lock_timetable
from solver.timetable import Timetable


def best_places_of(desk: Desk, waiting: Iterable[PupilTerms]) -> dict[int, PlaceOption | None]:
    """By the row's id. Each is costed as if the others went on waiting."""
    year, names = copy(desk.year), Names()
    year.plans_waiting = True
    frozen = present_on(year, desk.day).frozen
    routes = routes_of_weeks(frozen, visited_weeks(frozen, desk.live | desk.new_weeks))
    timetable = Timetable(frozen.problem, routes)
    return {terms.pk: _best(PlaceFinder(frozen, timetable, frozen.id_of(terms.support_id), names)) for terms in waiting}


@transaction.atomic
def start_support(user: User, terms: PupilTerms, day: date) -> bool:
    """It owes hours from that day. Returns whether it has a place, which is then among her unpublished changes."""
    require_planner(user)
    lock_timetable()
    require_own(user, PupilTerms, terms.pk)
    if start_in(terms.scenario, day) != day:
        raise ValidationError({"starts_on": _("Choose a day of this school year.")})
    if day > (terms.ends_on or day):
        raise ValidationError({"starts_on": _("The support has ended by then. Change its last day first.")})
    if not PupilTerms.objects.filter(pk=terms.pk).exclude(waiting_since=None).update(waiting_since=None, starts_on=day):
        raise ValidationError(_("This support has been started already."), "started")
    audit.record(user, Action.CHANGED, terms.pupil, fields=["waiting_since", "starts_on"], scenario=terms.scenario_id)
    follow_data(user, terms.scenario, pupils=[terms.pupil_id])
    if not terms.scenario.slots.exists():
        return False
    desk = open_desk(user, terms.scenario, day)
    frozen = desk.terms.frozen
    best = _best(PlaceFinder(frozen, desk.layout.timetable, frozen.id_of(terms.support_id), Names()))
    # A limited planner cannot give him to another team's assistant, and then chooses a place herself.
    if best is None or ((limit := limit_of(user)) and best.places[0].assistant.pk not in limit.ids(Assistant)):
        return False
    place_pupils(desk, best.placements)
    return True


def _best(finder: PlaceFinder) -> PlaceOption | None:
    """The place of his group if it has one, else the cheapest for which nobody shifts."""
    if finder.pupil not in finder.frozen.problem.pupil_by_id:
        return None
    return next(iter(finder.staying() or finder.best_options(set(finder.timetable.teachers), None)), None)
