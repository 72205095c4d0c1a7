"""An institute to try the product on. Everyone in it is invented; only the towns are real.

It has two scenarios with the same people: one by hours, as in the paper, and a school year with a timetable.
"""

from datetime import date, timedelta
from pathlib import Path
from random import Random

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.contacts import links
from planning.contacts.answers import answer_about_pupil
from planning.contacts.enquiries import pupils_of
from planning.formats.clock import clock
from planning.formats.school_holidays import year_name
from planning.formats.snapshots import support_id
from planning.models import Assistant, Enquiry, Institute, Mail, Plan, PlanKind, Pupil, Role, Scenario, School, User
from planning.operation.demo_cast import Cast, add_teams, add_times, add_waiting_list
from planning.operation.demo_year import add_year
from planning.plans.services import store_hand_plan, store_plan
from planning.scenarios.years import school_years
from planning.studies.copies import copy_scenario
from planning.timetable.publishing import Concern
from planning.timetable.taking import publish_plan
from planning.visits.facts import next_school_day
from planning.visits.holidays import fill_holidays
from solver import generate
from solver.files import read_plan
from solver.plan import Route

_ASKED = 4
_SEED = 1
_BY_HOURS = " by hours"
_AGREED_EVERY = 5
_AROUND_TODAY = timedelta(days=28)
# Written by `python -m benchmarks.demo_plans`, so that the demo need not wait for the solver to compile.
PLAN_FILES = Path(__file__).with_name("demo_plans")
_ACCOUNTS = {"admin": Role.ADMIN, "planner": Role.PLANNER, "assistant": Role.ASSISTANT}


def add_answers() -> None:
    """Ask a few schools for their times, and leave one answer waiting."""
    year = school_years().latest("starts_on")
    schools = School.objects.filter(enrolments__scenario=year).distinct().order_by("name")
    links.turn(None, is_on=True)
    links.ask(None, year, schools[:_ASKED])
    enquiry = Enquiry.objects.earliest("pk")
    for pupil in pupils_of(enquiry):
        answer_about_pupil(enquiry, pupil.id, None, dict.fromkeys(pupil.visits, True))


def add_scenarios(size: int) -> int:
    """Publish the hand-made timetable, and then the solved one. Returns the id of an assistant with A and B weeks.

    With a `size` over 1, which the benchmarks ask for, there is only the scenario by hours.
    """
    today = timezone.localdate()
    year = today.year if today.month >= 9 else today.year - 1
    by_hand = add_plan_by_hours(year, size)
    fill_holidays(None, year)
    if size > 1:
        _put_in_force(by_hand, _start_year(by_hand.scenario, year))
        return int(by_hand.routes[0].assistant)
    scenario = add_timetable_terms(by_hand.scenario)
    by_hand = store_hand_plan(None, scenario, _stored_routes("hand"))
    routes, agreed = _stored_routes("solved"), dict[str, dict[str, str]]()
    for route in routes[::_AGREED_EVERY]:
        agreed.setdefault(route.pupils[0], {})[str(route.day)] = clock((route.starts_s[0] or 0) // 60)
    fields = {"name": "Timetable", "based_on": by_hand, "fixed_starts": agreed}
    solved = store_plan(scenario, by_hand.snapshot, routes, PlanKind.SOLVED, **fields)
    _put_in_force(by_hand, _start_year(scenario, year))
    _put_in_force(solved, today - timedelta(days=7))
    return int(max(routes, key=lambda route: (bool(route.weeks), len(route.pupils))).assistant)


def add_plan_by_hours(year: int, size: int = 1) -> Plan:
    name = f"Demo {year_name(year)}{_BY_HOURS} (invented people)"
    scenario = Scenario.objects.create(name=name, ends_on=date(year + 1, 6, 30))
    problem, routes = generate.institute(_SEED, size=size)
    assistant_ids, pupil_ids = Cast(scenario, problem, Random(_SEED)).add()
    stored = [Route(assistant_ids[r.assistant], r.day, tuple(pupil_ids[p] for p in r.pupils)) for r in routes]
    return store_hand_plan(None, scenario, stored)


def add_timetable_terms(by_hours: Scenario) -> Scenario:
    name = by_hours.name.replace(_BY_HOURS, "")
    scenario = copy_scenario(None, by_hours, name, by_hours.min_day_gap, by_hours.ends_on)
    scenario.has_clock = True
    scenario.save()
    # Teams are shared by all scenarios, and the paper knows none.
    by_hours.crosses_teams = True
    by_hours.save()
    add_teams(scenario)
    add_times(scenario, Random(_SEED))
    return scenario


def _stored_routes(name: str) -> list[Route]:
    """The routes of one of the demo's plan files, with ids for the codes that `taarp export --plan` writes."""
    assistants, pupils = (dict(model.objects.values_list("code", "pk")) for model in (Assistant, Pupil))

    def id_of(coded: str) -> str:
        code, _, ordinal = coded.partition("+")[0].partition("#")
        return support_id(pupils[code], int(ordinal or 1) - 1)

    return [
        route._replace(assistant=str(assistants[route.assistant]), pupils=tuple(map(id_of, route.pupils)))
        for route in read_plan(PLAN_FILES / f"{name}.json").routes
    ]


def _start_year(scenario: Scenario, year: int) -> date:
    """Give the scenario its dates and return the first. The year is stretched so that it also holds a summer day."""
    today = timezone.localdate()
    # Also some of the month before, for its claims.
    scenario.starts_on = min(date(year, 9, 1), today - _AROUND_TODAY, today.replace(day=1) - _AROUND_TODAY / 2)
    scenario.ends_on = max(date(year + 1, 6, 30), next_school_day(today) + _AROUND_TODAY)
    scenario.save()
    return scenario.starts_on


def _put_in_force(plan: Plan, starts_on: date) -> None:
    publish_plan(None, plan, starts_on, Concern.values, tell=False)


@transaction.atomic
def add_demo(password: str, size: int = 1) -> None:
    """Add `size` institutes as one scenario. If the demo is there already, only its password changes."""
    institute = Institute.load()
    if not institute.is_demo:
        if User.objects.exists():
            message = _("This installation has real accounts. Give the demo a data folder of its own.")
            raise ValidationError(message, "not_a_demo")
        institute.name, institute.is_demo, institute.budget_eur = "Invented Institute", True, 100_000 * size
        institute.community, institute.fetches_tiles = "Flemish", True
        institute.save()
        assistant_id = add_scenarios(size)
        add_year(assistant_id)
        add_answers()
        add_waiting_list(Scenario.objects.exclude(starts_on=None).latest("starts_on"))
        # Invented people get no mail, also where a mail server is set.
        Mail.objects.all().delete()
        for username, role in _ACCOUNTS.items():
            User.objects.create_user(username, role=role, assistant_id=assistant_id if role == Role.ASSISTANT else None)
    for user in User.objects.filter(username__in=_ACCOUNTS):
        user.set_password(password)
        user.save()
