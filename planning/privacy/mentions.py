"""Free texts that speak of a person, such as a plan called "Jacobs Senne to Tuesday"."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from django.apps import apps
from django.db.models import CharField, Field, Model, TextField
from django.utils.functional import Promise

from planning.formats.text import fold
from planning.models import (
    Assistant,
    AuditEntry,
    Campus,
    Contact,
    Diploma,
    Institute,
    Level,
    Need,
    Pupil,
    School,
    Slot,
    UploadedFile,
    User,
    Visit,
    Workday,
)

# Other people's own names, the ministry's list, and what nobody types.
_NOT_FREE_TEXT = (Assistant, Pupil, User, Campus, AuditEntry, UploadedFile, Slot, Visit, Workday)
# In these tables, a part of a name is a coincidence, as in "Sint-Jozef" or "Emma Street".
_NOT_ABOUT_PEOPLE = (Diploma, Institute, Level, Need, School)
# Parts of names that are also everyday words.
_PARTICLES = {"da", "de", "den", "der", "des", "di", "du", "el", "het", "la", "le", "ten", "ter", "van", "von"}
_WORD = re.compile(r"[^\W_](?:[^\W_]|[\u0300-\u036f])*")

_SAINT = re.compile(r"\b(?:sint|sainte?|ste?)\.?[- ]\w+", re.IGNORECASE)


class NameFinder:
    """Finds people's codes and each part of their names, whatever the order, case and accents."""

    def __init__(self, people: Iterable[Assistant | Pupil]) -> None:
        self._parts: set[str] = set()
        codes = []
        for person in people:
            words = _words(person.name)
            self._parts |= {word for word in words - _PARTICLES if len(word) > 1} or words
            codes.append(re.escape(person.code))
        self._code = re.compile(rf"(?<!\w)(?:{'|'.join(codes) or '(?!)'})(?!\w)", re.IGNORECASE)

    def is_whole_in(self, text: str) -> bool:
        return bool(self._parts) and self._parts <= _words(text)

    def spare(self, person: Assistant | Pupil) -> None:
        """No longer find the parts of this name."""
        self._parts -= _words(person.name)

    def strike(self, text: str, mark: str) -> str:
        text = _WORD.sub(lambda word: "\0" if fold(word[0]) in self._parts else word[0], self._code.sub("\0", text))
        return re.sub(r"\0(?:[\s,-]*\0)*", mark, text)


class Mention(NamedTuple):
    field: Field
    pk: int
    text: str
    cleared: str
    is_likely: bool  # whether the text probably means this person

    @property
    def key(self) -> str:
        return f"{self.field.model._meta.model_name}.{self.field.name}.{self.pk}"

    @property
    def kind(self) -> str:
        return str(self.field.model._meta.verbose_name)


def mentions_of(person: Assistant | Pupil) -> list[Mention]:
    finder = NameFinder([person])
    # A place for appointments may be a family's home, and bear its name.
    offices = {(School, pk) for pk in School.objects.filter(is_office=True).values_list("pk", flat=True)}
    # A contact who is known by a single name is no reason to leave that name in other texts.
    one_word = {(Contact, pk) for pk in Contact.objects.exclude(name__contains=" ").values_list("pk", flat=True)}
    no_namesakes = {(type(person), person.pk), *offices, *one_word}
    namesakes = [
        _words(name)
        for model in (Assistant, Contact, Pupil, School)
        for pk, name in model.objects.values_list("pk", "name")
        if (model, pk) not in no_namesakes and not _words(name).isdisjoint(_words(person.name))
    ]

    def is_likely(field: Field, pk: int, text: str) -> bool:
        is_office_name = field.name == "name" and (field.model, pk) in offices
        is_about_people = field.model not in _NOT_ABOUT_PEOPLE or field.name == "note" or is_office_name
        may_name = is_about_people and isinstance(field.verbose_name, Promise)
        return finder.is_whole_in(text) or (may_name and _has_own_part(person, text, namesakes))

    return [
        Mention(field, pk, text, cleared[: field.max_length], is_likely(field, pk, text))
        for model in apps.get_app_config("planning").get_models()
        if model not in _NOT_FREE_TEXT
        for field in free_text_fields(model)
        for pk, text in model._default_manager.filter(**{f"{field.name}__gt": ""}).values_list("pk", field.name)
        if (cleared := finder.strike(text, f"#{person.pk}")) != text
    ]


def _has_own_part(person: Assistant | Pupil, text: str, namesakes: list[set[str]]) -> bool:
    """A first name, a surname or a code is enough, unless it is part of another's whole name or of a saint's."""
    text = _SAINT.sub("", text)
    others = set().union(*(name for name in namesakes if name <= _words(text)))
    rest = _WORD.sub(lambda word: "" if fold(word[0]) in others else word[0], text)
    # A code of digits alone may be any number.
    rest = re.sub(r"\d", "", rest) if person.code.isdigit() else rest
    return NameFinder([person]).strike(rest, "") != rest


def free_text_fields(model: type[Model]) -> Iterator[Field]:
    """The model's fields in which users can type anything."""
    for field in model._meta.concrete_fields:
        if isinstance(field, CharField | TextField) and not field.choices and field.name not in ("code", "postcode"):
            yield field


def _words(text: str) -> set[str]:
    return set(map(fold, _WORD.findall(text)))
