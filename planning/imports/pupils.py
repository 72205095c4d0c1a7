"""Pupils, their enrolments and their supports."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import count
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from planning.formats.clock import merged
from planning.formats.sheets import values
from planning.formats.sheets.text import code_key, name_key
from planning.formats.text import fold, is_same_name, name_parts
from planning.imports.assistants import assistants_of_pupils
from planning.imports.fields import name_in, said_in, take_name, take_said
from planning.imports.findings import slot_of
from planning.imports.hand_plans import PlanVisit, SupportKey, VisitsBySupport, note_second_assistant, supports_by_pupil
from planning.imports.lists import UNSPECIFIED
from planning.imports.merging import Merge, RowClaim, differences, owner_of, pair_up
from planning.imports.rows import Row
from planning.imports.schools import schools_of_pupils
from planning.imports.store import Entry
from planning.imports.supports import DayMark, days_in, take_pattern
from planning.imports.tables import WAITING
from planning.models import Enrolment, Level, Need, Pupil, PupilTerms
from planning.scenarios.queries import free_numbers


@dataclass
class PupilRow:
    """A row, with what it says of the enrolment and of one support."""

    row: Row
    assistant: str
    days: dict[int, DayMark]
    enrolment: dict[str, Any]
    support: dict[str, Any]


def read_pupils(
    rows: Sequence[Row], merge: Merge, has_schools: bool, has_assistants: bool
) -> dict[SupportKey, list[PupilRow]]:
    """Returns the rows of each support. Its hours are settled later, once her timetables are read."""
    schools, assistants = schools_of_pupils(rows, merge, has_schools), assistants_of_pupils(rows, merge, has_assistants)
    triples = zip(rows, schools, assistants, strict=True)
    lines = [line for row, school, assistant in triples for line in _read_row(row, school, assistant, merge)]
    children, store = _children(lines), merge.store
    stored = supports_by_pupil(store)

    def claim(child: list[list[PupilRow]]) -> RowClaim:
        first = child[0][0]

        def is_there(pupil: Entry) -> bool:
            enrolment = store[Enrolment].get(pupil.key)
            return not enrolment or first.enrolment.get("school") in (
                None,
                enrolment["school"],
                enrolment["next_school"],
            )

        return RowClaim(first.row, name_in(first.row), is_there, first.enrolment | first.support)

    claims, found = list(map(claim, children)), dict[SupportKey, list[PupilRow]]()
    free = (
        {store.keys_by_pk[Pupil][pk]: number for pk, number in free_numbers(store.scenario).items()}
        if store.scenario
        else {}
    )
    for child, one, pupil in zip(children, claims, merge.identify(Pupil, claims), strict=True):
        row, question = one.row, _("“%(value)s” was taken out here, and is still in the file. Is the row still meant?")
        was_taken_out = pupil.key not in store[Enrolment] and "school" in merge.before[owner_of(pupil)]
        if was_taken_out and not row.findings.ask_if_meant(
            [pupil.key], question % {"value": pupil["name"]}, row.spot(), False
        ):
            merge.left_out.add(pupil.key)
            continue
        _take_person(pupil, one, merge)
        enrolment = store.add(Enrolment, pupil=pupil.key)
        said = _enrolment_in([some[0] for some in child])
        if not (enrolment["level"] or "level" in said):
            said["level"] = _unspecified(row, Level, merge)
        take_said(enrolment, row, said, merge, said.get("school") or enrolment["school"])
        merge.check(enrolment, row)
        found |= _take_supports(pupil, child, stored[pupil.key], free.get(pupil.key, 0), merge)
    merge.forget_directories()
    return found


def _read_row(row: Row, school: str, assistant: str, merge: Merge) -> list[PupilRow]:
    """One for each of its needs, if she says that each is a support."""
    is_lenient = merge.may_assume or row.is_waiting
    enrolment = {"school": school} if school else {}
    enrolment |= said_in(
        row, Enrolment, merge, school, skip=("school", *["level"] * (is_lenient and not row.text("level")))
    )
    support = said_in(row, PupilTerms, merge, skip=("need", "visits", "hours"))
    if support.get("waiting_since") and not row.is_waiting and not _is_waiting_column(row):
        del support["waiting_since"]
    spot = row.spot("need")
    needs = (row.read if is_lenient else row.require)("need", partial(merge.lists[Need].find_each, spot=spot), [])
    if needs[1:]:
        choices = {
            "first": _("One support, for the first need"),
            "each": _("A support for each need, each with these hours"),
        }
        question = _("Some pupils have several needs in one cell, such as “%(value)s”. What do they get?") % {
            "value": row.text("need")
        }
        needs = (
            needs
            if row.findings.ask(slot_of("several_needs", row.headings["need"].name), question, spot, choices) == "each"
            else needs[:1]
        )
    if support.get("pinned_assistant") in support.get("barred_assistants", ()):
        row.refuse(
            "barred_assistants", _("“%(value)s” is both pinned and barred.") % {"value": support["pinned_assistant"]}
        )
    days = days_in(row, merge, school)
    return [
        PupilRow(row, assistant, days, enrolment, support | ({"need": need} if need else {})) for need in needs or [""]
    ]


def _is_waiting_column(row: Row) -> bool:
    """Outside a waiting list, a title such as "referred on" may as well be about pupils who have started."""
    title, choices = row.headings["waiting_since"].title, {"yes": _("Yes"), "no": _("No")}
    if WAITING.search(title):
        return True
    question = _("Are the pupils with a date under “%(value)s” still waiting?") % {"value": title}
    return row.findings.ask(slot_of("waiting", fold(title)), question, row.spot("waiting_since"), choices) == "yes"


def _children(lines: Sequence[PupilRow]) -> list[list[list[PupilRow]]]:
    """For each pupil, the rows of each of his supports."""
    children: list[dict[Hashable, list[PupilRow]]] = []
    earlier: dict[Hashable, dict[Hashable, list[PupilRow]]] = {}
    for line in lines:
        row, name = line.row, name_key(name_in(line.row))
        who = code_key(row.text("code")) or (name, line.enrolment.get("school"))
        support = tuple(line.support.get(key) for key in ("need", "starts_on", "ends_on"))
        child = earlier.get(who, {})
        if child and not _is_same_child(line, [one for some in child.values() for one in some], support in child):
            child = {}
        if not child:
            children.append(child)
            earlier[who] = child
        child.setdefault(support, []).append(line)
    return [list(child.values()) for child in children]


def _is_same_child(line: PupilRow, above: Sequence[PupilRow], is_same_support: bool) -> bool:
    """For rows with one code, or with one name at one school. Rows with other days are further visits."""
    row, first = line.row, above[0].row
    has_other_days = bool(line.days) and all(one.days and one.days.keys().isdisjoint(line.days) for one in above)
    if row.is_continued or row is above[-1].row:
        return True
    if row.text("code"):
        return name_key(name_in(row)) in ("", name_key(name_in(first))) and (not is_same_support or bool(line.days))
    if not name_in(row):
        return False
    classes = {fold(one.text("class_name")) for one in (row, first)} - {""}
    likely = False if len(classes) > 1 else True if has_other_days else None
    question = _("“%(value)s” is also in row %(first)s, at the same school. Is it the same pupil?")
    return row.ask_if_same(
        (name_key(name_in(row)), fold(row.text("school"))),
        question % {"value": name_in(row), "first": first.number},
        likely,
    )


def _take_person(pupil: Entry, claim: RowClaim, merge: Merge) -> None:
    """The parts of his name are those of the row, else the stored ones for as long as they make up the name."""
    row, first, last = claim.row, claim.row.text("first_name"), claim.row.text("last_name")
    if first and last and row.text("name") and not is_same_name(row.text("name"), f"{first} {last}"):
        row.note(
            _("The name, the first name and the surname do not agree. “%(value)s” is used.") % {"value": claim.name},
            "name",
        )
    parts = name_parts(claim.name, first, last)
    first, last = parts if all(parts) else name_parts(claim.name, pupil["first_name"], pupil["last_name"])
    take_name(pupil, claim, merge, first_name=first, last_name=last)
    merge.take_each(pupil, row, said_in(row, Pupil, merge, skip=("name", "first_name", "last_name")))


def _enrolment_in(supports: Sequence[PupilRow]) -> dict[str, Any]:
    """Blocked days and times add up. For the rest, the earliest support that says something decides.

    A support at another school that starts after the earlier ones have ended is a change of school.
    """
    first, *others = sorted(supports, key=lambda line: line.support.get("starts_on") or date.min)
    said, last_day = dict(first.enrolment), first.support.get("ends_on") or date.max
    for line in others:
        given, starts_on = dict(line.enrolment), line.support.get("starts_on") or date.min
        if given.get("school") != said.get("school") and not said.get("next_school") and last_day < starts_on:
            said |= {"next_school": given.get("school"), "moves_on": starts_on}
        if given.get("school") == said.get("next_school") and (said.get("moves_on") or date.max) <= starts_on:
            del given["school"]
        for name, value in given.items():
            if name in ("blocked_days", "not_during"):
                both = [*said.get(name, ()), *value]
                said[name] = merged(both) if name == "not_during" else sorted(set(both))
            elif not said.get(name):
                said[name] = value
            elif value and value != said[name]:
                message = _("A pupil has one value here for all his supports. That of row %(first)s is used.")
                line.row.note(message % {"first": first.row.number}, name)
        last_day = max(last_day, line.support.get("ends_on") or date.max)
    return said


def _take_supports(
    pupil: Entry, child: list[list[PupilRow]], stored: list[Entry], free: int, merge: Merge
) -> dict[SupportKey, list[PupilRow]]:
    """Each is the stored support that it changes least, or else a new one."""

    def cost(at: int, support: Entry) -> tuple[bool, bool, int]:
        said = child[at][0].support
        return said.get("need") != support["need"], not merge.was_said(support, "need"), differences(said, support)

    by_key = {one.key: one for one in stored}
    paired = pair_up(range(len(child)), [*by_key], lambda at, key: cost(at, by_key[key]))
    numbers, found = count(free), {}
    for at, lines in enumerate(child):
        row, said = lines[0].row, dict(lines[0].support)
        support = by_key.get(paired.get(at)) or merge.store.add(
            PupilTerms, pupil=pupil.key, number=next(numbers), enrolment=pupil.key
        )
        if row.is_waiting and not said.get("waiting_since"):
            said["waiting_since"] = support["waiting_since"] or timezone.localdate()
            merge.take(support, row, {"waiting_since": said.pop("waiting_since")}, said="waiting")
        elif row.has("school") and merge.was_said(support, "waiting_since"):
            said.setdefault("waiting_since", None)
        merge.take_each(support, row, said)
        support["need"] = support["need"] or _unspecified(row, Need, merge)
        for one in (support, *(() if row.has("need") else stored)):
            one.spot = one.spot or row.spot()
        for line in lines:
            merge.is_about(line.row, pupil)
        found[support.key] = lines
    return found


def _unspecified(row: Row, model: Any, merge: Merge) -> str:
    key = model._meta.model_name
    if key not in row.refused:
        no_level = _("No level is given, so it is “unspecified”, which rules no assistant out.")
        no_need = _("No need is given, so it is “unspecified”, which rules no assistant out.")
        row.note(no_level if model is Level else no_need, key, is_assumption=True)
    return merge.lists[model].add(UNSPECIFIED, row.spot())


def settle_supports(
    listed: dict[SupportKey, list[PupilRow]],
    timetabled: VisitsBySupport,
    groups: Sequence[set[SupportKey]],
    merge: Merge,
) -> VisitsBySupport:
    """Takes each support's hours and group, and returns the visits that the list and the timetables give."""
    said = dict(timetabled)
    for key, lines in listed.items():
        support, rows = merge.store[PupilTerms][key], [line.row for line in lines]
        marked = [
            PlanVisit(line.assistant, day, key, start, None, hours)
            for line in lines
            for day, (start, hours) in line.days.items()
        ]
        visits = timetabled.get(key) or marked
        lengths = take_pattern(support, rows, visits, [len(line.days) for line in lines], merge)
        merge.check(support, rows[0])
        if len(lengths) == len(visits):
            visits = [visit._replace(hours=hours) for visit, hours in zip(visits, lengths, strict=True)]
        assistants = [*dict.fromkeys(line.assistant for line in lines if line.assistant)]
        if timetabled.get(key) and assistants and {visit.assistant for visit in visits}.isdisjoint(assistants):
            rows[0].note(_("The timetables give this pupil another assistant, and that one is used."), "assistant")
        if assistants[1:] and not visits:
            note_second_assistant(rows[-1], rows[0])
        if timetabled.get(key) or rows[0].has("assistant"):
            said[key] = [visit for visit in visits if visit.assistant] or [
                PlanVisit(one, None, key) for one in assistants[:1]
            ]
    _take_groups(listed, groups, merge)
    return said


