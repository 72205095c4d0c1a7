"""Choosing files, and saying what their sheets, columns and words stand for."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.formats.sheets import limits
from planning.formats.sheets.columns.fields import FIELDS, SheetKind
from planning.formats.sheets.columns.matches import LEAVE_OUT, Matches
from planning.formats.sheets.columns.tables import SheetColumn, SheetTable
from planning.formats.sheets.files.grids import File
from planning.formats.sheets.findings import CellSpot, SheetFinding
from planning.formats.sheets.messages.describe import Message, describe, field_label
from planning.formats.sheets.messages.sentences import KINDS
from planning.formats.sheets.reading import LAYOUT_ERRORS, Reading
from planning.formats.sheets.records.lists import OwnWord
from planning.formats.sheets.text import text_of
from planning.models import Level, Need, Scenario

# Django refuses a form of more than 1,000 fields.
_MOST_WORDS = 200
_MOST_COLUMNS = 600
_MOST_QUESTIONS = 200
_EXAMPLES = 3
_LIST_LABELS = {"level": _("level"), "need": _("need"), "diploma": _("diploma")}


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    """One or more spreadsheets, cleaned to a list of File."""

    widget = _FilesInput(attrs={"accept": ".xlsx,.xlsm,.xlsb,.xls,.ods,.csv,.tsv,.txt"})

    def clean(self, data: Any, initial: Any = None) -> list[File]:
        if not data:
            raise ValidationError(_("Choose a file."), "required")
        if len(data) > limits.MAX_FILES or sum(file.size for file in data) > limits.MAX_MB * limits.MB:
            raise ValidationError(str(describe([SheetFinding("upload_too_large", CellSpot(), {})])[0]), "too_large")
        return [File(text_of(file.name), file.read()) for file in data]


class UploadForm(forms.Form):
    name = forms.CharField(label=_("Name of the new scenario"), max_length=120, help_text=_("Such as the school year."))
    files = FilesField(label=_("Workbook, or one or more CSV files"))  # type: ignore[assignment]

    def __init__(self, data: Any, files: Any, is_for_new_scenario: bool) -> None:
        super().__init__(data, files)
        if not is_for_new_scenario:
            del self.fields["name"]

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        if Scenario.objects.filter(name=name).exists():
            raise ValidationError(
                _("There is a scenario of this name. Choose another name, or open it and use “Import and export”."),
                "taken",
            )
        return name


class CampusListForm(forms.Form):
    files = FilesField(label=_("The ministry's file"))  # type: ignore[assignment]


class LoadForm(forms.Form):
    remove_absent = forms.BooleanField(required=False)

    def __init__(self, data: Any, messages: Sequence[Message]) -> None:
        """With a choice for each question among the messages. One that is asked about several columns is asked once."""
        super().__init__(data)
        self.questions: list[tuple[Message, forms.BoundField]] = []
        for message in messages:
            if (asked := message.question) and asked.key not in self.fields and len(self.questions) < _MOST_QUESTIONS:
                choices, initial = list(enumerate(asked.choices, 1)), str(asked.answer or "")
                self.fields[asked.key] = forms.ChoiceField(
                    choices=choices, initial=initial, required=False, widget=forms.RadioSelect
                )
                self.questions.append((message, self[asked.key]))

    def new_answers(self) -> dict[str, str]:
        chosen = {
            field.name: self.cleaned_data[field.name] for _, field in self.questions if field.name in self.changed_data
        }
        return {key: answer for key, answer in chosen.items() if answer}


class ColumnRow(NamedTuple):
    column: SheetColumn
    examples: str
    field: forms.BoundField


class SheetPart(NamedTuple):
    label: str
    kind: forms.BoundField
    titles: str
    columns: list[ColumnRow]
    is_settled: bool


class MatchForm(forms.Form):
    """Only what she changes becomes a match, so that headers we know stay free to mean what they say."""

    def __init__(self, data: Any, reading: Reading) -> None:
        super().__init__(data)
        self._reading = reading
        self._columns = dict(islice(self._all_columns(), _MOST_COLUMNS))
        words = sorted(reading.own_words, key=lambda word: bool(word.name))[:_MOST_WORDS]
        self._words = {f"word-{index}": word for index, word in enumerate(words)}
        for index, table in enumerate(reading.tables):
            self._add(f"sheet-{index}", gettext("This sheet holds"), list(KINDS.items()), table.kind)
        for name, (table, column) in self._columns.items():
            assert table.kind
            choices = [(field, field_label(table.kind, field)) for field in FIELDS[table.kind]]
            self._add(name, column.title, choices, column.field)
        for name, word in self._words.items():
            self._add_word(name, word)

    @property
    def sheets(self) -> list[SheetPart]:
        troubled = {error.spot.sheet for error in self._reading.findings.errors if error.code in LAYOUT_ERRORS}
        return [
            SheetPart(
                table.grid.label,
                self[f"sheet-{index}"],
                ", ".join(column.title for column in table.columns[:12]),
                [
                    ColumnRow(column, _examples(table, column), self[name])
                    for name, (owner, column) in self._columns.items()
                    if owner is table
                ],
                table.grid.label not in troubled and all(column.field is not None for column in table.columns),
            )
            for index, table in enumerate(self._reading.tables)
        ]

    @property
    def words(self) -> list[tuple[str, forms.BoundField]]:
        return [(str(_LIST_LABELS[word.list_name]), self[name]) for name, word in self._words.items()]

    @property
    def word_keys(self) -> set[tuple[str, str]]:
        return {(word.list_name, word.key) for word in self._words.values()}

    @property
    def changes_a_kind(self) -> bool:
        return any(self.matches().sheets.values())

    def matches(self) -> Matches:
        chosen = self.cleaned_data
        sheets = {
            table.signature: chosen[f"sheet-{index}"]
            for index, table in enumerate(self._reading.tables)
            if chosen[f"sheet-{index}"] != (table.kind or LEAVE_OUT) or not table.kind
        }
        columns = {
            (str(table.kind), column.key): chosen[name]
            for name, (table, column) in self._columns.items()
            if chosen[name] != (column.field or LEAVE_OUT) and table.signature not in sheets
        }
        values = {(word.list_name, word.key): chosen[name] for name, word in self._words.items() if chosen[name]}
        return Matches(sheets, columns, values)

    def _all_columns(self) -> Iterator[tuple[str, tuple[SheetTable, SheetColumn]]]:
        for index, table in enumerate(self._reading.tables):
            if table.kind not in (None, SheetKind.CAMPUSES):
                yield from ((f"column-{index}-{column.number}", (table, column)) for column in table.columns)

    def _add(self, name: str, label: str, choices: list[Any], initial: str | None) -> None:
        choices = [(LEAVE_OUT, gettext("(leave out)")), *choices]
        self.fields[name] = forms.ChoiceField(label=label, choices=choices, initial=initial, required=False)

    def _add_word(self, name: str, word: OwnWord) -> None:
        contents = self._reading.contents
        entries = {
            "level": {entry: str(Level(name=entry)) for entry in contents.levels},
            "need": {entry: str(Need(name=entry)) for entry in contents.needs},
            "diploma": {entry: entry for entry in contents.diplomas},
        }[word.list_name]
        entries[word.word] = gettext("Add “%(word)s” to the list") % {"word": word.word}
        choices = [("", gettext("Choose…")), *entries.items()]
        initial = word.name or word.suggestion or word.word
        self.fields[name] = forms.ChoiceField(label=word.word, choices=choices, initial=initial, required=False)


def _examples(table: SheetTable, column: SheetColumn) -> str:
    below = table.grid.rows[table.header + 1 : table.header + 30]
    texts = dict.fromkeys(text_of(row[column.number])[:40] for row in below if column.number < len(row))
    return " · ".join(islice(filter(None, texts), _EXAMPLES))
