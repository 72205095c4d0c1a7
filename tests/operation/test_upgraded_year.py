"""An upgraded year has the visits, hours, km and calendar events that its release gave it."""

import gzip
import os
from collections import defaultdict
from datetime import UTC, date, datetime
from decimal import ROUND_HALF_UP, Decimal
from types import SimpleNamespace

import pytest

from planning.migrations._years import assign_years, periods_of
from tests.operation.dated_rows import assert_as_said, json_of, rows_of, visits, visits_in
from tests.operation.make_fixtures import RELEASES

LIVED_IN = RELEASES / "0.2.0" / "lived-in"
TODAY, LAST = "2026-01-21", "2026-03-31"


def set_clock(site, day):
    """For every command that the site runs."""
    code = f"import time_machine; time_machine.travel('{day}T10:00+01:00').start()"
    (site.folder / "sitecustomize.py").write_text(code)
    site.environment["PYTHONPATH"] = os.pathsep.join([str(site.folder), site.environment.get("PYTHONPATH", "")])


def put_database(site, folder):
    site.data.mkdir()
    (site.data / "taarp.sqlite3").write_bytes(gzip.decompress((folder / "taarp.sqlite3.gz").read_bytes()))


@pytest.mark.parametrize("kept", ["database on sqlite", "backup on postgres"])
def test_a_lived_in_year_is_as_it_was(site, kept, request):
    if "sqlite" in kept:
        put_database(site, LIVED_IN)
        set_clock(site, TODAY)
    else:
        site.migrated(request.getfixturevalue("postgres"))
        set_clock(site, TODAY)
        site.succeeds("restore", LIVED_IN / "backup.zip")
    site.succeeds("export", "--scenario", "2025-26", "--visits", "visits.csv", "--from", "2025-12-10", "--to", LAST)
    assert visits_in(site.folder) == [line for line in visits_in(LIVED_IN) if line >= "2025-12-10"]
    said = assert_as_said(site, LIVED_IN, TODAY, LAST)

    # The future has been reconciled, which changed none of the above, and the past has not.
    assert site.rows(f"SELECT DISTINCT day >= '{TODAY}', events_digest != '' FROM planning_workday ORDER BY 1") == [
        (False, False),
        (True, True),
    ]
    assert_no_correction(site, said["claims"])
    assert_one_year_with_its_history(site)
    assert_agreed_starts(site)
    assert_links(site)


def assert_no_correction(site, claims):
    rates, paid = {"car": Decimal("0.4449"), "bike": Decimal("0.35")}, defaultdict(lambda: [0, 0])
    october = "day BETWEEN '2025-10-01' AND '2025-10-31' AND NOT is_struck GROUP BY 1, 2"
    for id_, means, metres in site.rows(
        f"SELECT assistant_id, transport, sum(distance_m) FROM planning_workday WHERE {october}"
    ):
        paid[id_][0] += metres
        paid[id_][1] += (rates[means] * metres / 10).quantize(1, ROUND_HALF_UP)
    assert sorted(claims) == [[id_, "2025-10-01", *paid[id_]] for id_ in (1, 2, 3, 4, 5)]


def assert_one_year_with_its_history(site):
    """The what-if that was published in December is the year, and its history adds up to its slots."""
    years = rows_of(site, "SELECT name, starts_on, ends_on FROM planning_scenario WHERE starts_on IS NOT NULL")
    assert years == [["2025-26", "2025-09-01", "2026-03-31"]]
    assert site.rows("SELECT DISTINCT year_id, user_id FROM planning_publication") == [(2, 1)]
    weeks = {}
    # Version 3 was overruled before it started.
    for row in site.rows('SELECT "before", "after" FROM planning_publication WHERE version != 3 ORDER BY version'):
        before, after = map(json_of, row)
        assert before == {id_: weeks.get(id_, []) for id_ in after}
        weeks |= after
    columns = 'pupil_id, support, weekday, start, "end", minutes, week, assistant_id, school_id'
    slots = site.rows(f"SELECT {columns} FROM planning_slot WHERE last_day = '9999-12-31'")
    assert sorted([f"{pupil}.{number}".removesuffix(".0"), *rest] for pupil, number, *rest in slots) == sorted(
        [id_, *visit[:7]] for id_, week in weeks.items() for visit in week
    )


def assert_agreed_starts(site):
    """One was published, for the group of pupils 9 and 10. The other was noted in the newest draft alone."""
    draft, published = (
        {(int(id_), int(day), start) for id_, days in json_of(starts).items() for day, start in days.items()}
        for (starts,) in site.rows("SELECT fixed_starts FROM planning_plan WHERE is_listed ORDER BY id DESC LIMIT 2")
    )
    assert (draft - published, published) == ({(15, 3, "08:30")}, {(9, 1, "08:30")})
    for table, when in (("slot", "last_day"), ("visit", "day")):
        rows = site.rows(f"SELECT pupil_id, start FROM planning_{table} WHERE is_agreed AND {when} > '2026-03-01'")
        assert set(rows) == {(9, 510), (10, 510), (15, 510)}


