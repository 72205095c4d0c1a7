"""What a planner does on the timetable's pages."""

from datetime import date, datetime
from uuid import uuid4
from zoneinfo import ZoneInfo

from django.urls import reverse

from planning.formats.clock import clock, parse_clock
from planning.models import Scenario, Team, User
from planning.plans.services import store_hand_plan
from planning.timetable.changes import Desk
from planning.timetable.problems import problems_of
from planning.visits.slots import weeks_on
from solver.plan import Route, Stop
from tests.conftest import _client_of
from tests.pages import open_form
from tests.world import PASSWORD, put_in_force, with_clock

NOW = datetime(2026, 11, 12, 10, tzinfo=ZoneInfo("Europe/Brussels"))  # a Thursday
MONDAY, FEBRUARY = date(2026, 11, 16), date(2027, 2, 1)


def at(assistant, day, *visits):
    stops = (Stop(str(pupil.pk), parse_clock(start) * 60, *week) for pupil, start, *week in visits)
    return Route.of(str(assistant.pk), day, stops)


def timed_routes(w):
    return [
        at(w.ann, 0, (w.pia, "08:30"), (w.rosa, "13:00")),
        at(w.ann, 3, (w.pia, "08:30")),
        at(w.bart, 1, (w.quinten, "08:30"), (w.sam, "13:00")),
    ]


def start_year(w):
    w.hand_plan = store_hand_plan(None, with_clock(w).scenario, timed_routes(w))
    put_in_force(w.hand_plan, date(2026, 11, 2))
    return w


def data_changed():
    """What the services do after a write, for a test that writes rows itself."""
    Scenario.objects.update(revision=uuid4())


def in_teams(w):
    """Clients of two limited planners. West has Ann and the west school."""
    clients = []
    for name, rows in (("West", (w.ann, w.west)), ("East", (w.bart, w.east))):
        team = Team.objects.create(name=name)
        for row in rows:
            row.team = team
            row.save()
        user = User.objects.create_user(name, PASSWORD, role="planner", is_limited=True)
        user.teams.add(team)
        clients.append(_client_of(user))
    data_changed()
    return clients


def user_of(client):
    return User.objects.get(pk=client.session["_auth_user_id"])


def desk(client, w, day=None):
    return Desk(user_of(client), w.scenario, day)


def send(client, w, action, day=None, **fields):
    """An edit on the board. Returns its report and its warnings."""
    seen = desk(client, w, day)
    data = {"action": action, "revision": seen.revision, "date": seen.day, "day": "1"} | fields
    answer = client.post(reverse("timetable", args=[w.scenario.pk]), data)
    return [answer.context.get("report"), *answer.context["warnings"]]


def held(client, w, pupil, day=None):
    """The fields that name his first visit."""
    timetable = desk(client, w, day).layout.timetable
    for assistant, weekday, stop in timetable.visits(str(pupil.pk)):
        return {"pupil": pupil.pk, "spot": f"{assistant}-{weekday}-{timetable.weeks[assistant][weekday].index(stop)}"}
    return {"pupil": pupil.pk}


def move(client, w, pupil, assistant, weekday, start, day=None, **fields):
    aim = {"target": f"{assistant.pk}-{weekday}", "start": start}
    return send(client, w, "drop", day, **held(client, w, pupil, day), **aim, **fields)


def preview(client, w, day=None):
    return client.get(reverse("publish", args=[w.scenario.pk]), {"starts_on": day} if day else {})


def concerns(client, w, day=None):
    return preview(client, w, day).context["proposal"].concerns


def publish(client, w, day=None, accept=()):
    """Returns whether it was published."""
    form = open_form(client, reverse("publish", args=[w.scenario.pk], query={"starts_on": day} if day else {}))
    return form.send(accept=list(accept)).url.startswith("/published/")


def take(client, plan):
    return open_form(client, reverse("take_plan", args=[plan.pk])).send()


def words(week):
    return [(visit.assistant_id, visit.weekday, clock(visit.start)) for visit in week]


def live(w, pupil, day=MONDAY):
    return words(weeks_on(w.scenario, day).get(str(pupil.pk), ()))


def problems(w, user=None):
    return [one.sentence for one in problems_of(user, w.scenario)]
