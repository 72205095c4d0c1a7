"""Letters by mail. A mail names no pupil, so he goes by his initials, and at school also by his class."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext

from planning.audit import services as audit
from planning.audit.rows import take_turn
from planning.contacts.letter_pdfs import letter_page
from planning.contacts.letters import Letter
from planning.formats.name_parts import short_name
from planning.mail.services import queue_mail, withdraw_mail
from planning.models import Action, Institute, Mail, Reader, Scenario, School
from planning.permissions import Actor, require_planner
from planning.scenarios.queries.names import Names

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
