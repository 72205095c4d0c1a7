"""One of everything that a URL can name, and every route with real arguments."""

from datetime import date, time, timedelta
from functools import cache
from itertools import product

from django.urls import get_resolver, reverse
from django.utils import timezone

from planning import tasks
from planning.accounts.password_links import issue_link
from planning.claims.services import approve_claim, submit_claim
from planning.contacts import links
from planning.contacts.answers import answer_about_pupil, ask_for_change
from planning.contacts.enquiries import pupils_of
from planning.imports.services import keep_upload
from planning.models import (
    Absence,
    Appointment,
    AssistantTerms,
    Cause,
    ChangeRequest,
    Claim,
    Diploma,
    Enquiry,
    Level,
    Need,
    Plan,
    PlanKind,
    Rate,
    School,
    Team,
    Trip,
    Visit,
)
from planning.plans.services import store_plan
from planning.runs.solving import queue_plan
from planning.studies.queries import Question
from planning.studies.services import ask, describe_hire
from planning.visits.absences import add_absence
from planning.visits.appointments import save_appointment
from planning.visits.cover import Booking, cover_all
from planning.visits.facts import monday_of
from planning.visits.feeds import feed_token
from planning.visits.moves import move_once
from planning.visits.register import VisitOutcome, confirm_day, save_outcomes
from tests import workbooks
from tests.planning.visits.year import holiday
from tests.world import put_in_force, qualification, with_clock

ITERATIONS = 2000


def furnish(world, uploader, assistant, has_clock=True):
    """Give `world` teams and a year under way, a solved plan, a faulty draft, each study and an upload."""
    w = world
    _add_teams(w)
    w.meeting = w.scenario.meetings.get_or_create(name="Team", day=4, start=time(14), end=time(15), school=w.east)[0]
    w.meeting.assistants.add(w.ann)
    if has_clock:
        # Stored anew and not revised, so that every plan is at revision 0.
        Plan.objects.filter(pk=w.hand_plan.pk).delete()
        with_clock(w)
    w.assistant_account = assistant
    w.password_link = issue_link(None, assistant)
    w.publication = put_in_force(w.hand_plan, date(2026, 9, 1))
    w.diploma = Diploma.objects.get_or_create(name="Master", full_time_hours=22)[0]
    AssistantTerms.objects.update(diploma=w.diploma)
    w.school_class = w.scenario.classes.get_or_create(school=w.west, name="3b", not_during=[[4, 780, 880]])[0]
    w.contact = w.west.contacts.get_or_create(name="Carla Care", role="care coordinator")[0]
    w.spare_team = Team.objects.get_or_create(name="Spare")[0]
    w.holiday = holiday(date(2026, 11, 2), date(2026, 11, 8), "Autumn")
    monday = monday_of(timezone.localdate()) + timedelta(weeks=1)
    w.absence = Absence(assistant=w.ann, first_day=monday, last_day=monday + timedelta(days=3))
    add_absence(None, w.absence)
    visit = {
        "pupil": w.pia,
        "school": w.west,
        "start": 780,
        "end": 830,
        "minutes": 50,
        "period_minutes": 50,
        "kind": "catch_up",
    }
    w.catch_up = Visit.objects.create(assistant=w.ann, own_assistant=w.ann, day=monday + timedelta(days=4), **visit)
    w.trip = Trip.objects.create(assistant=w.ann, day=timezone.localdate(), distance_km=12, purpose="Course")
    _run_the_year(w)
    _change_one_date(w, monday + timedelta(weeks=1))
    w.run = _done(queue_plan(None, w.scenario, iterations=ITERATIONS))
    w.solved = Plan.objects.get(run=w.run)
    crowded = [route._replace(day=0) for route in w.hand_plan.routes[:-1]]
    w.draft = store_plan(w.scenario, w.hand_plan.snapshot, crowded, PlanKind.EDITED, based_on=w.hand_plan)
    hire = describe_hire([4, 4, 4, 4, 4], [qualification("primary", "autism").skill], postcode="3000")
    questions = {
        Question.CURVE: {},
        Question.FAIRNESS: {"margin": 0.05},
        Question.STAFFING: {},
        Question.HIRE: {"hire": hire},
        Question.ALTERNATIVES: {"margin": 0.5},
    }
    w.studies = {
        question.value: _done(ask(None, w.scenario, question, iterations=ITERATIONS, **options))
        for question, options in questions.items()
    }
    links.turn(None, is_on=True)
    [w.school_link] = links.ask(None, w.scenario, [w.west])
    w.enquiry = Enquiry.objects.get(school=w.west)
    answer_about_pupil(w.enquiry, w.pia.pk, [[1, 600, 700]], dict.fromkeys(pupils_of(w.enquiry)[0].visits, True))
    ask_for_change(assistant, w.ann.terms.get(scenario=w.scenario), {"hours": [4, 4, 0, 4, 4]})
    w.upload = keep_upload(uploader, [workbooks.xlsx(workbooks.institute())], w.scenario)
    return w


def _add_teams(w):
    """The hand-made plan sends each assistant to the other team's school."""
    w.west_team, w.east_team = (Team.objects.get_or_create(name=name)[0] for name in ("West", "East"))
    for team, assistant, school in ((w.west_team, w.ann, w.west), (w.east_team, w.bart, w.east)):
        team.assistants.add(assistant)
        team.schools.add(school)
    w.scenario.crosses_teams = True
    w.scenario.save()


