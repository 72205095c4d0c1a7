"""Asking a route of the furnished site, and leaving the site as it was."""

import re
from copy import deepcopy

from django.db import connection, transaction
from django.utils import timezone

from planning.visits.facts import monday_of

_WRITE = re.compile(r'(?:INSERT (?:OR \w+ )?INTO|UPDATE|DELETE FROM) "(\w+)"')


def ask(client, method, path, **options):
    """The answer, with the tables that it wrote to in `written`. All is rolled back."""
    written, cookies = set(), deepcopy(client.cookies)

    def note(execute, sql, *arguments):
        written.update(_WRITE.findall(sql))
        return execute(sql, *arguments)

    with transaction.atomic(), connection.execute_wrapper(note):
        answer = getattr(client, method.lower())(path, **options)
        transaction.set_rollback(True)
    client.cookies = cookies
    answer.written = written - {"django_session", "planning_sentform"}
    return answer


def request_for(w, route, method):
    """What the route needs besides its path. Without it, the answer would be 400."""
    today = timezone.localdate()
    needs = {"plan_map_frame": {"assistant": w.ann.pk}, "strike_day": {"strike": "2026-11-09"}}
    if method == "POST":
        place = f"{w.pia.pk}-{w.ann.pk}-03"
        needs |= {
            "absence_decide": {"visit": f"{w.absence.first_day} {w.pia.pk}/1", "choice": "cancel"},
            "catch_up_add": {"support": w.pia.pk, "minutes": 50, "choice": f"{w.ann.pk} {today} 510"},
            "move_settle": {"act": "decline"},
            "timetable": {"action": "take_out", "pupil": w.pia.pk, "revision": "older"},
            "place_new_pupil": {"revision": "older", "placements": place},
        }
    else:
        # Without a date the page is today's, and Ann has no visits on most days.
        needs["register_day"] = {"date": monday_of(today)}
    return {"data": needs[route]} if route in needs else {}
