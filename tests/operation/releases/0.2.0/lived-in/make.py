"""How the files beside this one were made. It runs only on release 0.2.0. All people are invented.

In a checkout of that release, with an empty TAARP_DATA_DIR: `PYTHONPATH=. python make.py FOLDER`.
It lives half a school year, and writes down what that release said of it on 21 January 2026.
"""

import gzip
import json
import os
import sqlite3
import sys
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

import django
import time_machine

os.environ["DJANGO_SETTINGS_MODULE"] = "taarp_site.settings"
django.setup()

# ruff: noqa: E402
from django.conf import settings
from django.core.management import call_command
from django.utils import timezone
from planning.agenda.queries.agenda import Agenda
from planning.agenda.queries.days import assistants_on, work_day
from planning.agenda.services.calendar import fill_holidays
from planning.agenda.services.cover import cover_all
from planning.agenda.services.feeds import numbered_events
from planning.agenda.services.visit_export import write_visits
from planning.claims.queries.statements import Month
from planning.claims.services.claims import approve_claim, submit_claim
from planning.claims.services.statements import strike_day
from planning.plans.queries.days import planned_days
from planning.plans.services.drafts import derive_draft
from planning.privacy.services.erasure import erase
from planning.publishing.queries import Concern
from planning.publishing.services.publishing import publish
from planning.register.queries.hours import hours_report
from planning.register.services import entries
from planning.runs.services.solving import queue_plan
from planning.studies.services.copies import copy_scenario

from planning import models as m
from planning.formats.clock import clock
from planning.tasks import perform_run
from solver.clock import Week
from taarp_site.database import prepare_database
from tests import world

FIRST, TODAY, LAST = date(2025, 9, 1), date(2026, 1, 21), date(2026, 3, 31)


def go_to(day):
    time_machine.travel(datetime.combine(day, time(10), ZoneInfo("Europe/Brussels"))).start()


def add_people(rng):
    year = m.Scenario.objects.create(name="Tried in August", ends_on=LAST)
    teams = [m.Team.objects.create(name=name) for name in ("North", "West")]

    def place(n):
        return {"lat": 50.8 + rng.random() / 15, "lon": 4.4 + n % 2 / 10 + rng.random() / 15, "team": teams[n % 2]}

    schools = [world.add_school(f"S{n}", f"School {n}", **place(n)) for n in range(10)]
    staff = [world.add_assistant(year, f"T{n}", f"Assistant {n}", hours=(3, 4, 2, 4, 3), **place(n)) for n in range(5)]
    staff[1].terms.update(transport="bike")
    meeting = year.meetings.create(name="Team", day=1, start=time(14, 30), end=time(15, 30), school=schools[0])
    meeting.assistants.set(staff[::2])
    special = {
        0: {"ends_on": date(2025, 11, 19)},
        1: {"starts_on": date(2025, 10, 8)},
        2: {"next_school": schools[4], "moves_on": date(2026, 3, 2)},
        3: {"every_other_week": True, "visits": 1},
        4: {"split": [2, 1], "visits": 2, "hours": 2},
        5: {"need": "language"},  # nobody may teach him
        6: {"hours": 1.5},
        # Their ids, 9 and 10, are in another order as text.
        8: {"group": "a", "visits": 2, "hours": 1},
        9: {"group": "a", "visits": 2, "hours": 1, "school": schools[8]},
    }
    for n in range(18):
        terms = {"school": schools[n % 10], "visits": rng.choice((1, 2)), "hours": rng.choice((1, 2))}
        pupil = world.add_pupil(year, f"P{n}", f"Pupil {n}", **terms | special.get(n, {}))
    world.add_support(year, pupil, "hearing")
    m.Rate.objects.update_or_create(
        starts_on=FIRST, defaults={"eur_per_km": Decimal("0.4449"), "bike_eur_per_km": Decimal("0.35")}
    )
    fill_holidays(None, 2025)
    return year


def solved(scenario):
    run = queue_plan(None, scenario, iterations=300)
    perform_run(run.pk)
    return run.plans.get()


def with_agreed_start(plan, rng):
    days = [day for day in planned_days(plan, Week.A) if day.stops[0].id]
    stop, weekday = (day := rng.choice(days)).stops[0], day.day
    starts = plan.fixed_starts | {stop.id: {str(weekday): clock(stop.start)}}
    return derive_draft(plan, plan.snapshot, plan.routes, fixed_starts=starts)


def change_a_pupil(scenario, rng):
    terms = rng.choice(scenario.pupil_terms.filter(pupil__gt=10).order_by("pk"))
    scenario.pupil_terms.filter(pupil=terms.pupil).update(blocked_days=rng.sample(range(5), 2))


def add_absence(day, rng, **cover):
    visit = rng.choice(list(Agenda(day, day + timedelta(20)).visits())[:30])
    whose = "assistant_id" if cover else rng.choice(("assistant_id", "assistant_id", "pupil_id", "school_id"))
    half = rng.choice(({}, {}, {"from_noon": True}, {"until_noon": True}))
    days = {"first_day": visit.day, "last_day": visit.day + timedelta(7 if cover else rng.randrange(4))}
    absence = m.Absence.objects.create(**{whose: getattr(visit, whose)}, **days, **half)
    if cover or rng.random() < 0.8:
        cover_all(None, absence, absence.first_day, absence.last_day, settle_rest=True, **cover)


