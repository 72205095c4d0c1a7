"""What accepting an answer would change, in sentences."""

from collections.abc import Iterator
from datetime import date, time
from typing import Any

from django.db.models import Model
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext

from planning.contacts.answers import school_as_answered
from planning.contacts.enquiries import ProposedVisit, pupils_of
from planning.formats.clock import clock
from planning.formats.numbers import day_name
from planning.formats.periods import periods
from planning.models import AssistantTerms, ChangeRequest, Enquiry, School
from planning.web.week_grid import spans_in_words


def describe_answer(enquiry: Enquiry) -> Iterator[str]:
    answered = school_as_answered(enquiry)
    for name in enquiry.times:
        old, new = (_school_value(name, getattr(school, name)) for school in (enquiry.school, answered))
        yield _change(_label(School, name), old, new)
    for day in enquiry.free_days:
        yield gettext("No school on %(date)s.") % {"date": date_format(date.fromisoformat(day), "l j F Y")}
    stored = {pupil.id: pupil.not_during for pupil in pupils_of(enquiry)}
    for answer in enquiry.pupil_answers.select_related("pupil").order_by("pupil__name"):
        if answer.not_during is not None:
            label = f"{answer.pupil}, {_label(School, 'not_during')}"
            yield _change(label, spans_in_words(stored.get(answer.pupil_id, [])), spans_in_words(answer.not_during))
        for rows, text in (
            (answer.refused, gettext("%(pupil)s: %(visit)s does not suit, so that time is blocked.")),
            (answer.confirmed, gettext("%(pupil)s: %(visit)s suits, and becomes an agreed start.")),
        ):
            yield from (text % {"pupil": answer.pupil, "visit": ProposedVisit(*row)} for row in rows)


def describe_request(asked: ChangeRequest) -> Iterator[str]:
    for name, values in asked.changes.items():
        write = periods if name == "hours" else clock
        for day, pair in enumerate(zip(getattr(asked.terms, name), values, strict=True)):
            if pair[0] != pair[1]:
                old, new = ("" if value is None else write(value) for value in pair)
                yield _change(f"{day_name(day)}, {_label(AssistantTerms, name)}", old, new)


def _label(model: type[Model], name: str) -> str:
    return str(getattr(model._meta.get_field(name), "verbose_name", name))


def _change(label: str, old: str, new: str) -> str:
    return f"{capfirst(label)}: {old or '–'} → {new or '–'}"


def _school_value(name: str, value: Any) -> str:
    if name == "blocked_days":
        return ", ".join(map(day_name, value))
    if isinstance(value, bool):
        return gettext("Yes") if value else gettext("No")
    if isinstance(value, time):
        return f"{value:%H:%M}"
    return spans_in_words(value) if value else ""
