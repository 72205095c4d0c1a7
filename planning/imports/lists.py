"""Finds what a text names: an entry of the lists of levels, needs and diplomas, or a person or a school."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from django.utils.translation import gettext as _

from planning.accounts.services import FLEMISH_TYPES
from planning.formats.grammar import UnreadableError
from planning.formats.sheets import files, values
from planning.formats.sheets.files import stated_limits
from planning.formats.sheets.values import ALL, are_twins, code_key, fits, name_key, word_key, words_of
from planning.formats.text import fold
from planning.imports.rows import LEAVE_OUT, AmbiguousError, AskedError, Findings, SheetFinding, SheetSpot, slot_of
from planning.imports.store import BUILT_IN, UNSPECIFIED, Entry, Store, written
from planning.models import Assistant, Diploma, Enrolment, Need, Pupil, School

# Assumed for a diploma that a file only names, and for an assistant of whom nothing is known.
FULL_TIME_HOURS = 22
_TYPE_KEYS = {
    key: fold(name) for name in FLEMISH_TYPES[1:] for key in (name[-1], f"t{name[-1]}", fold(name))
} | dict.fromkeys(("basisaanbod", "typebasisaanbod", "ba", "typeba", "tba"), "basisaanbod")
# Only ever offered first: what a numbered type covers is for each institute to say.
_NEAREST = {"type9": "autism", "ko": "nursery", "lo": "primary", "so": "secondary"}
# Each suggestion reads the whole list, so their number must not grow with the file.
_MOST_SUGGESTIONS = 20


class WordList:
    """The levels, the needs or the diplomas. It grows when the planner says that a word is a new entry."""

    def __init__(self, model: Any, store: Store, findings: Findings) -> None:
        self._model, self._store, self._findings, self._among = model, store, findings, model._meta.model_name
        self.names = store[model].keys()
        answers = findings.answers.items()
        self._matched = {slot[2]: name for slot, name in answers if slot[:2] == ("value", self._among) and name}
        # A built-in entry that was renamed keeps its other words.
        for name in BUILT_IN.keys() & self._matched.keys():
            self._matched = dict.fromkeys(BUILT_IN[name].keys, self._matched[name]) | self._matched
        self._by_word = {key: name for name in self.names if name in BUILT_IN for key in BUILT_IN[name].keys}
        self._by_word |= {word_key(name): name for name in self.names}

    def add(self, name: str, spot: SheetSpot) -> str:
        if name not in self.names:
            if len(self.names) >= files.MAX_LIST_ENTRIES and name != UNSPECIFIED:
                raise UnreadableError(_("A list may have %(max_list_entries)s entries.") % stated_limits())
            if len(name) > (most := self._model._meta.get_field("name").max_length):
                raise UnreadableError(_("This is longer than %(most)s characters.") % {"most": most})
            entry = self._store.add(self._model, name=name)
            if self._model is Diploma:
                entry["full_time_hours"], entry.spot = FULL_TIME_HOURS, spot
            self._by_word.setdefault(word_key(name), name)
        return name

    def add_listed(self, word: str, listed: Collection[str], spot: SheetSpot) -> str:
        """An entry of an exported list, which may be in another language or have been renamed since."""
        if word not in self.names and word_key(word) in self._matched and word_key(word) not in self._by_word:
            return self.find(word, spot)
        built_in = (name for name, words in BUILT_IN.items() if words.is_in(word) and name not in listed)
        return self.add(word if word in self.names else next(built_in, word), spot)

    def knows(self, word: str) -> bool:
        return self._key(word) in self._by_word or self._key(word) in self._matched

    def find(self, word: str, spot: SheetSpot) -> str:
        if word in self.names:
            return word
        if self._is_flemish_type(word) and not self.knows(word):
            self._offer_flemish_types(word, spot)
        if (key := self._key(word)) in self._by_word:
            return self._by_word[key]
        near = [_NEAREST.get(key), *(self._by_word[one] for one in get_close_matches(key[:60], self._by_word, 1, 0.7))]
        choices = {one: written(one, self.names) for one in (*near, *self.names) if one and one in self.names}
        choices[word] = _("Add “%(word)s” to the list") % {"word": word}
        question = {
            "level": _("“%(value)s” is not in the list of levels."),
            "need": _("“%(value)s” is not in the list of needs."),
            "diploma": _("“%(value)s” is not in the list of diplomas."),
        }[self._among] % {"value": word}
        name, slot = self._matched.get(key), ("value", self._among, key)
        self._findings.add(SheetFinding(question, spot, not name, slot, choices, answer=name, is_answered=bool(name)))
        if not name:
            raise AskedError("")
        return self.add(name if name in self.names else self._by_word.get(word_key(name), name), spot)

    def find_each(self, text: str, spot: SheetSpot) -> list[str]:
        """The entries of a cell, in order. The questions about all its new words come at once."""
        words, found = values.items(text, lambda word: self.knows(word) or self._is_flemish_type(word)), []
        for word in words:
            with suppress(AskedError):
                found.append(self.find(word, spot))
        if len(found) < len(words):
            raise AskedError("")
        return [*dict.fromkeys(found)]

    def find_all(self, text: str, spot: SheetSpot) -> set[str]:
        if not self.knows(text) and (ALL.is_in(text) or values.is_nothing(text)):
            return set(self.names) - {UNSPECIFIED} if ALL.is_in(text) else set()
        return set(self.find_each(text, spot))

    def _key(self, word: str) -> str:
        """Until it stands for something else, "9" is "type 9"."""
        key = word_key(word)
        is_taken = key in self._by_word or key in self._matched
        return _TYPE_KEYS[key] if self._is_flemish_type(word) and not is_taken else key

    def _is_flemish_type(self, word: str) -> bool:
        return self._model is Need and word_key(word) in _TYPE_KEYS

    def _offer_flemish_types(self, word: str, spot: SheetSpot) -> None:
        question = _("“%(value)s” is one of the Flemish types, which are not in the list of needs.") % {"value": word}
        choices = {
            "1": _("Add basisaanbod and types 2, 3, 4, 6, 7 and 9 as needs"),
            "2": _("Match each type to a need myself"),
        }
        if not (answer := self._findings.ask(slot_of("flemish_types"), question, spot._replace(row=None), choices)):
            raise AskedError("")
        for name in FLEMISH_TYPES if answer == "1" else ():
            if not self.knows(name):
                self.add(name, spot)


class Directory:
    """Assistants, pupils or schools, found by code, by name, or by a short name that fits only one."""

    def __init__(self, model: Any, entries: Iterable[Entry], store: Store) -> None:
        self._model, self._store = model, store
        self._entries: dict[str, Entry] = {}
        self._index: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._suggested: dict[str, list[str]] = {}
        for entry in entries:
            self.add(entry)

    def add(self, entry: Entry) -> None:
        self._entries[entry.key] = entry
        names = {entry["name"], entry.called} - {""}
        words = {("word", word) for name in names for word in words_of(name)}
        for key in {("code", code_key(entry.key)), *(("name", name_key(name)) for name in names), *words}:
            self._index[key].append(entry.key)

    def with_code(self, text: str) -> list[str]:
        text = text.rpartition("[")[2][:-1] if text.endswith("]") and text not in self._entries else text
        return [text] if text in self._entries else self._index.get(("code", code_key(text)), [])

    def exactly(self, text: str) -> list[str]:
        return self.with_code(text) or self._index.get(("name", name_key(text)), [])

    def knows(self, text: str) -> bool:
        return bool(self.exactly(text))

    def fitting(self, text: str) -> list[str]:
        def is_fit(code: str) -> bool:
            entry = self._entries[code]
            return any(fits(text, name, *self._details(entry)) for name in {entry["name"], entry.called})

        sharing = (code for word in words_of(text) for code in self._index.get(("word", word), ()))
        return self.exactly(text) or sorted(filter(is_fit, set(sharing)))

    def _details(self, entry: Entry) -> Sequence[str]:
        """The words that may stand beside a name to tell it from others."""
        if self._model is not Pupil:
            return (entry["town"], entry["postcode"]) if self._model is School else ()
        enrolment: dict[str, Any] = self._store[Enrolment].get(entry.key) or {}
        school: dict[str, Any] = self._store[School].get(enrolment.get("school")) or {}
        return school.get("name", ""), school.get("town", ""), enrolment.get("class_name", "")

    def named_within(self, text: str) -> list[str]:
        """The codes of the people whose first name and surname both stand in a longer text."""
        names = {code: words_of(one.called or one["name"]) for code, one in self._entries.items()}
        return [code for code, words in names.items() if words[1:] and set(words) <= set(words_of(text))]

    def find(self, text: str, prefer: Callable[[str], bool] = lambda code: False) -> str:
        """The code that a text stands for. Where several fit, `prefer` says which the rest of the file points to."""
        found = self.fitting(text)
        if len(found := list(filter(prefer, found)) or found) == 1:
            return found[0]
        if found:
            choices = [self.label(code) for code in found[:20]]
            raise AmbiguousError(_("“%(value)s” can mean several. Which one is it here?") % {"value": text}, choices)
        message = {
            School: _("No school has the code or name “%(value)s”. To add it, type its name, a comma and its address."),
            Assistant: _("No assistant here has the code or name “%(value)s”."),
            Pupil: _("No pupil here has the code or name “%(value)s”."),
        }[self._model]
        choices = [*map(self.label, self._lookalikes(text)), "" if self._model is Assistant else LEAVE_OUT]
        raise UnreadableError(message % {"value": text}, choices)

    def label(self, code: str) -> str:
        """A text that `find` reads as this one and no other."""
        entry = self._entries[code]
        return ", ".join(filter(None, (entry["name"], *self._details(entry)[:1]))) + f" [{code}]"

    def _lookalikes(self, text: str) -> list[str]:
        if text not in self._suggested and len(self._suggested) < _MOST_SUGGESTIONS:
            codes = {one["name"]: code for code, one in self._entries.items()}
            first = text.partition(";")[0]
            near = [name for name in codes if are_twins(first, name)] or get_close_matches(first[:200], codes, 3, 0.6)
            self._suggested[text] = [codes[name] for name in near[:5]]
        return self._suggested.get(text, [])
