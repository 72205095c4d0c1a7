"""Choosing files, and answering the questions about them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from planning.formats.sheets.files import File, check_size
from planning.formats.sheets.values import text_of
from planning.imports.columns import AnswerSlot
from planning.imports.rows import SheetFinding
from planning.models import Scenario

# Django refuses a form of more than 1,000 fields, and a question may have two.
_MOST_QUESTIONS = 450
_MOST_BUTTONS = 6


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    """One or more spreadsheets, cleaned to a list of File."""

    widget = _FilesInput(attrs={"accept": ".xlsx,.xlsm,.xlsb,.xls,.ods,.csv,.tsv,.txt"})

    def clean(self, data: Any, initial: Any = None) -> list[File]:
        if not data:
            raise ValidationError(_("Choose a file."), "required")
        check_size([file.size for file in data])
        return [File(text_of(file.name), file.read()) for file in data]


class UploadForm(forms.Form):
    name = forms.CharField(label=_("Name of the school year"), max_length=120, help_text=_("Such as 2026-27."))
    files = FilesField(label=_("Workbook, or one or more CSV files"))  # type: ignore[assignment]

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        if Scenario.objects.filter(name=name).exists():
            message = _("This name is in use. Choose another, or open it and use “Import and export”.")
            raise ValidationError(message, "taken")
        return name


class CampusListForm(forms.Form):
    files = FilesField(label=_("The ministry's file"))  # type: ignore[assignment]


class AskedQuestion(NamedTuple):
    finding: SheetFinding
    choice: forms.BoundField | None
    text: forms.BoundField | None


class LoadForm(forms.Form):
    """The choices of each question, and a box for each cell that may be corrected. Open questions come first."""

    remove_absent = forms.BooleanField(required=False)

    def __init__(self, data: Any, findings: Sequence[SheetFinding]) -> None:
        super().__init__(data)
        asked = sorted((one for one in findings if one.slot), key=lambda one: not one.is_open)[:_MOST_QUESTIONS]
        self.questions = [AskedQuestion(one, self._add_choice(one), self._add_text(one)) for one in asked]

    def _add_choice(self, one: SheetFinding) -> forms.BoundField | None:
        if not one.choices:
            return None
        choices: list[Any] = [(str(number), label) for number, label in enumerate(one.choices.values(), 1)]
        initial = next((str(number) for number, value in enumerate(one.choices, 1) if value == one.answer), "")
        widget: Any = forms.RadioSelect
        if len(choices) > _MOST_BUTTONS:
            choices, widget = [("", _("Choose…")), *choices], forms.Select({"aria-label": one.text})
        self.fields[one.key] = forms.ChoiceField(choices=choices, initial=initial, required=False, widget=widget)
        return self[one.key]

    def _add_text(self, one: SheetFinding) -> forms.BoundField | None:
        if one.typed is None:
            return None
        name, label = f"{one.key}-text", _("Or type what is meant") if one.choices else _("Type what is meant")
        self.fields[name] = forms.CharField(label=label, initial=one.typed[:500], max_length=500, required=False)
        return self[name]

    def new_answers(self) -> dict[AnswerSlot, str]:
        """What was typed counts before what was chosen."""
        answers = {}
        for finding, choice, text in self.questions:
            assert finding.slot
            if text is not None and text.name in self.data and text.name in self.changed_data:
                answers[finding.slot] = text_of(self.cleaned_data[text.name])
            elif choice is not None and choice.name in self.changed_data and self.cleaned_data[choice.name]:
                answers[finding.slot] = [*finding.choices][int(self.cleaned_data[choice.name]) - 1]
        return answers
