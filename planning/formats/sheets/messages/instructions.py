"""The first sheet of the template."""

from django.utils.translation import gettext

from planning.formats.sheets.columns.template_words import INSTRUCTIONS, local
from planning.formats.spreadsheet import Column, Sheet


def instructions() -> Sheet:
    rows = [
        ("", "code", "T01", gettext("Optional. A missing code is made up; other sheets can then use the name.")),
        ("", "postcode", "9000", gettext("A Belgian postcode is enough. With lat and lon, the km are more exact.")),
        ("", "blocked days", "wed, fri", gettext("Optional. Days on which no visit is possible.")),
        ("TAs", "mon … fri", "6", gettext("Teaching hours on that day. Leave a day off empty.")),
        ("TAs", "levels", "nursery, primary", gettext("The assistant may teach each level with each of the needs.")),
        ("TAs", "needs", "hearing, autism", gettext("Your own words can be matched or added when you load the file.")),
        ("TAs", "pairs", "secondary/autism", gettext("Optional. Single pairs of a level and a need.")),
        ("Pupils", "school", "S001", gettext("The code or the name of a school.")),
        ("Pupils", "visits", "2", gettext("Visits a week.")),
        ("Pupils", "hours", "1", gettext("Hours a visit.")),
        ("Pupils", "pinned TA", "T01", gettext("Optional. The only assistant allowed.")),
        ("Pupils", "barred TAs", "T02, T03", gettext("Optional. Assistants who are not allowed.")),
        ("Pupils", "priority", "yes", gettext("Optional. Served first when hours are short.")),
        ("Plan", "day", "mon", gettext("Optional sheet: your present plan, a row a visit, to see what can be saved.")),
        ("Plan", "order", "1", gettext("If you know only who teaches whom, leave all days and orders empty.")),
    ]
    titles = (gettext("On sheet"), gettext("In column"), gettext("For example"), gettext("Meaning"))
    heading = [gettext("Fill in the other sheets, a row for each assistant, school and pupil, and load this file.")]
    cells = [[*map(local, words), meaning] for *words, meaning in rows]
    return Sheet(local(INSTRUCTIONS), [Column(title) for title in titles], cells, heading)
