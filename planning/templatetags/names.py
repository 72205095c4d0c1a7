"""From an id to its row, as in `{{ visit.pupil_id|pupil:names }}`."""

from django import template

from planning.scenarios.queries.names import Names

register = template.Library()

for _kind in ("assistant", "pupil", "school", "meeting", "contacts", "enrolment"):
    register.filter(_kind, lambda id_, names, kind=_kind: getattr(Names, kind)(names, id_))
