"""The Settings sheet, with which an export carries its scenario's rules and its lists into another installation."""

from collections.abc import Sequence

from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.fields import DATE, YES_OR_NO, Format, SheetField
from planning.formats.sheets.columns.rows import Row
from planning.formats.sheets.columns.words import Word
from planning.formats.sheets.records.contents import DAYS, FULL_TIME_HOURS, Contents, DiplomaRecord
from planning.formats.sheets.records.lists import Lists, WordList

# Each is an attribute of Contents and a field of the scenario.
RULES = (
    SheetField(
        "min_day_gap", Word("day gap|dagen tussen bezoeken|écart en jours"), format=Format(values.whole(1, DAYS - 1))
    ),
    SheetField("has_clock", Word("clock|klok|horloge"), format=YES_OR_NO),
    SheetField("ends_on", Word("school year ends on|schooljaar eindigt op|fin de l'année scolaire"), format=DATE),
)
GUESSED_DAYS = Word("days of the plan are assumed|dagen van de planning zijn aangenomen|jours du planning supposés")
# Older workbooks have it, and it is passed over.
_SITUATION = Word("plan for the situation on|plannen voor de toestand op|situation au")
LEVEL, NEED, DIPLOMA = Word("level|niveau|niveau"), Word("need|nood|besoin"), Word("diploma|diploma|diplôme")


def read_settings(rows: Sequence[Row], contents: Contents, lists: Lists) -> None:
    listed = {row.text("value") for row in rows}

    def add(row: Row, words: WordList, longest: int) -> str:
        return row.require("value", lambda text: words.add_listed(values.short(longest)(text), listed), "")

    for row in sorted(rows, key=lambda row: DIPLOMA.is_in(row.text("setting"))):
        setting = row.text("setting")
        if (rule := next((rule for rule in RULES if rule.title.is_in(setting)), None)) and rule.format.read:
            read = row.read if rule.format is DATE else row.require
            # Publishing may have given the year its last day since the workbook was written.
            if_empty = contents.ends_on if rule.key == "ends_on" else getattr(Contents, rule.key)
            setattr(contents, rule.key, read("value", rule.format.read, if_empty))
        elif LEVEL.is_in(setting) or NEED.is_in(setting):
            add(row, lists.levels if LEVEL.is_in(setting) else lists.needs, longest=60)
        elif DIPLOMA.is_in(setting):
            if name := add(row, lists.diplomas, longest=100):
                stored = contents.diplomas.get(name, DiplomaRecord(FULL_TIME_HOURS, frozenset()))
                hours = row.read("hours", values.whole(1, 60), stored.full_time_hours)
                contents.diplomas[name] = DiplomaRecord(
                    hours, row.update("pairs", lists.pairs, stored.pairs, frozenset())
                )
        elif not (GUESSED_DAYS.is_in(setting) or _SITUATION.is_in(setting)):
            row.note("unknown_setting", "setting", value=setting)


def says_days_are_guessed(rows: Sequence[Row]) -> bool:
    return any(row.require("value", values.yes_or_no, False) for row in rows if GUESSED_DAYS.is_in(row.text("setting")))
