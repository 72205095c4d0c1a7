"""An installation's dated rows, set against what release 0.2.0 said of the same data.

It wrote each said.json and the visits.csv beside it: see `describe` in releases/0.2.0/lived-in/make.py.
"""

import json
from collections import defaultdict
from uuid import UUID, uuid5

_EVENT_IDS = UUID("6b0f3a52-8a0e-4c7d-9a55-1d3c9f4e7b21")
_DRIVEN_TO = "(status NOT IN ('cancelled', 'missed') OR cause IN ('pupil_not_there', 'school_could_not'))"


def rows_of(site, query):
    """The same from both kinds of database, with dates as text."""
    return [[str(cell) if hasattr(cell, "isoformat") else cell for cell in row] for row in site.rows(query)]


def json_of(cell):
    return json.loads(cell) if isinstance(cell, str) else cell


def clock(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}"


def visits(site, last):
    """As lines of the export."""
    codes = [
        f"(SELECT {column} FROM planning_{table} WHERE id = {table}_id)"
        for table, column in (("assistant", "code"), ("pupil", "code"), ("need", "name"), ("school", "code"))
    ]
    rows = site.rows(
        f"""SELECT day, start, "end", {", ".join(codes)}, status FROM planning_visit WHERE day <= '{last}'"""
    )
    return sorted(
        ",".join([str(day), clock(start), clock(end), *(cell or "" for cell in rest)])
        for day, start, end, *rest in rows
    )


def visits_in(folder):
    return sorted(line for line in (folder / "visits.csv").read_text().splitlines() if not line.startswith("date"))


def hours(site, last):
    """Owed, given, unconfirmed, and given to staff."""
    placed = "pupil_id, assistant_id, school_id, status, owed_minutes, minutes, period_minutes FROM planning_visit"
    unplaced = "pupil_id, NULL, school_id, 'missed', owed_hours, 0, 1 FROM planning_unplacedday"
    sums = defaultdict(lambda: [0, 0, 0, 0])
    for table in (placed, unplaced):
        for *ids, status, owed, minutes, period in site.rows(f"SELECT {table} WHERE day <= '{last}'"):
            column = 3 if ids[0] is None else 1 if status in ("given", "extra") else 2
            for key in zip(("pupil", "assistant", "school"), ids, strict=True):
                sums[key][0] += owed / period
                sums[key][column] += 0 if status in ("cancelled", "missed") else minutes / period
    return sorted([*key, *(round(each, 4) for each in own)] for key, own in sums.items() if key[1])


def drives(site, last):
    columns = "stop_rows, assistant_id, day, distance_m, transport, is_struck, has_unconfirmed"
    rows = rows_of(site, f"SELECT {columns} FROM planning_workday WHERE day <= '{last}'")
    return sorted(row for stops, *row in rows if json_of(stops))


def events(site, first, last):
    """The SEQUENCE of each, by assistant, start and id. A group has the event of its lowest member."""
    within, names, sequences = f"day BETWEEN '{first}' AND '{last}'", {}, {}
    driven = f"SELECT assistant_id, day, start, school_id, event FROM planning_visit WHERE {within} AND {_DRIVEN_TO}"
    for *stop, event in rows_of(site, f"{driven} ORDER BY pupil_id, support"):
        names.setdefault(tuple(stop), event)
    workdays = f"SELECT assistant_id, day, sequence, meeting_rows FROM planning_workday WHERE {within}"
    for id_, day, sequence, meetings in rows_of(site, workdays):
        sequences[id_, day] = sequence
        for meeting, _school, start, _end, is_attended in json_of(meetings):
            if is_attended:
                names[id_, day, start, None] = f"{day}/meeting {meeting}"
    return {
        (id_, f"{day} {clock(start)}", str(uuid5(_EVENT_IDS, f"{id_}/{name}"))): sequences[id_, day]
        for (id_, day, start, _school), name in names.items()
    }


def assert_as_said(site, folder, today, last):
    said = json.loads((folder / "said.json").read_text())
    assert visits(site, last) == visits_in(folder)
    assert hours(site, today) == sorted(said["hours"])
    assert drives(site, last) == sorted(row for row in said["km"] if row[1] <= last)
    told = {tuple(event): sequence for *event, sequence in said["events"]}
    now = events(site, min(start for _id, start, _uid in told)[:10], last)
    assert now.keys() == told.keys()
    assert [event for event, sequence in told.items() if now[event] < sequence] == []
    return said
