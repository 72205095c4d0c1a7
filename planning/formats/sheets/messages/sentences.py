"""For each code of a finding: what is the matter, and what would mend it."""

from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext_lazy

from planning.formats.sheets.columns.fields import SheetKind
from planning.formats.sheets.findings import Option

KINDS = {
    SheetKind.PUPILS: _("Pupils"),
    SheetKind.ASSISTANTS: _("Assistants"),
    SheetKind.SCHOOLS: _("Schools"),
    SheetKind.CLASSES: _("Classes"),
    SheetKind.MEETINGS: _("Meetings"),
    SheetKind.PLAN: _("Hand-made plan"),
    SheetKind.DISTANCES: _("Distances"),
    SheetKind.SETTINGS: _("Settings"),
    SheetKind.CAMPUSES: _("Campus list"),
}

_CORRECT = _("Correct one of the two.")
_SAVE_AGAIN = _("Open it in your spreadsheet program and save it as xlsx.")
_SHRINK = _("Copy only the tables into a new workbook, and delete stray cells far below or beside them.")
_ADD_TO_LIST = _("Correct it, or match it to an entry of the list.")

ERRORS = {
    "upload_too_large": (
        _("An upload may hold %(max_files)s files and %(max_mb)s MB."),
        _("Load the sheets one at a time."),
    ),
    "unpacks_too_large": (_("Unpacked, this file is larger than %(max_unpacked_mb)s MB."), _SHRINK),
    "too_many_sheets": (_("This workbook has more than %(max_sheets)s sheets."), _SHRINK),
    "too_many_cells": (
        _(
            "This file is too large: a sheet may have %(max_rows)s rows and %(max_columns)s columns, "
            "and an upload %(max_cells)s cells."
        ),
        _SHRINK,
    ),
    "sheet_too_large": (
        _(
            "Sheet “%(sheet)s” reaches to cell %(cell)s. A sheet may have %(max_rows)s rows and %(max_columns)s "
            "columns, and an upload %(max_cells)s cells."
        ),
        _SHRINK,
    ),
    "too_many_people": (
        _("A scenario may have %(max_pupils)s pupils and %(max_assistants)s assistants."),
        _("Divide them over several scenarios."),
    ),
    "list_too_long": (_("A list may have %(max_list_entries)s entries."), _("Match this to one that is there.")),
    "not_a_spreadsheet": (_("Expected an xlsx, xls, ods or CSV file, and this is none of them."), _SAVE_AGAIN),
    "damaged": (_("This file is damaged, or is not an xlsx, xls, ods or CSV file."), _SAVE_AGAIN),
    "unknown_encoding": (
        _("This is not an xlsx, xls or ods file, nor text in an encoding that we can tell."),
        _SAVE_AGAIN,
    ),
    "other_encoding": (_("This file is not in the encoding %(value)s."), _SAVE_AGAIN),
    "password": (_("This workbook is protected by a password."), _("Save a copy without one, and load that.")),
    "empty_file": (_("This file is empty."), _("Check that it is the right file, and that it was saved.")),
    "nothing_to_load": (_("There are headers, but no rows below them."), _("Fill in the sheets, and save the file.")),
    "open_quote": (_("A quotation mark opens a cell here and is not closed."), _("Close it or remove it.")),
    "not_ours": (
        _(
            "Expected a table of pupils (name, school, level, need, visits, hours), of assistants (name, postcode, "
            "hours from mon to fri, levels, needs) or of schools (name, postcode), a plan (TA, day, order, pupil) "
            "or a table of distances. Found these headers: %(value)s."
        ),
        _("If this is your own layout, match its columns in the browser. Otherwise start from the template."),
    ),
    "missing_column": (_("There is no column for “%(field)s”."), _("Add it, or match one of your columns to it.")),
    "column_twice": (
        _("More than one column stands for “%(field)s”."),
        _("Rename one, or match it to something else."),
    ),
    "row_too_long": (
        _("This row has more cells than the header."),
        _("A separator or a decimal comma may have split a cell: put that cell in quotation marks."),
    ),
    "empty_cell": (
        _("This cell is empty."),
        _("Fill it in. If cells were merged, load the workbook itself: a CSV file keeps only the first of them."),
    ),
    "is_a_date": (
        _("The spreadsheet has turned this cell into a date or a time (%(value)s)."),
        _("Format the column as text, and type the value again."),
    ),
    "formula_error": (_("This cell holds a formula without a result (%(value)s)."), _("Mend it, or type the value.")),
    "too_long": (_("This is longer than %(most)s characters."), _("Shorten it.")),
    "not_a_number": (_("“%(value)s” is not a number."), _("Leave only the number in the cell.")),
    "not_whole": (
        _("“%(value)s” is not a whole number from %(least)s to %(most)s."),
        _("Leave only the number in the cell."),
    ),
    "not_hours": (
        _("“%(value)s” is not a number of hours from %(least)s to %(most)s."),
        _("Count in whole or half teaching periods."),
    ),
    "not_a_time": (_("“%(value)s” is not a time of the working day."), _("Write it like 8:30 or 15:30.")),
    "not_times": (_("“%(value)s” is not a list of days and times."), _("Write it like tue 10:00-11:40; thu.")),
    "not_a_date": (_("“%(value)s” is not a date."), _("Write it like 2026-09-30 or 30/09/2026.")),
    "not_after": (_("%(value)s does not come after %(other)s."), _CORRECT),
    "not_one_day": (_("“%(value)s” is not one day."), _("Give each day its own row.")),
    "several_teams": (_("“%(value)s” names several teams."), _("Give each team its own row.")),
    "two_postcodes": (_("This says %(value)s, and the address beside it says %(other)s."), _CORRECT),
    "half_a_move": (_("A change of school needs both the school and the date."), _("Give both, or neither.")),
    "placeholder": (_("“%(value)s” is not a name."), _("Fill it in, or remove the row.")),
    "visits_disagree": (
        _("The visits, their hours and their frequency do not agree."),
        _("Give at most five visits a week, or one every other week."),
    ),
    "not_degrees": (
        _("“%(value)s” is not a position in degrees."),
        _("Write it like 50.8503, or leave latitude and longitude empty and give a postcode."),
    ),
    "half_a_position": (_("A position needs both a latitude and a longitude."), _("Give both, or neither.")),
    "no_position": (_("Nothing says where this is."), _("Give a Belgian postcode, or a latitude and a longitude.")),
    "unknown_postcode": (
        _("“%(value)s” is not a Belgian postcode that we know."),
        _("Correct it, or give a latitude and a longitude."),
    ),
    "not_an_email": (_("“%(value)s” is not an email address."), _("Give one address, or leave the cell empty.")),
    "not_yes_or_no": (_("“%(value)s” is neither yes nor no."), _("Write yes or no, or leave the cell empty.")),
    "not_a_day": (
        _("“%(value)s” is not a day from Monday to Friday."),
        _("Write days by name, such as mon or Monday."),
    ),
    "not_pairs": (_("“%(value)s” is not a list of pairs."), _("Write them like primary/autism, secondary/hearing.")),
    "uneven_hours": (
        _("The hours a week (%(hours)s) do not divide into visits (%(visits)s) that fit in a day."),
        _("Change the hours or the number of visits."),
    ),
    "code_twice": (_("The code “%(value)s” is also in row %(first)s."), _("Remove one row, or give it another code.")),
    "ambiguous": (_("“%(value)s” can mean several: %(codes)s."), _("Write the code of the one that you mean.")),
    "pinned_and_barred": (_("“%(value)s” is both pinned and barred."), _("Remove one of the two.")),
    "unknown_school": (
        _("No school has the code or name “%(value)s”."),
        _("Add it to the sheet of schools. Without such a sheet, give its postcode in this row."),
    ),
    "unknown_assistant": (
        _("No assistant in this scenario has the code or name “%(value)s”."),
        _("Correct it, or add it to the sheet of assistants."),
    ),
    "unknown_pupil": (
        _("No pupil in this scenario has the code or name “%(value)s”."),
        _("Correct it, or add it to the sheet of pupils."),
    ),
    "unknown_level": (_("“%(value)s” is not in the list of levels."), _ADD_TO_LIST),
    "unknown_need": (_("“%(value)s” is not in the list of needs."), _ADD_TO_LIST),
    "unknown_diploma": (_("“%(value)s” is not in the list of diplomas."), _ADD_TO_LIST),
    "not_km": (
        _("“%(value)s” is not a distance from 0 to %(most)s km."),
        _("Give km. If the whole table is in metres, write m in its top left corner."),
    ),
    "one_edge_only": (_("“%(value)s” stands along only one edge of the table."), _("Give it a row and a column.")),
    "place_twice": (_("“%(value)s” stands twice along this edge of the table."), _("Remove one of the two.")),
    "shared_code": (
        _("“%(value)s” can mean more than one assistant or school."),
        _("Write TA:%(value)s for the assistant and school:%(value)s for the school."),
    ),
    "no_known_places": (
        _("Expected a table of km with the codes of assistants and schools along both edges, but found one or none."),
        _("Load the assistants and schools first, or together with this table."),
    ),
    "second_distances": (_("This is a second table of distances."), _("Keep only one.")),
}

