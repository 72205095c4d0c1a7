"""A school's sheet and a pupil's letter, each on a page of its own and in its reader's language.

Letters by mail. A mail names no pupil, so he goes by his initials, and at school also by his class.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext

from planning import audit
from planning.audit import take_turn
from planning.contacts.letters import Letter, RegularVisit
from planning.formats.clock import clock_span
from planning.formats.numbers import day_name
from planning.formats.pdf import join_pdfs, render_pdf
from planning.formats.text import short_name
from planning.mail.services import queue_mail, withdraw_mail
from planning.models import Action, Institute, Mail, Reader, Scenario, School
from planning.permissions import Actor, require_planner
from planning.scenarios.names import Names
from solver.clock import Week

# Typst holds every page in memory until a document is done.
_SET_TOGETHER = 100


def letters_pdf(letters: Sequence[Letter]) -> bytes:
    names, institute, title = Names(), Institute.load(), gettext("Letters")
    pages = []
    for letter in letters:
        with translation.override(letter.reader.language or translation.get_language()):
            pages.append(letter_page(letter, names, lambda id_: names.pupil(id_).name))
    parts = [
        render_pdf("letters", {"title": title, "institute": institute.name, "pages": pages[at : at + _SET_TOGETHER]})
        for at in range(0, len(pages), _SET_TOGETHER)
    ]
    return parts[0] if len(parts) == 1 else join_pdfs(title, parts)


def letter_page(letter: Letter, names: Names, call: Callable[[int], str]) -> dict[str, Any]:
    """The words of a letter. `call` gives what a pupil is called in it, by his id."""
    to = letter.to
    values = {"name": to.name if isinstance(to, School) else call(to.pk), "date": date_format(letter.since)}
    if isinstance(to, School):
        texts = [
            gettext("Dear colleagues,"),
            gettext("From %(date)s, our assistants come to your school at these times.")
            if letter.visits
            else gettext("From %(date)s, no visits to your school are planned."),
        ]
    else:
        texts = [
            gettext("Dear parents,"),
            gettext("From %(date)s, %(name)s is visited at school at these times.")
            if letter.visits
            else gettext("From %(date)s, no visits to %(name)s are planned."),
        ]
    assistants = sorted({names.assistant(visit.assistant_id) for visit in letter.visits}, key=lambda one: one.name)
    whom = gettext("Pupil") if isinstance(to, School) else gettext("School")
    return {
        "language": (translation.get_language() or "en")[:2],
        "name": to.name,
        "address": to.address if isinstance(to, School) else "",
        "texts": [text % values for text in texts],
        "header": [gettext("Day"), gettext("Time"), whom, gettext("Assistant")],
        "rows": _rows(letter, names, call),
        "reach": gettext("How to reach us"),
        "contacts": [[one.name, one.phone, one.email] for one in assistants],
        "closing": gettext(
            "There are no visits in school holidays. Please tell the assistant if a visit cannot go ahead."
        ),
        "footer": gettext("printed on %(date)s") % {"date": date_format(timezone.localdate())},
    }


def _rows(letter: Letter, names: Names, call: Callable[[int], str]) -> list[dict[str, Any]]:
    """A group is one row."""
    together = defaultdict(list)
    for visit in letter.visits:
        whom = call(visit.pupil_id) if isinstance(letter.to, School) else names.school(visit.school_id).name
        together[visit._replace(pupil_id=0)].append(whom)
    return [
        {
            "day": capfirst(day_name(visit.day)),
            "remark": _remark(visit, letter.since),
            "time": clock_span(visit.start, visit.end),
            "whom": whom,
            "assistant": names.assistant(visit.assistant_id).name,
        }
        for visit, whom in together.items()
    ]


def _remark(visit: RegularVisit, since: date) -> str:
    """Readers know no weeks A and B, so they get a date to count from."""
    first, parts = {"date": date_format(visit.first_date, "j F")}, []
    if visit.week != Week.BOTH:
        parts.append(gettext("every other week, counting from %(date)s") % first)
    elif visit.first_day > since:
        parts.append(gettext("from %(date)s") % first)
    if visit.last_day < date.max:
        parts.append(gettext("until %(date)s") % {"date": date_format(visit.last_day, "j F")})
    return ", ".join(parts)


_CAUSE = "letter"


class LetterWriter:
    def __init__(self, year: Scenario) -> None:
        self._names, self._institute = Names(), Institute.load().name
        self._classes = dict(year.enrolments.values_list("pupil", "class_name"))
        self._own_language = translation.get_language()

    def write(self, letter: Letter) -> tuple[str, list[str]]:
        """The subject and the paragraphs, in the reader's language or else the planner's."""
        with translation.override(letter.reader.language or self._own_language):
            page = letter_page(letter, self._names, partial(self._call, is_at_school=isinstance(letter.to, School)))
            subject = gettext("When our assistants come")
        visits = (
            (f"{row['day']} {row['time']}", ", ".join(row["whom"]), row["assistant"], row["remark"])
            for row in page["rows"]
        )
        reach = f"{page['reach']}\n{_lines(page['contacts'])}" if page["contacts"] else ""
        paragraphs = [*page["texts"], _lines(visits), reach, page["closing"], self._institute]
        return subject, list(filter(None, paragraphs))

    def _call(self, pupil_id: int, is_at_school: bool) -> str:
        pupil = self._names.pupil(pupil_id)
        if not pupil.is_child or not pupil.code:
            return pupil.name
        initials, class_name = short_name(pupil.name, "", ""), self._classes.get(pupil_id)
        return f"{initials} ({class_name})" if is_at_school and class_name else initials


def to_mail(letters: Sequence[Letter]) -> list[Letter]:
    return [letter for letter in letters if letter.to.email and not (letter.is_told or letter.is_on_its_way)]


@transaction.atomic
def mail_letters(actor: Actor, year: Scenario, letters: Sequence[Letter]) -> None:
    """Each takes the place of an earlier one that has not gone. Its reader counts as told once it has."""
    require_planner(actor)
    if not settings.TAARP_MAIL_ENABLED:
        raise ValidationError(gettext("Mail is not set up."), "no_mail")
    take_turn("letters")
    writer, chosen = LetterWriter(year), to_mail(letters)
    for letter in chosen:
        to: dict[str, Any] = {str(letter.to._meta.model_name): letter.to}
        withdraw_mail(_CAUSE, **to)
        queue_mail(letter.to, partial(writer.write, letter), cause=_CAUSE, is_asked_for=True)
        mail = Mail.objects.filter(cause=_CAUSE, **to).latest("pk")
        Reader.objects.update_or_create(**to, defaults={"mail": mail, "mailed_digest": letter.digest})
    if chosen:
        audit.record(actor, Action.CHANGED, year, mailed=len(chosen))


def _lines(rows: Iterable[Iterable[str]]) -> str:
    return "\n".join(" · ".join(filter(None, cells)) for cells in rows)
