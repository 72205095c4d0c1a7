"""How the terms of one snapshot differ from another's, and whether a plan's terms are still today's."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from django.core.exceptions import ValidationError
from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from planning.formats.numbers import km, periods, week_pattern
from planning.formats.snapshots import pupil_pk_of
from planning.models import Plan
from planning.plans.queries import day_asked_of
from planning.scenarios.names import Names
from planning.scenarios.snapshots import Frozen, present_of, thaw
from solver.problem import Matrix, SolverPupil


class Term(TextChoices):
    """What can differ, with its sentence. A code starts with the kind of its subject."""

    DAY_GAP = "day_gap", _("The day gap is %(after)s instead of %(before)s.")
    CLOCK_ON = "clock_on", _("Plans now use the clock.")
    CLOCK_OFF = "clock_off", _("Plans now count hours alone.")
    MEETINGS = "meetings", _("The meetings have changed.")
    DRIVING_TIMES = "driving_times", _("The driving times between places have changed.")
    ASSISTANT_TIMES = "assistant_times", _("%(name)s has other working times or another lunch break.")
    ASSISTANT_TRANSPORT = "assistant_transport", _("%(name)s has other transport.")
    PUPIL_TIMES = "pupil_times", _("%(name)s is free at other times.")
    PUPIL_WEEKS = "pupil_weeks", _("%(name)s has changed between every week and every other week.")
    PUPIL_GROUP = "pupil_group", _("The group of %(name)s has changed.")
    ASSISTANT_ADDED = "assistant_added", _("%(name)s has joined as an assistant.")
    ASSISTANT_GONE = "assistant_gone", _("%(name)s no longer takes part as an assistant.")
    ASSISTANT_HOURS = (
        "assistant_hours",
        _("The hours of %(name)s from Monday to Friday are %(after)s instead of %(before)s."),
    )
    ASSISTANT_WEEK = "assistant_week", _("The teaching hours a week of %(name)s are %(after)s instead of %(before)s.")
    ASSISTANT_SKILLS = "assistant_skills", _("%(name)s has other qualifications.")
    ASSISTANT_CEILING = "assistant_ceiling", _("The weekly km ceiling of %(name)s is %(after)s instead of %(before)s.")
    ASSISTANT_MOVED = "assistant_moved", _("The position of the home of %(name)s has changed.")
    SCHOOL_MOVED = "school_moved", _("The position of the school %(name)s has changed.")
    TEAMS_CROSSED = "teams_crossed", _("Assistants may now visit the schools of other teams.")
    TEAMS_KEPT = "teams_kept", _("Plans now stay within teams.")
    ASSISTANT_TEAM = "assistant_team", _("The team of %(name)s has changed.")
    SCHOOL_TEAM = "school_team", _("The team of %(name)s has changed.")
    PUPIL_ADDED = "pupil_added", _("%(name)s is a new pupil.")
    PUPIL_GONE = "pupil_gone", _("%(name)s is no longer a pupil.")
    PUPIL_SCHOOL = "pupil_school", _("%(name)s goes to %(after)s instead of %(before)s.")
    PUPIL_VISITS = "pupil_visits", _("%(name)s needs %(after)s h a week instead of %(before)s h.")
    PUPIL_SKILL = "pupil_skill", _("%(name)s has another level or need.")
    PUPIL_DAYS = "pupil_days", _("%(name)s has other blocked days.")
    PUPIL_PIN = "pupil_pin", _("The fixed assistant of %(name)s has changed.")
    PUPIL_BARS = "pupil_bars", _("The assistants who must never teach %(name)s have changed.")
    PUPIL_PRIORITY = "pupil_priority", _("The priority of %(name)s has changed.")
    DISTANCES = "distances", _("The distances between places have changed.")


class Difference(NamedTuple):
    term: Term
    subject: str | None = None
    before: Any = None
    after: Any = None


def differences(before: Frozen, after: Frozen) -> list[Difference]:
    """The list is empty if every plan costs the same and breaks the same rules under both."""
    gaps = before.problem.min_day_gap, after.problem.min_day_gap
    old, new = _pupils(before), _pupils(after)
    # Joining or leaving a group does not make a pupil new or gone.
    in_old, in_new = (
        {member.id for members in terms.groups.values() for member in members} for terms in (before, after)
    )
    regrouped = {Term.PUPIL_ADDED: in_old, Term.PUPIL_GONE: in_new}
    pupils = (
        one._replace(term=Term.PUPIL_GROUP) if one.subject in regrouped.get(one.term, ()) else one
        for one in _compare(old, new, Term.PUPIL_ADDED, Term.PUPIL_GONE)
    )
    return [
        *([Difference(Term.DAY_GAP, None, *gaps)] if gaps[0] != gaps[1] else []),
        *_clock_differences(before, after),
        *_compare(_assistants(before), _assistants(after), Term.ASSISTANT_ADDED, Term.ASSISTANT_GONE),
        *pupils,
        *_team_differences(before, after),
        *_place_differences(before, after),
    ]


def describe_differences(found: Iterable[Difference], names: Names) -> list[str]:
    """The pupils whom a limited planner does not see are only counted."""
    sentences, hidden = [], set()
    for one in found:
        if one.term.startswith("pupil_") and one.subject and names.hides(one.subject):
            hidden.add(pupil_pk_of(one.subject))
        else:
            sentences.append(_describe(one, names))
    others = ngettext(
        "The terms of %(count)s pupil of another team have changed.",
        "The terms of %(count)s pupils of other teams have changed.",
        len(hidden),
    )
    return [*sentences, others % {"count": len(hidden)}] if hidden else sentences


def _describe(difference: Difference, names: Names) -> str:
    term, subject, before, after = difference
    find = {"assistant": names.assistant, "pupil": names.pupil, "school": names.school}
    return term.label % {
        "name": subject and find[term.partition("_")[0]](subject),
        "before": _in_words(term, before, names),
        "after": _in_words(term, after, names),
    }


def _in_words(term: Term, value: Any, names: Names) -> object:
    match term:
        case Term.ASSISTANT_HOURS:
            return "-".join(map(periods, value))
        case Term.ASSISTANT_WEEK:
            return "–" if value is None else periods(value)
        case Term.ASSISTANT_CEILING:
            return "–" if value is None else km(value, 0)
        case Term.PUPIL_SCHOOL:
            return names.school(value)
        case Term.PUPIL_VISITS:
            return week_pattern(value)
    return value


_Table = dict[str, dict[Term, Any]]


def _assistants(terms: Frozen) -> _Table:
    return {
        assistant.id: {
            Term.ASSISTANT_HOURS: tuple(map(terms.problem.periods, assistant.hours)),
            Term.ASSISTANT_WEEK: assistant.week_hours
            and terms.problem.periods(terms.problem.teaching_hours(assistant)),
            # The labels of mixed groups follow from the others.
            Term.ASSISTANT_SKILLS: frozenset(skill for skill in assistant.skills if "+" not in skill),
            Term.ASSISTANT_CEILING: assistant.max_week_m,
        }
        | (
            {Term.ASSISTANT_TIMES: (assistant.shifts, assistant.lunch), Term.ASSISTANT_TRANSPORT: assistant.mode}
            if terms.problem.clock
            else {}
        )
        for assistant in terms.problem.assistants
    }


def _pupils(terms: Frozen) -> _Table:
    return {
        pupil.id: {
            Term.PUPIL_SCHOOL: terms.places[pupil.school].id,
            Term.PUPIL_VISITS: tuple(terms.problem.periods(pupil.length(at).hours) for at in range(pupil.visits)),
            Term.PUPIL_GROUP: [member.id for member in terms.groups.get(pupil.id, ())],
            Term.PUPIL_SKILL: pupil.skill,
            Term.PUPIL_DAYS: pupil.days,
            Term.PUPIL_PIN: pupil.pinned_ta,
            Term.PUPIL_BARS: pupil.barred_tas,
            Term.PUPIL_PRIORITY: pupil.priority,
        }
        | (_times(pupil) if terms.problem.clock else {})
        for pupil in terms.across_teams.pupils
    }


def _times(pupil: SolverPupil) -> dict[Term, Any]:
    lengths = {pupil.length(at)[1:] for at in range(pupil.visits)}
    return {Term.PUPIL_TIMES: lengths, Term.PUPIL_WEEKS: pupil.every_other_week}


def _clock_differences(before: Frozen, after: Frozen) -> Iterator[Difference]:
    old, new = before.problem.clock, after.problem.clock
    if not (old and new):
        yield from [Difference(Term.CLOCK_ON if new else Term.CLOCK_OFF)] * bool(old or new)
        return
    # The meetings of a copied scenario have ids of their own. Their hours show in the assistants' weeks.
    old_meetings, new_meetings = (
        Counter(replace(one, id="", place=terms.places[one.place].id, hours=0) for one in clock.meetings)
        for terms, clock in ((before, old), (after, new))
    )
    if old_meetings != new_meetings:
        yield Difference(Term.MEETINGS)
    if old.change_s != new.change_s:
        yield Difference(Term.DRIVING_TIMES)


def _compare(before: _Table, after: _Table, added: Term, gone: Term) -> Iterator[Difference]:
    yield from (Difference(added, id_) for id_ in after if id_ not in before)
    yield from (Difference(gone, id_) for id_ in before if id_ not in after)
    for id_, new in after.items():
        if (old := before.get(id_, new)) != new:
            changed = [term for term in new if old.get(term, new[term]) != new[term]]
            # Another school or length brings other times with it.
            if Term.PUPIL_TIMES in changed and {Term.PUPIL_SCHOOL, Term.PUPIL_VISITS} & set(changed):
                changed.remove(Term.PUPIL_TIMES)
            yield from (Difference(term, id_, old[term], new[term]) for term in changed)


def _team_differences(before: Frozen, after: Frozen) -> Iterator[Difference]:
    old, new = (
        {place[:2]: terms.teams.limit_of(row) for row, place in enumerate(terms.places)} for terms in (before, after)
    )
    changed = [key for key, team in new.items() if old.get(key, team) != team]
    if changed and not (any(old.values()) and any(new.values())):
        yield Difference(Term.TEAMS_KEPT if any(new.values()) else Term.TEAMS_CROSSED)
    else:
        yield from (Difference(Term(f"{kind}_team"), str(id_)) for kind, id_ in changed)


def _place_differences(before: Frozen, after: Frozen) -> Iterator[Difference]:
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

    def differ(old: Matrix | None, new: Matrix | None) -> bool:
        if old is None or new is None:
            return False
        return not np.array_equal(old[old_index][:, old_index], new[new_index][:, new_index])

    seconds = (terms.problem.clock.travel.durations_s if terms.problem.clock else None for terms in (before, after))
    if differ(before.problem.distances_m, after.problem.distances_m):
        yield Difference(Term.DISTANCES)
    elif differ(*seconds):
        yield Difference(Term.DRIVING_TIMES)


def outdated(plan: Plan) -> list[str] | None:
    """What has changed since the plan was made, or why today's terms cannot be had. None if it is up to date."""
    try:
        present = present_of(plan.scenario.on(day_asked_of(plan.run)))
    except ValidationError as error:
        return error.messages
    if present.digest == plan.snapshot.digest:
        return None
    return describe_differences(differences(thaw(plan.snapshot), present.frozen), Names()) or None