def register(day, rng):
    agenda = Agenda(day, day)
    for id_ in sorted(assistants_on(agenda, day)):
        if rng.random() < 0.7 and (visits := work_day(agenda, id_, day).unconfirmed):
            what, less = rng.choice([("given", 0)] * 8 + [("given", 20), ("pupil_not_there", 0), ("pupil_away", 0)])
            outcome = entries.VisitOutcome(what, visits[0].minutes - less)
            entries.save_outcomes(None, id_, day, {visits[0].key: outcome}, confirm_rest=rng.random() < 0.9)
            if rng.random() < 0.05:
                entries.add_visit(None, id_, day, entries.AddedVisit("teacher", None, rng.randint(1, 10), 17 * 60, 30))


def live(rng, has_clock=True):
    go_to(date(2025, 8, 25))
    prepare_database()
    planner, year = m.User.objects.create_user("planner", role="planner"), add_people(rng)

    def put_in_force(plan, day):
        publish(planner, plan, day, accept=Concern.values)
        return plan

    put_in_force(with_agreed_start(solved(year), rng), FIRST)
    for day in (FIRST + timedelta(n) for n in range((TODAY - FIRST).days + 1)):
        go_to(day)
        match day.month, day.day:
            case 9, 24:
                year.has_clock = has_clock
                year.save()
                put_in_force(solved(year), date(2025, 10, 1))
            case 10, 14:
                m.School.objects.filter(code="S3").update(lat=50.9)
                put_in_force(solved(year), date(2025, 11, 17))  # the next one overrules it
                change_a_pupil(year, rng)
                put_in_force(with_agreed_start(solved(year), rng), date(2025, 10, 9))
            case 11, 3:
                assistant = m.Assistant.objects.get(code="T0")
                strike_day(None, assistant, Month(date(2025, 10, 1)).as_it_stands(assistant).drives[2].day)
                for statement in Month(date(2025, 10, 1)).statements():
                    approve_claim(None, submit_claim(None, statement.assistant, date(2025, 10, 1)))
            case 11, 12:
                newcomer = world.add_assistant(year, "T9", "Assistant 9", 50.85, 4.5)
                add_absence(day, rng, replacement=newcomer)
            case 12, 2:
                erase(None, m.Pupil.objects.get(code="P7"))
                year = copy_scenario(None, year, "2025-26", 2, LAST)
                world.add_pupil(year, "P20", "Pupil 20", m.School.objects.get(code="S1"))
                put_in_force(solved(year), date(2025, 12, 10))
        if day.weekday() == 0:
            add_absence(day + timedelta(1), rng)
        if day.weekday() < 5:
            register(day, rng)
        if day.day == 15:
            numbered_events(1, day)
    change_a_pupil(year, rng)
    with_agreed_start(put_in_force(solved(year), date(2026, 2, 11)), rng)
    for days in (1, 7, 14, 21, 35):
        add_absence(TODAY + timedelta(days), rng)


def describe(folder, first, last):
    """The visits of each scenario, hours up to today, each day's km, and the feeds as they would be fetched today."""
    with (folder / "visits.csv").open("w", newline="") as file:
        for scenario in m.Scenario.objects.filter(plans__publications__isnull=False).distinct().order_by("pk"):
            write_visits(scenario, first, last, file)
    report, today = hours_report(None, first, last), timezone.localdate()
    months = sorted({(first + timedelta(n)).replace(day=1) for n in range((last - first).days + 1)})
    said = {
        "hours": [
            [kind, id_, *(round(hours, 4) for hours in (sums.owed, sums.given, sums.unconfirmed, sums.to_staff))]
            for kind in ("pupil", "assistant", "school")
            for id_, sums in sorted(report.by(kind).items())
        ],
        "km": [
            [each.assistant.pk, str(line.day), line.distance_m, line.transport, line.is_struck, line.is_unconfirmed]
            for month in months
            for each in Month(month).statements()
            for line in Month(month).as_it_stands(each.assistant).drives
        ],
        "claims": [
            [claim.assistant_id, str(claim.month), claim.distance_m, int(100 * claim.amount_eur)]
            for claim in m.Claim.objects.filter(state="approved")
        ],
        "events": [
            [assistant.pk, f"{event.start:%Y-%m-%d %H:%M}", event.uid, event.sequence]
            for assistant in m.Assistant.objects.all()
            for event in numbered_events(assistant.pk, today)
            if event.start.date() <= last
        ],
    }
    tables = (f'"{name}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]" for name, rows in said.items())
    (folder / "said.json").write_text("{" + ",\n".join(tables) + "}\n")


def keep(folder):
    call_command("backup", folder / "backup.zip")
    sqlite3.connect(settings.DATA_DIR / "taarp.sqlite3").execute(f"VACUUM INTO '{settings.DATA_DIR}/copy'")
    (folder / "taarp.sqlite3.gz").write_bytes(gzip.compress((settings.DATA_DIR / "copy").read_bytes(), mtime=0))


if __name__ == "__main__":
    live(Random(1))
    describe(Path(sys.argv[1]), FIRST, LAST)
    keep(Path(sys.argv[1]))
