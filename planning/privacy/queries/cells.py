"""Any stored field as a heading and a cell that its owner can read."""

import json
from collections.abc import Iterable
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django.db.models import CharField, DateField, DateTimeField, Field, Model, TextField
from django.utils import timezone
from django.utils.functional import Promise
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from planning.formats.clock import clock
from planning.formats.numbers import day_name
from planning.formats.spans import spans_text
from planning.formats.spreadsheet import DATE, Cell, Column
from planning.models import Slot, Visit
from planning.models.week import DAYS, validate_day_times, validate_days, validate_spans

MOMENT = "yyyy-mm-dd hh:mm"


def label_of(field: Field) -> str | Promise:
    """A link that has no name of its own goes by the table that it points at."""
    if isinstance(field.related_model, type) and not isinstance(field.verbose_name, Promise):
        return field.related_model._meta.verbose_name or ""
    return field.verbose_name


def column_of(field: Field) -> Column:
    title = capfirst(str(label_of(field)))
    if isinstance(field, DateField):
        return Column(title, MOMENT if isinstance(field, DateTimeField) else DATE)
    return Column(title)


def cell_of(row: Model, field: Field) -> Cell:
    value: Any = getattr(row, field.name, None)  # a link may lead to someone who was erased
    if field.many_to_many:
        return ", ".join(sorted(map(str, value.all())))
    if field.choices and value is not None:
        return str(getattr(row, f"get_{field.name}_display")())
    if isinstance(row, Slot | Visit) and field.name in ("start", "end"):
        return clock(value)
    if isinstance(row, Slot) and field.name in ("weekday", "last_day"):
        return day_name(value) if field.name == "weekday" else None if value == date.max else value
    if validate_days in field.validators:
        return day_names(value)
    if validate_spans in field.validators:
        return spans_text(value, [day_name(day) for day in range(DAYS)])
    if validate_day_times in field.validators:
        return ", ".join("–" if at is None else "{:02}:{:02}".format(*divmod(at, 60)) for at in value)
    return plain(value)


def is_typed_text(field: Field) -> bool:
    """Whether its cell may hold what someone typed."""
    return field.is_relation or (isinstance(field, CharField | TextField) and not field.choices)


def day_names(days: Iterable[int]) -> str:
    return ", ".join(map(day_name, days))


def plain(value: Any) -> Cell:
    match value:
        case bool():
            return _("Yes") if value else _("No")
        case datetime():
            return timezone.localtime(value)
        case time():
            return f"{value:%H:%M}"
        case list() | dict():
            return json.dumps(value, ensure_ascii=False)[1:-1]
        case None | int() | float() | Decimal() | date():
            return value
    return str(value)
