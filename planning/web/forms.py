"""Base classes for forms: one that notices a colleague's change, and one whose rarely used parts are folded away."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from django import forms
from django.apps import apps
from django.core import signing
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import Model
from django.forms import BoundField
from django.forms.renderers import TemplatesSetting
from django.forms.widgets import ChoiceWidget
from django.utils.choices import flatten_choices
from django.utils.crypto import salted_hmac
from django.utils.formats import date_format
from django.utils.functional import Promise
from django.utils.text import capfirst
from django.utils.translation import gettext as _

VERSION_PREFIX = "version-"
_SALT = "planning.version"
# A field's value as a browser sends it.
_Sent = str | bool | list[str]


class Renderer(TemplatesSetting):
    """`{{ form }}` and `{{ field.as_field_group }}` in the product's own markup."""

    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"


class VersionMixin(forms.BaseForm):
    """Makes a form invalid if the stored values that it overwrites have changed since the page showed them.

    The hidden version field holds those values, signed. `{{ form }}` includes it; a template that lays out the fields
    itself adds `{{ form.version }}`.
    """

    instance: Any

    def __getitem__(self, name: str) -> BoundField:
        """After Back, a browser would put its old values beside the new version, and saving would then undo changes."""
        field = super().__getitem__(name)
        field.field.widget.attrs.setdefault("autocomplete", "off")
        return field

    def version(self) -> str:
        row = self._stored_row()
        shown = {"row": row and (row._meta.label, row.pk), "values": self._stored_values()}
        return forms.HiddenInput().render(self._version_name(), signing.dumps(shown, salt=_SALT, compress=True))

    def full_clean(self) -> None:
        changes = self._catch_up() if self.is_bound else []
        super().full_clean()
        for line in changes:
            self.add_error(None, ValidationError(line, "stale"))

    def is_stale(self) -> bool:
        return self.has_error(NON_FIELD_ERRORS, "stale")

    def _catch_up(self) -> list[str]:
        """Say what has changed. A field that the user left alone takes its new value, so saving again keeps that."""
        if (shown := _read_version(self.data.get(self._version_name(), ""))) is None:
            return [_("This form has expired, so nothing was saved. Check it and save again.")]
        if self.instance is not None and self._stored_row() is None:
            removed = _("Someone removed this while you had it open. Nothing was saved; save again to put it back.")
            return [removed] if shown["row"] else []
        self.data = self.data.copy()  # type: ignore[attr-defined]
        lines = [_("Some of the fields that you saw are gone.")] if shown["values"].keys() - self.fields.keys() else []
        for name, now in self._stored_values().items():
            field = self[name]
            before, typed = shown["values"].get(name, _as_sent(field, None)), _as_sent(field, field.data)
            if now not in (before, typed):
                lines.append(self._take_change(field, before, now, is_left_alone=typed == before))
        opening = _("Someone changed this while you had it open, so nothing was saved. Check it and save again.")
        return [opening, *lines] if lines else []

    def _take_change(self, field: BoundField, before: _Sent, now: _Sent, is_left_alone: bool) -> str:
        words = {"field": capfirst(field.label), "before": _in_words(field, before), "now": _in_words(field, now)}
        if _is_secret(field):
            return _("%(field)s was changed.") % words
        if not is_left_alone:
            return _("%(field)s was changed from %(before)s to %(now)s. The form has what you typed.") % words
        sent = now if isinstance(now, list) else ["on" if now is True else now or ""]
        self.data.setlist(field.html_name, sent)  # type: ignore[attr-defined]
        return _("%(field)s was changed from %(before)s to %(now)s.") % words

    def _version_name(self) -> str:
        """One button may send several forms."""
        return self.add_prefix(VERSION_PREFIX + type(self).__name__)

    def _stored_row(self) -> Model | None:
        return None if self.instance is None or self.instance._state.adding else self.instance

    def _stored_values(self) -> dict[str, _Sent]:
        fields = (field for field in self.visible_fields() if not field.field.disabled)
        return {field.name: _as_sent(field, field.field.prepare_value(field.initial)) for field in fields}


class StoredValuesForm(VersionMixin, forms.Form):
    """A form without a model, whose `initial` values are the stored ones that it overwrites.

    Give it the same `initial` on GET and POST, and as `instance` the row to lock while it is saved.
    """

    def __init__(self, *args: Any, instance: Model | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.instance = instance


def rows_to_lock(posted: Mapping[str, Any]) -> list[tuple[type[Model], int]]:
    """The stored rows that the posted forms showed, always in the same order."""
    versions = (_read_version(value) for name, value in posted.items() if VERSION_PREFIX in name)
    rows = sorted(version["row"] for version in versions if version and version["row"])
    return [(apps.get_model(label), pk) for label, pk in rows]


def _read_version(signed: str) -> dict[str, Any] | None:
    try:
        return signing.loads(signed, salt=_SALT)
    except signing.BadSignature:
        return None


def _as_sent(field: BoundField, value: Any) -> _Sent:
    widget = field.field.widget
    if isinstance(widget, forms.CheckboxInput):
        return bool(value)
    if _is_secret(field):
        return salted_hmac(_SALT, str(value or ""), algorithm="sha256").hexdigest()
    sent = widget.format_value(value)
    if isinstance(widget, ChoiceWidget) and isinstance(sent, list):
        return sorted(filter(None, sent))
    return str(sent or "").replace("\r\n", "\n")


def _is_secret(field: BoundField) -> bool:
    return isinstance(field.field.widget, forms.PasswordInput)


def _in_words(field: BoundField, value: _Sent) -> str:
    if isinstance(value, bool):
        return _("ticked") if value else _("not ticked")
    if isinstance(value, list):
        choices: Any = flatten_choices(field.field.widget.choices)
        labels = {str(key): str(label) for key, label in choices}
        value = ", ".join(labels.get(key, "?") for key in value)
    elif value and isinstance(field.field, forms.DateField):
        value = date_format(date.fromisoformat(value))
    return _("“%(value)s”") % {"value": value} if value else _("empty")


class FormSection(NamedTuple):
    title: str | Promise
    fields: list[BoundField]
    is_open: bool


class SectionedForm(VersionMixin, forms.ModelForm):
    """Call `fold` at the end of `__init__`. `{{ form }}` shows the other fields, and forms/sections.html these."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._sections: dict[str | Promise, list[str]] = {}
        self._quiet: set[str] = set()

    def fold(self, title: str | Promise, names: Sequence[str], is_quiet: bool = False) -> None:
        """A quiet part stays closed whatever its stored values are."""
        self._sections[title] = [name for name in names if name in self.fields]
        self._quiet.update(names if is_quiet else ())

    def leave_out(self, names: Sequence[str]) -> None:
        for name in names:
            del self.fields[name]

    def keep_only(self, names: Sequence[str]) -> None:
        """Shorten the form to these fields, with nothing folded."""
        self.fields, self._sections = {name: self.fields[name] for name in names}, {}

    def sections(self) -> list[FormSection]:
        """A section is open if it holds an error, or a value that is not the usual one."""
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