NOTES = {
    "sheet_left_out": _("This sheet is left out."),
    "hidden_sheet": _("This sheet is hidden, and is left out."),
    "columns_left_out": _("These columns are not recognised, and are left out: %(value)s."),
    "no_rows": _("This sheet has no rows."),
    "home_left_out": _("A pupil’s address is never stored, so this column is left out."),
    "merged_days": _("“%(value)s” is merged over several days, and counts for each of them."),
    "day_first": _("Dates are read with the day before the month."),
    "longest_for_all": _("Not every visit has hours under its day, so all are taken to be as long as the longest."),
    "nobody": _("“%(value)s” is read as no assistant."),
    "same_pupil": _("This is read as a further visit or need of the same pupil in a row above."),
    "hours_under_days": _("The hours under the weekdays are used, and not these."),
    "no_clock": _(
        "This scenario plans by hours alone. Times, meetings, uneven weeks and visits every other week are stored, "
        "and count once it has a clock."
    ),
    "unknown_setting": _("“%(value)s” is not a setting, and is left out."),
    "unknown_place": _("“%(value)s” is no assistant or school, so its distances are left out."),
    "half_table": _("Half of the table is empty, so each distance counts in both directions."),
    "empty_distances": _("Empty cells (%(count)s, from this one on) get their km from the roads or an estimate."),
    "no_name": _("There is no name, so the code stands in for it."),
    "no_hours": _("This assistant has no hours on any day."),
    "no_skills": _("This assistant has no level with a need, and no diploma, so can teach nobody."),
    "hand_position_kept": _("This position was set by hand, and stays as it is."),
    "other_place": _(
        "Row %(first)s gives another postcode for “%(value)s”, and that one is used. If these are two, tell them apart."
    ),
    "other_name": _(
        "“%(value)s” is stored as “%(other)s”, and gets this row's name in every scenario. "
        "If this is another person or school, give it another code."
    ),
    "supports_disagree": _("A pupil has one value here for all his supports. That of row %(first)s is used."),
    "name_parts_disagree": _("The name, the first name and the surname do not agree. “%(value)s” is used."),
    "shared_left_alone": _(
        "The file has other details for “%(value)s”. All scenarios share those, so this what-if leaves them as they "
        "are. To change them, load the file into the original."
    ),
    "shared_distances": _(
        "All scenarios share the distances, so this what-if leaves them as they are. To change them, load this sheet "
        "into the original."
    ),
    "second_assistant": _(
        "Row %(first)s gives this pupil another assistant, and that one is used. To keep both, give every row a day."
    ),
    "changed_school": _(
        "“%(value)s” is taken to be the stored pupil of that name, at another school now. "
        "If this is another child, give the row a code."
    ),
    "new_diploma": _(
        "The diploma “%(value)s” is added with a week of %(hours)s hours and no levels or needs. "
        "Complete it under Qualifications."
    ),
    "no_assistants": _("This scenario has no assistants yet. Add them before you make a plan."),
}