def _run_the_year(w):
    """Ann gave some visits and missed one, Bart stands in for her, and each has claimed a month."""
    Claim.objects.all().delete()
    confirm_day(None, w.ann.pk, date(2026, 10, 5))
    missed = w.pia.visits.get(day=date(2026, 10, 12))
    save_outcomes(None, w.ann.pk, missed.day, {missed.pk: VisitOutcome(Cause.PUPIL_NOT_THERE, 50)})
    cover_all(None, w.absence, w.absence.last_day, w.absence.last_day, replacement=w.bart)
    assert w.bart.visits.filter(status="covered").exists()
    approve_claim(None, submit_claim(None, w.bart, date(2026, 9, 1)))
    w.claim = submit_claim(None, w.ann, date(2026, 10, 1))


def _change_one_date(w, monday):
    """Ann has moved a visit to Pia and asks to keep it, and meets her parents at an office."""
    w.moved = w.pia.visits.filter(day__gte=monday, moved_from=None).earliest("day")
    move_once(None, w.moved, Booking(w.ann.pk, w.moved.day, 14 * 60), anyway=True, ask_onward=True)
    w.office = School.objects.filter(is_office=True).first() or School(name="Office", postcode="1800")
    w.appointment = Appointment(assistant=w.ann, pupil=w.pia, day=monday, start=time(16), end=time(17))
    save_appointment(None, w.appointment, w.office)


@cache
def routes():
    """The names of the arguments of each route, by its name."""

    def walk(patterns):
        for pattern in patterns:
            if hasattr(pattern, "url_patterns"):
                yield from walk(pattern.url_patterns)
            else:
                yield pattern.name, list(pattern.pattern.converters)

    return dict(walk(get_resolver().url_patterns))


def paths_of(w, name):
    """The route's URLs in a furnished world. The first is about the published plan, Ann and her pupil Pia."""
    curve = w.studies["curve"].pk
    usual = {
        "account_id": [w.assistant_account.pk],
        "scenario_id": [w.scenario.pk],
        "year_id": [w.scenario.pk],
        "plan_id": [w.hand_plan.pk, w.solved.pk, w.draft.pk],
        "assistant_id": [w.ann.pk],
        "pupil_id": [w.pia.pk],
        "school_id": [w.west.pk],
        "contact_id": [w.contact.pk],
        "number": [0],
        "enquiry_id": [w.enquiry.pk],
        "request_id": [ChangeRequest.objects.get().pk],
        "run_id": [w.run.pk],
        "upload_id": [w.upload.pk],
        "absence_id": [w.absence.pk],
        "catch_up_id": [w.catch_up.pk],
        "visit_id": [w.moved.pk],
        "appointment_id": [w.appointment.pk],
        "meeting_id": [w.meeting.pk],
        "class_id": [w.school_class.pk],
        "claim_id": [w.claim.pk],
        "trip_id": [w.trip.pk],
        "team_id": [w.spare_team.pk],
        "holiday_id": [w.holiday.pk],
        "rate_id": [Rate.objects.last().pk],
        "version": [w.publication.version],
        "question": list(w.studies),
        "ext": ["pdf", "xlsx"],
    }
    terms = [("diplomas", w.diploma.pk), ("levels", Level.objects.last().pk), ("needs", Need.objects.last().pk)]
    people = [("pupils", w.pia.pk), ("assistants", w.ann.pk)]
    readers = [("pupils", w.pia.pk), ("schools", w.west.pk)]
    special = {
        "calendar_feed": [(feed_token(w.assistant_account),)],
        "first_admin": [("0" * 32,)],
        **{
            name: [(kind,) for kind, _ in readers]
            for name in ("letters", "letters_pdf", "letters_told", "letters_mail")
        },
        **dict.fromkeys(("letter", "letter_pdf"), readers),
        "profile": [*readers, ("assistants", w.ann.pk)],
        "school_link": [(w.school_link.token,)],
        "password_set": [(w.password_link.token,)],
        "office_edit": [(w.office.pk,)],
        "person_erase": people,
        "person_export": people,
        "position": [("assistant", w.ann.pk), ("school", w.west.pk)],
        "qualification_add": [(kind,) for kind, _ in terms],
        "qualification_edit": terms,
        "qualification_remove": terms,
        "report_pdf": [(curve,)],
        "report_workbook": [(curve,)],
        "split": [(w.solved.pk, w.hand_plan.pk)],
        "study": [(run.pk,) for run in w.studies.values()],
        "subject_hours": [*readers, ("assistants", w.ann.pk)],
        "subject_hours_file": [("pupils", w.pia.pk, ext) for ext in usual["ext"]],
        "study_remove": [(curve,)],
    }
    arguments = special.get(name) or product(*(usual[argument] for argument in routes()[name]))
    return [reverse(name, args=values) for values in arguments]


def all_paths(w):
    return [(name, path) for name in routes() for path in paths_of(w, name)]


def _done(run):
    tasks.dispatch(run)
    run.refresh_from_db()
    assert run.status == "done", run.failure
    return run