def _take_groups(listed: dict[SupportKey, list[PupilRow]], groups: Sequence[set[SupportKey]], merge: Merge) -> None:
    """Pupils who name each other, or share a cell of a timetable, get a group. Its name is a code, never a name."""
    supports, by_pupil, pupils = merge.store[PupilTerms], supports_by_pupil(merge.store), merge.directory(Pupil)

    def partners(text: str, own: SupportKey) -> set[SupportKey]:
        def is_at_his_school(code: str) -> bool:
            return len({merge.store[Enrolment][one]["school"] for one in (code, own[0]) if by_pupil[one]}) == 1

        codes = [pupils.find(name, is_at_his_school) for name in values.items(text, pupils.knows)]
        return {own, *(by_pupil[code][0].key for code in codes if by_pupil[code])}

    named = [listed[key][0].row.optional("together_with", partial(partners, own=key), set()) for key in listed]
    together: dict[SupportKey, set[SupportKey]] = defaultdict(set)
    for group in (*groups, *named):
        together.update(dict.fromkeys(group := group.union(*(together[key] for key in group)), group))
    for key, (line, *_others) in listed.items():
        members = sorted(together[key])
        if not line.support.get("group") and (members or merge.was_said(supports[key], "together")):
            name = min({supports[one]["group"] for one in members} - {""} or {one[0] for one in members} or {""})
            merge.take(supports[key], line.row, {"group": name}, said=members, what="together")
