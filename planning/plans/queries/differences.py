"""How the terms of one snapshot differ from another's, as codes with values and as sentences."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Any, NamedTuple, Protocol

import numpy as np
from django.utils.translation import gettext_lazy as _

from planning.formats.numbers import km
from planning.formats.snapshots import FrozenPlace
from planning.scenarios.queries.names import Names
from solver.problem import Problem


class Terms(Protocol):
    """A thawed snapshot, or a scenario's present state."""

    @property
    def problem(self) -> Problem: ...

    @property
    def places(self) -> tuple[FrozenPlace, ...]: ...


class Term(StrEnum):
    """A code starts with the kind of its subject."""

    DAY_GAP = "day_gap"
    ASSISTANT_ADDED = "assistant_added"
    ASSISTANT_GONE = "assistant_gone"
    ASSISTANT_HOURS = "assistant_hours"
    ASSISTANT_SKILLS = "assistant_skills"
    ASSISTANT_CEILING = "assistant_ceiling"
    ASSISTANT_MOVED = "assistant_moved"
    SCHOOL_MOVED = "school_moved"
    PUPIL_ADDED = "pupil_added"
    PUPIL_GONE = "pupil_gone"
    PUPIL_SCHOOL = "pupil_school"
    PUPIL_VISITS = "pupil_visits"
    PUPIL_SKILL = "pupil_skill"
    PUPIL_DAYS = "pupil_days"
    PUPIL_PIN = "pupil_pin"
    PUPIL_BARS = "pupil_bars"
    PUPIL_PRIORITY = "pupil_priority"
    DISTANCES = "distances"  # between places that have not moved


class Difference(NamedTuple):
    term: Term
    subject: str | None = None
    before: Any = None
    after: Any = None


_SENTENCES = {
    Term.DAY_GAP: _("The day gap is %(after)s instead of %(before)s."),
    Term.ASSISTANT_ADDED: _("%(name)s has joined as an assistant."),
    Term.ASSISTANT_GONE: _("%(name)s no longer takes part as an assistant."),
    Term.ASSISTANT_HOURS: _("The hours of %(name)s from Monday to Friday are %(after)s instead of %(before)s."),
    Term.ASSISTANT_SKILLS: _("%(name)s has other qualifications."),
    Term.ASSISTANT_CEILING: _("The weekly km ceiling of %(name)s is %(after)s instead of %(before)s."),
    Term.ASSISTANT_MOVED: _("The position of the home of %(name)s has changed."),
    Term.SCHOOL_MOVED: _("The position of the school %(name)s has changed."),
    Term.PUPIL_ADDED: _("%(name)s is a new pupil."),
    Term.PUPIL_GONE: _("%(name)s is no longer a pupil."),
    Term.PUPIL_SCHOOL: _("%(name)s goes to %(after)s instead of %(before)s."),
    Term.PUPIL_VISITS: _("%(name)s needs %(after)s h a week instead of %(before)s h."),
    Term.PUPIL_SKILL: _("%(name)s has another level or need."),
    Term.PUPIL_DAYS: _("%(name)s has other blocked days."),
    Term.PUPIL_PIN: _("The pin of %(name)s to an assistant has changed."),
    Term.PUPIL_BARS: _("The assistants who must never teach %(name)s have changed."),
    Term.PUPIL_PRIORITY: _("The priority of %(name)s has changed."),
    Term.DISTANCES: _("The distances between places have changed."),
}


def differences(before: Terms, after: Terms) -> list[Difference]:
    """Empty if every plan costs the same and breaks the same rules under both."""
    gaps = before.problem.min_day_gap, after.problem.min_day_gap
    return [
        *([Difference(Term.DAY_GAP, None, *gaps)] if gaps[0] != gaps[1] else []),
        *_compare(_assistants(before), _assistants(after), Term.ASSISTANT_ADDED, Term.ASSISTANT_GONE),
        *_compare(_pupils(before), _pupils(after), Term.PUPIL_ADDED, Term.PUPIL_GONE),
        *_place_differences(before, after),
    ]


def describe_difference(difference: Difference, names: Names) -> str:
    term, subject, before, after = difference
    find = {"assistant": names.assistant, "pupil": names.pupil, "school": names.school}
    return _SENTENCES[term] % {
        "name": subject and find[term.partition("_")[0]](subject),
        "before": _shown(term, before, names),
        "after": _shown(term, after, names),
    }


def _shown(term: Term, value: Any, names: Names) -> object:
    match term:
        case Term.ASSISTANT_HOURS:
            return "-".join(map(str, value))
        case Term.ASSISTANT_CEILING:
            return "–" if value is None else km(value, 0)
        case Term.PUPIL_SCHOOL:
            return names.school(value)
        case Term.PUPIL_VISITS:
            return "{} × {}".format(*value)
    return value


_Table = dict[str, dict[Term, Any]]


def _assistants(terms: Terms) -> _Table:
    return {
        assistant.id: {
            Term.ASSISTANT_HOURS: assistant.hours,
            Term.ASSISTANT_SKILLS: assistant.skills,
            Term.ASSISTANT_CEILING: assistant.max_week_m,
        }
        for assistant in terms.problem.assistants
    }


def _pupils(terms: Terms) -> _Table:
    return {
        pupil.id: {
            Term.PUPIL_SCHOOL: terms.places[pupil.school].id,
            Term.PUPIL_VISITS: (pupil.visits, pupil.hours),
            Term.PUPIL_SKILL: pupil.skill,
            Term.PUPIL_DAYS: pupil.days,
            Term.PUPIL_PIN: pupil.pinned_ta,
            Term.PUPIL_BARS: pupil.barred_tas,
            Term.PUPIL_PRIORITY: pupil.priority,
        }
        for pupil in terms.problem.pupils
    }


def _compare(before: _Table, after: _Table, added: Term, gone: Term) -> Iterator[Difference]:
    yield from (Difference(added, id_) for id_ in after if id_ not in before)
    yield from (Difference(gone, id_) for id_ in before if id_ not in after)
    for id_, new in after.items():
        if (old := before.get(id_, new)) != new:
            yield from (Difference(term, id_, old[term], new[term]) for term in new if old[term] != new[term])


def _place_differences(before: Terms, after: Terms) -> Iterator[Difference]:
    old_rows = {(place.kind, place.id): row for row, place in enumerate(before.places)}
    unmoved = []
    for row, place in enumerate(after.places):
        if (old_row := old_rows.get((place.kind, place.id))) is None:
            continue
        if (old := before.places[old_row]) == place:
            unmoved.append((old_row, row))
        else:
            yield Difference(Term(f"{place.kind}_moved"), str(place.id), (old.lat, old.lon), (place.lat, place.lon))
    old_index, new_index = np.array(unmoved, dtype=int).reshape(-1, 2).T
    if not np.array_equal(
        before.problem.distances_m[old_index][:, old_index], after.problem.distances_m[new_index][:, new_index]
    ):
        yield Difference(Term.DISTANCES)
