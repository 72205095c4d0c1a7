"""The dated visits as a CSV file, with codes for people and schools."""

import csv
from datetime import date
from typing import IO

from django.db.models import Model

from planning.agenda.queries.agenda import Agenda
from planning.formats.clock import clock
from planning.models import Assistant, Need, Pupil, Scenario, School


def write_visits(scenario: Scenario, first: date, last: date, file: IO[str]) -> None:
    """Of the dates on which one of the scenario's plans is in force. Someone who was erased has no code."""
    assistants, pupils, schools = (_cells(model, "code") for model in (Assistant, Pupil, School))
    needs = _cells(Need, "name")
    agenda, writer = Agenda(first, last), csv.writer(file, lineterminator="\n")
    writer.writerow(["date", "start", "end", "ta", "pupil", "need", "school", "status"])
    for day, version in agenda.versions.items():
        if version and version.scenario_id == scenario.pk:
            writer.writerows(
                (
                    *(day, clock(visit.start), clock(visit.end), assistants.get(visit.assistant_id)),
                    *(pupils.get(visit.pupil_id), needs.get(visit.need_id), schools.get(visit.school_id), visit.status),
                )
                for visit in agenda.visits_on(day)
            )


def _cells(model: type[Model], field: str) -> dict[int | None, str]:
    """An apostrophe keeps a spreadsheet from running a code as a formula."""
    texts = model._default_manager.values_list("pk", field)
    return {pk: "'" * text.startswith(("=", "+", "-", "@")) + text for pk, text in texts}
