"""Writing many rows of one table in a few queries."""

from typing import Any

from django.db.models import Model

_AT_ONCE = 500


class RowWriter:
    """Collects new, changed and removed rows until `save`."""

    def __init__(self, model: type[Model]) -> None:
        self._model = model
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
        rows, removed = self._model._default_manager, sorted(self._removed)
        fields = [field.name for field in self._model._meta.concrete_fields if not field.primary_key]
        # An upsert is many times quicker than `bulk_update`.
        rows.bulk_create(self._changed.values(), update_conflicts=True, unique_fields=["pk"], update_fields=fields)
        for at in range(0, len(removed), _AT_ONCE):
            rows.filter(pk__in=removed[at : at + _AT_ONCE]).delete()
        rows.bulk_create(self._new)
        self._new, self._changed, self._removed = [], {}, set()