QUESTIONS = {
    "encoding": _("A CSV file does not say how it stores accents. Which of these is written rightly?"),
    "second_sheet": _(
        "This sheet holds the same kind of rows as “%(value)s”. Are its rows %(first)s to %(last)s meant too?"
    ),
    "total_rows": _("This looks like a total. Is it meant as a row of the list?"),
    "remark_rows": _("This looks like a heading or a remark. Is it meant as a row of the list?"),
    "struck_rows": _("This is struck through. Is it still meant?"),
    "struck_cells": _("A cell is struck through here, and would be read like any other. Is the row still meant?"),
    "hidden_rows": _("This is hidden or filtered out. Is it still meant?"),
    "whose_address": _("Whose address is in “%(value)s”?"),
    "whose_hours": _("Does “%(value)s” count the hours of one visit, or of the whole week?"),
    "divided_hours": _("How are %(hours)s hours a week divided over %(visits)s visits?"),
    "fortnightly_hours": _(
        "The hours a week are %(hours)s, with a visit every other week. How many hours is that visit?"
    ),
    "unclear": _("How is “%(value)s” to be read?"),
    "unclear_hours": _("How many teaching periods is “%(value)s”?"),
    "unclear_mark": _("“%(value)s” stands under a weekday. Is it a visit, like an x?"),
    "several_needs": _(
        "“%(value)s” is several needs. Which one are these hours for? For a support of each, give each its own row."
    ),
    "flemish_types": _("“%(value)s” is one of the Flemish types, which are not in the list of needs."),
    "twins": _("“%(value)s” looks like “%(other)s”. Are they the same?"),
    "namesakes": _("“%(value)s” is also in row %(first)s, at the same school. Is it the same pupil?"),
    "other_town": _("%(value)s is the postcode of %(other)s, not of %(town)s. Where is this?"),
    "town_only": _("There is no postcode, only “%(value)s”. Which is it?"),
    "old_position": _("“%(value)s” has a new address, but the latitude and longitude of the old one. Where is it?"),
}
OPTIONS = {
    Option.LOAD: _("Yes, load it"),
    Option.LEAVE_OUT: _("No, leave it out"),
    Option.SAME: _("Yes, the same"),
    Option.APART: _("No, keep them apart"),
    Option.OF_SCHOOL: _("The school’s"),
    Option.OF_PUPIL: _("The pupil’s, which is never stored"),
    Option.A_VISIT: _("Of one visit"),
    Option.A_WEEK: _("Of the whole week"),
    Option.USE_POSTCODE: _("At the new address, roughly placed by its postcode"),
    Option.KEEP_POSITION: _("At that latitude and longitude"),
    Option.ADD_TYPES: _("Add basisaanbod and types 2, 3, 4, 6, 7 and 9 as needs"),
    Option.MATCH_TYPES: _("Match each type to a need myself"),
}

