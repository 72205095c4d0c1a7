"""Makers of test data. All people are invented."""

from collections import defaultdict
from datetime import date
from importlib import import_module
from types import SimpleNamespace

from django.apps import apps
from django.db.models import Model

from planning.models import (
    Assistant,
    AssistantTerms,
    Enrolment,
    Institute,
    Level,
    Need,
    PositionSource,
    Precision,
    Publication,
    Pupil,
    PupilTerms,
    Qualification,
    Rate,
    Scenario,
    School,
)
from planning.plans.rosters import rosters_of
from planning.plans.services import store_hand_plan
from planning.scenarios.snapshots import thaw
from planning.visits.slots import WeeklyVisit, replace_slots, weeks_on
from solver.plan import Route

PASSWORD = "correct horse battery"
_EXACT = {"position_source": PositionSource.FILE, "precision": Precision.EXACT}


def add_built_ins():
    import_module("planning.migrations.0002_built_in_lists").add_built_in_rows(apps, None)


def add_row(registry, model, **fields):
    """To a table as an earlier migration left it. Its models may hold older copies of each other, so links go by id."""
    links = {f"{name}_id": fields.pop(name).pk for name, value in list(fields.items()) if isinstance(value, Model)}
    return registry.get_model("planning", model).objects.create(**fields, **links)


def add_school(code, name, lat, lon, **fields):
    return School.objects.create(code=code, name=name, lat=lat, lon=lon, **_EXACT | fields)


def add_assistant(scenario, code, name, lat, lon, hours=(4, 4, 4, 4, 4), needs=("autism", "hearing"), **fields):
    """Qualified for these needs at primary level."""
    assistant = Assistant.objects.create(code=code, name=name, lat=lat, lon=lon, **_EXACT | fields)
    terms = AssistantTerms.objects.create(scenario=scenario, assistant=assistant, hours=list(hours))
    terms.qualifications.set(qualification("primary", need) for need in needs)
    return assistant


def add_pupil(scenario, code, name, school, level="primary", need="autism", **terms):
    first, _, last = name.partition(" ")
    pupil = Pupil.objects.create(code=code, name=name, first_name=first if last else "", last_name=last)
    enrol(scenario, pupil, school, level, need, **terms)
    return pupil


def enrol(scenario, pupil, school, level="primary", need="autism", **terms):
    """A stored pupil, with one support."""
    who, (shared, own) = {"scenario": scenario, "pupil": pupil}, _apart(terms)
    enrolment = Enrolment.objects.create(**who, school=school, level=Level.objects.get(name=level), **shared)
    return PupilTerms.objects.create(**who, enrolment=enrolment, need=Need.objects.get(name=need), **own)


def change_terms(supports, **terms):
    """Updates these supports, and their enrolments."""
    shared, own = _apart(terms)
    Enrolment.objects.filter(supports__in=supports).update(**shared)
    supports.update(**own)


def _apart(terms):
    shared = {name: value for name, value in terms.items() if hasattr(Enrolment, name)}
    return shared, {name: value for name, value in terms.items() if name not in shared}


def qualification(level, need):
    return Qualification.objects.get_or_create(level=Level.objects.get(name=level), need=Need.objects.get(name=need))[0]


def route(assistant, day, *pupils):
    return Route(str(assistant.pk), day, tuple(str(pupil.pk) for pupil in pupils))


def weeks_of_plan(plan):
    """The plan's visits by the id of their support. A plan by hours gives the times that its rosters suggest."""
    found, frozen, period = defaultdict(list), thaw(plan.snapshot), Institute.load().bells.period
    for roster in rosters_of(plan):
        for day in roster.days:
            for visit in day.visits:
                start, end = visit.at.start_s // 60, -(-visit.at.end_s // 60)
                minutes = round(visit.hours * period) if visit.pauses_for_lunch else end - start
                where = roster.assistant.pk, visit.school.pk, visit.is_agreed
                for member in frozen.members_of(visit.at.stop.pupil):
                    found[member.id].append(WeeklyVisit(day.day, start, end, minutes, visit.only_week or "AB", *where))
    return {id_: sorted(week) for id_, week in found.items()}


def put_in_force(plan, starts_on=date(2025, 9, 1)):
    """Give the plan's scenario this timetable, with no check and no holidays."""
    year = plan.scenario
    year.refresh_from_db(fields=["starts_on", "ends_on"])
    year.starts_on, year.ends_on = min(year.starts_on or starts_on, starts_on), year.ends_on or date(2027, 6, 30)
    year.save(update_fields=["starts_on", "ends_on"])
    old, new = weeks_on(year, starts_on), weeks_of_plan(plan)
    changed = [id_ for id_ in old | new if old.get(id_) != new.get(id_)]
    before, after = ({id_: weeks.get(id_, []) for id_ in changed} for weeks in (old, new))
    replace_slots(year, starts_on, after)
    version = Publication.objects.count() + 1
    return Publication.objects.create(
        year=year, plan=plan, version=version, starts_on=starts_on, before=before, after=after
    )


def small_world():
    """Ann lives by the west school and Bart by the east one; the valid hand-made plan has them cross."""
    w = SimpleNamespace(scenario=Scenario.objects.create(name="2026-27"))
    Rate.objects.update(ends_on=date(2030, 6, 30))
    w.west = add_school("S1", "West School", 50.93, 4.43, street="Schoolstraat 1", postcode="1800", town="Vilvoorde")
    w.east = add_school("S2", "East School", 50.88, 4.70, street="Kerkstraat 2", postcode="3000", town="Leuven")
    w.ann = add_assistant(w.scenario, "T1", "Ann Aerts", 50.92, 4.41, email="ann@example.org", postcode="1800")
    w.bart = add_assistant(w.scenario, "T2", "Bart Baert", 50.87, 4.72, email="bart@example.org", postcode="3001")
    w.pia = add_pupil(w.scenario, "P1", "Pia Peeters", w.west, visits=2, hours=1)
    w.quinten = add_pupil(w.scenario, "P2", "Quinten Quarles", w.west, need="hearing", hours=2)
    w.rosa = add_pupil(w.scenario, "P3", "Rosa Raes", w.east, hours=2)
    w.sam = add_pupil(w.scenario, "P4", "Sam Smets", w.east, need="hearing")
    routes = [route(w.ann, 0, w.pia, w.rosa), route(w.ann, 3, w.pia), route(w.bart, 1, w.quinten, w.sam)]
    w.hand_plan = store_hand_plan(None, w.scenario, routes)
    return w


def add_support(scenario, pupil, need, **terms):
    """A further one, at the same school."""
    first = pupil.terms.filter(scenario=scenario).latest("number")
    who = {"scenario": scenario, "pupil": pupil, "enrolment": first.enrolment, "number": first.number + 1}
    made = PupilTerms.objects.create(**who, need=Need.objects.get(name=need))
    change_terms(PupilTerms.objects.filter(pk=made.pk), **terms)
    return PupilTerms.objects.get(pk=made.pk)


def with_clock(w):
    """The small world, whose hand-made plan then has times."""
    w.scenario.has_clock = True
    w.scenario.save()
    w.hand_plan = store_hand_plan(None, w.scenario, w.hand_plan.routes)
    return w
