"""Noticing that stored values have changed since a form or preview showed them.

`{% csrf_token %}` puts what the page shows into one signed field, and `responses.accepted` compares it with what is
stored when the form comes back. A post without that field is not checked.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from django import forms
from django.apps import apps
from django.contrib import messages
from django.core import signing
from django.db.models import Model
from django.forms import BaseForm, BaseFormSet, BoundField
from django.forms.widgets import ChoiceWidget
from django.http import HttpRequest
from django.utils.choices import flatten_choices
from django.utils.crypto import salted_hmac
from django.utils.text import capfirst
from django.utils.translation import gettext as _

SHOWN_FIELD = "form_shown"
SALT = "planning.shown"
_MOST_LINES = 8
# A field's value as a browser sends it.
_Sent = str | bool | list[str]


class StoredValuesForm(forms.Form):
    """A form whose `initial` values are the stored ones that it overwrites. It is checked as a ModelForm is.

    Give it the same `initial` on GET and POST, and as `instance` the row to hold while it is saved.
    """

    def __init__(self, *args: Any, instance: Model | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.instance = instance


def describe_page(request: HttpRequest | None, context: Iterable[Any]) -> str:
    """The value of the signed field, for the forms in a template's context. Empty if there is nothing to check."""
    shown: dict[str, Any] = {"forms": {}, "rows": []}
    for form in _checked_forms(context):
        row = _stored_row(form)
        shown["forms"][_key(form)] = {"is_stored": _is_stored(form), "values": _stored_values(form)}
        shown["rows"] += [(row._meta.label, row.pk)] if row else []
    if (preview := getattr(request, "preview_digests", None)) is not None:
        shown["preview"] = preview
    return signing.dumps(shown, salt=SALT, compress=True) if shown["forms"] or "preview" in shown else ""


def shown_rows(request: HttpRequest) -> list[tuple[type[Model], int]]:
    """The stored rows that the posted forms showed, always in the same order."""
    return [(apps.get_model(label), pk) for label, pk in sorted(_read(request.POST).get("rows", ()))]


def refuse_if_stale(*together: BaseForm | BaseFormSet) -> bool:
    """Whether someone changed what these forms showed. The first form then has an error that says what.

    The forms keep what she typed and take the new value of each field that she left alone, so saving again undoes
    nothing unseen.
    """
    checked = [form for form in _checked_forms(together) if form.is_bound]
    shown = _read(checked[0].data).get("forms", {}) if checked else {}
    lines, is_removed = [], False
    for form in checked:
        if (then := shown.get(_key(form))) is None:
            continue
        if _is_stored(form):
            lines += _catch_up(form, then["values"])
        elif then["is_stored"]:
            is_removed = True
    if is_removed:
        lines.insert(0, _("Someone removed this while you had it open. Nothing was saved; save again to put it back."))
    elif lines:
        lines.insert(0, _("Someone changed this while you had it open, so nothing was saved. Check it and save again."))
    for line in lines:
        checked[0].add_error(None, line)
    return bool(lines)


def preview_holds(request: HttpRequest, lines: Iterable[object]) -> bool:
    """Call it on GET and POST with what the page says that it will do. False if a POST agreed to something else.

    The user is then told what is new, and the view shows the preview again.
    """
    now = {_digest(line): line for line in map(str, lines)}
    request.preview_digests = sorted(now)  # type: ignore[attr-defined]
    then = _read(request.POST).get("preview")
    if then is None or set(then) == set(now):
        return True
    seen = set(then)
    new = [line for digest, line in now.items() if digest not in seen]
    text = _("Something changed while you had this page open, so nothing was done. Check it again.")
    if new:
        listed = "; ".join(new[:_MOST_LINES] + ["…"] * (len(new) > _MOST_LINES))
        text += " " + _("New: %(changes)s") % {"changes": listed}
    messages.error(request, text)
    return False


def _catch_up(form: BaseForm, then: Mapping[str, _Sent]) -> list[str]:
    """Describe each changed field, and give those that she left alone their new value."""
    lines, data = [], form.data.copy()  # type: ignore[attr-defined]
    if then.keys() - form.fields.keys():
        lines.append(_("Some of the fields that you saw are gone."))
    for name, now in _stored_values(form).items():
        field = form[name]
        before, typed = then.get(name, _as_sent(field, None)), _as_sent(field, field.data)
        if now in (before, typed):
            continue
        values = {"field": capfirst(field.label), "before": _in_words(field, before), "now": _in_words(field, now)}
        if _is_secret(field):
            lines.append(_("%(field)s was changed.") % values)
        elif typed == before:
            lines.append(_("%(field)s was changed from %(before)s to %(now)s.") % values)
            data.setlist(field.html_name, now if isinstance(now, list) else ["on" if now is True else now or ""])
        else:
            lines.append(_("%(field)s was changed from %(before)s to %(now)s. The form has what you typed.") % values)
    form.data = data
    return lines


def _checked_forms(values: Iterable[Any]) -> Iterator[BaseForm]:
    # By type, because isinstance would evaluate every lazy object in a template's context.
    for value in values:
        if issubclass(type(value), BaseFormSet):
            yield from _checked_forms(value.forms)
        elif issubclass(type(value), forms.BaseModelForm | StoredValuesForm):
            yield value


def _key(form: BaseForm) -> str:
    return f"{type(form).__name__}:{form.prefix or ''}"


def _stored_row(form: BaseForm) -> Model | None:
    row = getattr(form, "instance", None)
    return None if row is None or row._state.adding else row


def _is_stored(form: BaseForm) -> bool:
    return isinstance(form, StoredValuesForm) or _stored_row(form) is not None


def _stored_values(form: BaseForm) -> dict[str, _Sent]:
    fields = (field for field in form.visible_fields() if not field.field.disabled)
    return {field.name: _as_sent(field, field.field.prepare_value(field.initial)) for field in fields}


def _as_sent(field: BoundField, value: Any) -> _Sent:
    widget = field.field.widget
    if isinstance(widget, forms.CheckboxInput):
        return bool(value)
    if _is_secret(field):
        return salted_hmac(SALT, str(value or ""), algorithm="sha256").hexdigest()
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
        choices: Iterable[tuple[Any, Any]] = flatten_choices(field.field.widget.choices)
        labels = {str(key): str(label) for key, label in choices}
        value = ", ".join(labels.get(key, "?") for key in value)
    return _("“%(value)s”") % {"value": value} if value else _("empty")


def _read(data: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return signing.loads(data.get(SHOWN_FIELD, ""), salt=SALT)
    except signing.BadSignature:
        return {}


def _digest(line: str) -> str:
    return hashlib.sha256(json.dumps(line).encode()).hexdigest()[:10]