# What is assumed for something that the file does not say.
ASSUMPTIONS = {
    "assumed_level": _("No level is given, so it is “unspecified”, which rules no assistant out."),
    "assumed_need": _("No need is given, so it is “unspecified”, which rules no assistant out."),
    "assumed_visits": _("No number of visits is given, so one a week is assumed."),
    "assumed_visit_hours": _("No hours are given, so one hour a visit is assumed."),
    "assumed_home": ngettext_lazy(
        "%(count)s assistant has no home address, and is taken to live in the town nearest the middle of their "
        "schools. Km and savings are rough until you give the real one.",
        "%(count)s assistants have no home address, and are taken to live in the town nearest the middle of their "
        "schools. Km and savings are rough until you give the real ones.",
        "count",
    ),
    "assumed_hours": ngettext_lazy(
        "%(count)s assistant has no hours, and gets those that their present pupils take, spread over the week.",
        "%(count)s assistants have no hours, and get those that their present pupils take, spread over the week.",
        "count",
    ),
    "assumed_pairs": ngettext_lazy(
        "%(count)s assistant has no levels and needs, and may teach those of their present pupils.",
        "%(count)s assistants have no levels and needs, and may teach those of their present pupils.",
        "count",
    ),
    "assumed_days": _(
        "The file says who teaches whom, but not all days and their order. The best days and order for that "
        "assignment stand in as the hand-made plan, so your real saving may be larger."
    ),
}

# The template's first sheet: a column, an example, and what it means.
INSTRUCTIONS = (
    (
        SheetKind.ASSISTANTS,
        "code",
        "T01",
        _("Optional. A missing code is made up; other sheets can then use the name."),
    ),
    (
        SheetKind.ASSISTANTS,
        "postcode",
        "9000",
        _("A Belgian postcode is enough. With lat and lon, the km are more exact."),
    ),
    (SheetKind.ASSISTANTS, "mon", "6", _("Teaching hours on that day. Leave a day off empty.")),
    (
        SheetKind.ASSISTANTS,
        "levels",
        _("nursery, primary"),
        _("The assistant may teach each level with each of the needs."),
    ),
    (
        SheetKind.ASSISTANTS,
        "needs",
        _("hearing, autism"),
        _("Your own words can be matched or added when you load the file."),
    ),
    (SheetKind.ASSISTANTS, "pairs", _("secondary/autism"), _("Optional. Single pairs of a level and a need.")),
    (
        SheetKind.ASSISTANTS,
        "earliest",
        _("mon 9:30; thu 9:00"),
        _("Optional. One time for all days, or a time for each."),
    ),
    (SheetKind.SCHOOLS, "day_start", "8:30", _("Optional. Bells that are left empty are the institute’s.")),
    (SheetKind.PUPILS, "school", "S001", _("The code or the name of a school.")),
    (SheetKind.PUPILS, "visits", "2", _("Visits a week. 0.5 is every other week.")),
    (SheetKind.PUPILS, "hours", "1", _("Hours a visit, whole or half. 2 + 1 is an uneven week.")),
    (SheetKind.PUPILS, "blocked_days", _("wed, fri"), _("Optional. Days on which no visit is possible.")),
    (SheetKind.PUPILS, "not_during", _("tue 10:00-11:40; thu"), _("Optional. Times at which no visit is possible.")),
    (SheetKind.PUPILS, "pinned", "T01", _("Optional. The only assistant allowed.")),
    (SheetKind.PUPILS, "barred", "T02, T03", _("Optional. Assistants who are not allowed.")),
    (SheetKind.PUPILS, "priority", _("yes"), _("Optional. Served first when hours are short.")),
    (SheetKind.PUPILS, "group", "G1", _("Optional. Pupils of one school with the same group are taught together.")),
    (SheetKind.MEETINGS, "assistants", "T01, T02", _("Optional sheet. Assistants, a team, or all.")),
    (SheetKind.PLAN, "pupil", "P001", _("Optional sheet: your present plan, a row a visit, to see what can be saved.")),
    (SheetKind.PLAN, "order", "1", _("If you know only who teaches whom, leave all days and orders empty.")),
)
