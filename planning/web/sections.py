"""Parts of a form that most people never need, folded away under a title."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django import forms
from django.forms import BoundField
from django.utils.functional import Promise


class FormSection(NamedTuple):
    title: str | Promise
    fields: list[BoundField]
    is_open: bool


class SectionedForm(forms.ModelForm):
    """Call `fold` at the end of `__init__`. `{{ form }}` shows the other fields, and forms/sections.html these."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._sections: dict[str | Promise, list[str]] = {}
        self._quiet: set[str] = set()

    def fold(self, title: str | Promise, names: Sequence[str], is_quiet: bool = False) -> None:
        """A post with none of these fields, as from an older script, leaves their values as they are.

        A quiet part stays closed whatever its stored values are.
        """
        self._sections[title] = names = [name for name in names if name in self.fields]
        self._quiet.update(names if is_quiet else ())
        # A browser sends nothing for boxes that are not ticked.
        is_always_sent = any(self[name].widget_type not in ("checkbox", "checkboxes") for name in names)
        if self.is_bound and is_always_sent and not any(self.add_prefix(name) in self.data for name in names):
            for name in names:
                self.fields[name].disabled = True

    def leave_out(self, names: Sequence[str]) -> None:
        for name in names:
            del self.fields[name]

    def keep_only(self, names: Sequence[str]) -> None:
        """For a shorter form made from a longer one. Nothing is folded."""
        self.fields, self._sections = {name: self.fields[name] for name in names}, {}

    def sections(self) -> list[FormSection]:
        """One is open if it holds an error, or a value that is not the usual one."""
        found = ((title, [self[name] for name in names]) for title, names in self._sections.items() if names)
        return [FormSection(title, fields, any(map(self._stands_out, fields))) for title, fields in found]

    def unfolded(self) -> list[BoundField]:
        folded = {name for names in self._sections.values() for name in names}
        return [field for field in self.visible_fields() if field.name not in folded]

    def get_context(self) -> dict[str, Any]:
        return super().get_context() | {"fields": [(field, field.errors) for field in self.unfolded()]}

    def _stands_out(self, field: BoundField) -> bool:
        usual = next((each.get_default() for each in self.instance._meta.fields if each.name == field.name), None)
        is_unusual = field.name not in self._quiet and field.initial not in (usual, None, "", [], False)
        return bool(field.errors) or is_unusual or (self.is_bound and field.name in self.changed_data)