def assert_links(site):
    """Cover has its slot, a catch-up the visit that it makes up for, and only the erased pupil has no need."""
    kinds = "SELECT DISTINCT kind, slot_id IS NOT NULL, assistant_id != own_assistant_id FROM planning_visit"
    assert set(site.rows(f"{kinds} WHERE day > '{TODAY}' AND kind != 'catch_up'")) == {
        ("regular", True, False),
        ("cover", True, True),
    }
    missed = (
        "SELECT m.pupil_id = c.pupil_id FROM planning_visit c LEFT JOIN planning_visit m ON m.id = c.makes_up_for_id"
    )
    assert set(site.rows(f"{missed} WHERE c.kind = 'catch_up' AND c.day > '2025-12-10'")) == {(True,)}
    assert site.rows("SELECT DISTINCT pupil_id FROM planning_visit WHERE need_id IS NULL AND pupil_id > 0") == [(8,)]


def test_the_future_follows_todays_data_and_the_past_does_not(site):
    """P12 was taken out of the year after the last publication. Django's own `migrate` does the upgrade."""
    put_database(site, LIVED_IN)
    set_clock(site, TODAY)
    site.rows("DELETE FROM planning_pupilterms WHERE pupil_id = (SELECT id FROM planning_pupil WHERE code = 'P12')")
    site.succeeds("migrate")
    site.succeeds("shell", "-c", "pass")
    now, then = visits(site, LAST), visits_in(LIVED_IN)
    gone = [line for line in then if ",P12," in line and line > f"{TODAY},10:01"]
    assert len(gone) > 5
    assert [line for line in then if line not in now] == gone
    # Cover and catch-ups were set by a person, so they stay for a planner to see.
    assert all(",P12," in line and line.endswith("cancelled") for line in now if line not in then)


def years_after_upgrade(dates, versions):
    """`dates` are each scenario's first and last day; a version is its scenario and its first day."""
    days, published_at = date.fromisoformat, datetime(2025, 8, 25, tzinfo=UTC)
    scenarios = {
        name: SimpleNamespace(pk=name, starts_on=first and days(first), ends_on=days(last))
        for name, (first, last) in dates.items()
    }
    publications = [
        SimpleNamespace(
            version=at, starts_on=days(day), plan=SimpleNamespace(scenario_id=name), published_at=published_at
        )
        for at, (name, day) in enumerate(versions, start=1)
    ]
    years = assign_years(periods_of(publications, scenarios), scenarios, days(TODAY))
    return [
        f"{row.pk} {row.starts_on} {row.ends_on} {[period.version for period in years.get(row.pk, ())]}"
        for row in scenarios.values()
        if row.starts_on
    ]


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ([("what-if", "2025-11-03")], ["what-if 2025-09-01 2026-06-30 [1, 2]"]),
        ([("what-if", "2025-11-03"), ("this", "2025-12-01")], ["this 2025-09-01 2026-06-30 [1, 2, 3]"]),
        ([("what-if", "2026-03-02")], ["this 2025-09-01 2026-03-01 [1]", "what-if 2026-03-02 2026-06-30 [2]"]),
        ([("what-if", "2026-03-02"), ("this", "2026-04-20")], ["this 2025-09-01 2026-06-30 [1, 2, 3]"]),
        ([("what-if", "2026-03-02"), ("this", "2026-02-02")], ["this 2025-09-01 2026-06-30 [1, 3]"]),
        ([("next", "2026-09-07")], ["this 2025-09-01 2026-06-30 [1]", "next 2026-09-01 2027-06-30 [2]"]),
        ([("next", "2026-06-22")], ["this 2025-09-01 2026-06-21 [1]", "next 2026-06-22 2027-06-30 [2]"]),
        (
            [("next", "2026-09-01"), ("this", "2026-02-02")],
            ["this 2025-09-01 2026-06-30 [1, 3]", "next 2026-09-01 2027-06-30 []"],
        ),
        ([("this", "0026-01-05")], ["this 2023-08-24 2026-06-30 [2]"]),
    ],
)
def test_the_year_is_the_scenario_whose_plan_is_in_force(later, expected):
    dates = {
        "this": ("2025-09-01", "2026-06-30"),
        "what-if": (None, "2026-06-30"),
        "next": ("2026-09-01", "2027-06-30"),
    }
    versions = [("this", "2025-09-01"), *later]
    assert years_after_upgrade({name: dates[name] for name in dates if name in dict(versions)}, versions) == expected
