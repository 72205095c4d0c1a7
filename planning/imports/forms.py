"""Choosing files, answering the questions about them, and saying what their sheets and columns stand for."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.formats.grammar import UnreadableError
from planning.formats.sheets.files import File, check_size
from planning.formats.sheets.text import text_of
from planning.imports.cells import label_of
from planning.imports.columns import LABELS, SheetKind, columns_of
from planning.imports.findings import Finding, Slot
from planning.imports.tables import Heading, SheetTable
from planning.models import Scenario

# Django refuses a form of more than 1,000 fields.
_MOST_COLUMNS = 600
_MOST_QUESTIONS = 300
_MOST_BUTTONS = 6
_EXAMPLES = 3


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    """One or more spreadsheets, cleaned to a list of File."""

    widget = _FilesInput(attrs={"accept": ".xlsx,.xlsm,.xlsb,.xls,.ods,.csv,.tsv,.txt"})

    def clean(self, data: Any, initial: Any = None) -> list[File]:
        if not data:
            raise ValidationError(_("Choose a file."), "required")
        try:
            check_size([file.size for file in data])
        except UnreadableError as error:
            raise ValidationError(error.message, "too_large") from None
        return [File(text_of(file.name), file.read()) for file in data]


class UploadForm(forms.Form):
    name = forms.CharField(label=_("Name of the school year"), max_length=120, help_text=_("Such as 2026-27."))
    files = FilesField(label=_("Workbook, or one or more CSV files"))  # type: ignore[assignment]

    def __init__(self, data: Any, files: Any, is_for_new_scenario: bool) -> None:
        super().__init__(data, files)
        if not is_for_new_scenario:
            del self.fields["name"]

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        if Scenario.objects.filter(name=name).exists():
            raise ValidationError(
                _("This name is in use. Choose another, or open it and use “Import and export”."),
                "taken",
            )
        return name


class CampusListForm(forms.Form):
    files = FilesField(label=_("The ministry's file"))  # type: ignore[assignment]


@dataclass
class AskedQuestion:
    finding: Finding
    choice: forms.BoundField | None
    text: forms.BoundField | None


class LoadForm(forms.Form):
    """With the choices of each question, and a box for each cell that she may correct. Open ones come first."""

    remove_absent = forms.BooleanField(required=False)

    def __init__(self, data: Any, findings: Sequence[Finding]) -> None:
        super().__init__(data)
        self.questions: list[AskedQuestion] = []
        for one in sorted((one for one in findings if one.slot), key=lambda one: not one.is_open)[:_MOST_QUESTIONS]:
            if one.choices:
                choices = [(str(number), label) for number, label in enumerate(one.choices.values(), 1)]
                initial = next((str(number) for number, value in enumerate(one.choices, 1) if value == one.answer), "")
                is_long = len(choices) > _MOST_BUTTONS
                self.fields[one.key] = forms.ChoiceField(
                    choices=[("", gettext("Choose…"))] * is_long + choices,
                    initial=initial,
                    required=False,
                    widget=forms.Select({"aria-label": one.text}) if is_long else forms.RadioSelect,
                )
            if one.typed is not None:
                label = gettext("Or type what is meant") if one.choices else gettext("Type what is meant")
                self.fields[f"{one.key}-text"] = forms.CharField(
                    label=label, initial=one.typed[:500], max_length=500, required=False
                )
            self.questions.append(
                AskedQuestion(one, *(self[key] if key in self.fields else None for key in (one.key, f"{one.key}-text")))
            )

    def new_answers(self) -> dict[Slot, str]:
        """What she typed counts before what she chose."""
        answers = {}
        for finding, choice, text in ((one.finding, one.choice, one.text) for one in self.questions):
            assert finding.slot
            if text is not None and text.name in self.data and text.name in self.changed_data:
                answers[finding.slot] = text_of(self.cleaned_data[text.name])
            elif choice is not None and choice.name in self.changed_data and self.cleaned_data[choice.name]:
                answers[finding.slot] = [*finding.choices][int(self.cleaned_data[choice.name]) - 1]
        return answers


@dataclass
class SheetPart:
    label: str
    kind: forms.BoundField
    titles: str
    columns: list[tuple[Heading, str, forms.BoundField]]  # each with examples of its cells

    @property
    def is_settled(self) -> bool:
        return all(heading.key is not None for heading, _examples, _field in self.columns)


class MatchForm(forms.Form):
    """Only what she changes is remembered, so that headers we know stay free to mean what they say."""

    def __init__(self, data: Any, tables: Sequence[SheetTable]) -> None:
        super().__init__(data)
        self.sheets: list[SheetPart] = []
        self._tables, room = tables, _MOST_COLUMNS
        for index, table in enumerate(tables):
            kind = self._add(f"sheet-{index}", gettext("This sheet holds"), list(LABELS.items()), table.kind)
            choices = [(key, label_of(one)) for key, one in columns_of(table.kind).items()] if table.kind else []
            headings = table.headings[:room] if table.kind not in (None, SheetKind.CAMPUSES) else ()
            columns = [
                (
                    one,
                    " · ".join(islice(dict.fromkeys(text[:40] for text in table.texts(one, 30)), _EXAMPLES)),
                    self._add(f"column-{index}-{one.number}", one.title, choices, one.key),
                )
                for one in headings
            ]
            self.sheets.append(
                SheetPart(table.sheet.label, kind, ", ".join(one.title for one in table.headings[:12]), columns)
            )
            room -= len(columns)

    def answers(self) -> dict[Slot, str]:
        found = {}
        for table, sheet in zip(self._tables, self.sheets, strict=True):
            if (kind := self.cleaned_data[sheet.kind.name]) != table.kind:
                found[table.slot] = kind
                continue
            for heading, _examples, field in sheet.columns:
                if (key := self.cleaned_data[field.name]) != (heading.key or ""):
                    found["column", kind, heading.name] = key
        return found

    def _add(self, name: str, label: str, choices: list[Any], initial: str | None) -> forms.BoundField:
        choices = [("", gettext("(leave out)")), *choices]
        self.fields[name] = forms.ChoiceField(label=label, choices=choices, initial=initial, required=False)
        return self[name]
