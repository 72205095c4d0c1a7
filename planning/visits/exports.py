"""The dated visits and km as CSV files, with codes for people and schools. Someone who was erased has no code."""

import csv
from datetime import date
from typing import IO

from django.db.models import Model

from planning.formats.clock import clock
from planning.models import Assistant, Need, Pupil, School, Visit, Workday


def write_visits(first: date, last: date, file: IO[str]) -> None:
    assistants, pupils, schools = (_cells(model, "code") for model in (Assistant, Pupil, School))
    needs, writer = _cells(Need, "name"), csv.writer(file, lineterminator="\n")
    writer.writerow(["date", "start", "end", "ta", "pupil", "need", "school", "status"])
    visits = Visit.objects.filter(day__range=(first, last)).order_by(
        "day", "start", "assistant_id", "pupil_id", "support"
    )
    rows = visits.values_list("day", "start", "end", "assistant", "pupil", "need", "school", "status")
    writer.writerows(
        (
            day,
            clock(start),
            clock(end),
            assistants.get(assistant),
            pupils.get(pupil),
            needs.get(need),
            schools.get(school),
            status,
        )
        for day, start, end, assistant, pupil, need, school, status in rows.iterator()
    )


def write_km(first: date, last: date, file: IO[str]) -> None:
    """A row for each assistant and day on which she travels."""
    assistants, writer = _cells(Assistant, "code"), csv.writer(file, lineterminator="\n")
    writer.writerow(["date", "ta", "transport", "metres", "source"])
    driven = Workday.objects.filter(day__range=(first, last), is_struck=False).exclude(source="")
    rows = driven.order_by("day", "assistant_id").values_list("day", "assistant", "transport", "distance_m", "source")
    writer.writerows((day, assistants.get(assistant), *rest) for day, assistant, *rest in rows.iterator())


def _cells(model: type[Model], field: str) -> dict[int | None, str]:
    """An apostrophe keeps a spreadsheet from running a code as a formula."""
    texts = model._default_manager.values_list("pk", field)
    return {pk: "'" * text.startswith(("=", "+", "-", "@")) + text for pk, text in texts}
