"""Writing many rows of one table in a few queries."""

import json
from collections.abc import Collection, Iterable, Iterator
from operator import attrgetter
from typing import Any

from django.db import connection
from django.db.models import JSONField, Model

_AT_ONCE = 500


def in_batches(ids: Iterable[int], size: int) -> Iterator[set[int]]:
    ordered = sorted(ids)
    return (set(ordered[at : at + size]) for at in range(0, len(ordered), size))


class RowWriter:
    """Collects new, changed and removed rows until `save`. New rows do not learn their ids.

    The writer is for tables of numbers, texts, dates and JSON. Django's bulk methods take four times as long.
    """

    def __init__(self, model: type[Model]) -> None:
        self._model = model
        self._fields = [field for field in model._meta.concrete_fields if not field.primary_key]
        self._new: list[Model] = []
        self._changed: dict[int, Model] = {}
        self._removed: set[int] = set()

    def add(self, row: Model) -> None:
        self._new.append(row)

    def change(self, row: Model, **values: Any) -> None:
        if any(getattr(row, name) != value for name, value in values.items()):
            vars(row).update(values)
            self._changed[row.pk] = row

    def remove(self, row: Model) -> None:
        self._removed.add(row.pk)

    def is_removed(self, row: Model) -> bool:
        return row.pk in self._removed

    def save(self) -> None:
        meta, quote = self._model._meta, connection.ops.quote_name
        table, columns = quote(meta.db_table), [quote(str(field.column)) for field in self._fields]
        self._run(f"UPDATE {table} SET {' = %s, '.join(columns)} = %s WHERE id = %s", self._changed.values(), "pk")
        for ids in in_batches(self._removed, _AT_ONCE):
            self._model._default_manager.filter(pk__in=ids).delete()
        self._run(f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join(['%s'] * len(columns))})", self._new)
        self._new, self._changed, self._removed = [], {}, set()

    def _run(self, statement: str, rows: Collection[Model], *also: str) -> None:
        if not rows:
            return
        values = list(map(list, map(attrgetter(*(field.attname for field in self._fields), *also), rows)))
        for at in (at for at, field in enumerate(self._fields) if isinstance(field, JSONField)):
            for row in values:
                row[at] = json.dumps(row[at])
        with connection.cursor() as cursor:
            cursor.executemany(statement, values)
