"""Levels, needs and diplomas: finds the entry that a word stands for."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from planning.formats.sheets import limits
from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.columns.words import ALL, Word
from planning.formats.sheets.findings import UnreadableError
from planning.formats.sheets.records.contents import UNSPECIFIED, Contents, Pair
from planning.formats.sheets.text import word_key
from planning.formats.text import fold

_BUILT_IN = {
    "nursery": Word(
        "nursery|kleuter|maternel|kindergarten, preschool, kleuters, kleuteronderwijs, kleuterschool, maternelle"
    ),
    "primary": Word("primary|lager|primaire|lagere school, lager onderwijs, primary school"),
    "secondary": Word("secondary|secundair|secondaire|secundair onderwijs, middelbaar, secondary school"),
    "hearing": Word("hearing|gehoor|audition|auditief, auditif, auditive, ouïe"),
    "autism": Word("autism|autisme|autisme|ass, asd, tsa"),
    "language": Word("language|taal|langage|stos, langue"),
    UNSPECIFIED: Word("unspecified|onbepaald|non précisé"),
}
FLEMISH_TYPES = ("basisaanbod", "type 2", "type 3", "type 4", "type 6", "type 7", "type 9")
_TYPE_KEYS = {
    key: fold(name) for name in FLEMISH_TYPES[1:] for key in (name[-1], f"t{name[-1]}", fold(name))
} | dict.fromkeys(("basisaanbod", "typebasisaanbod", "ba", "typeba"), "basisaanbod")
# Only ever offered: what a numbered type covers is for each institute to say.
_LIKELY = {"type9": "autism", "ko": "nursery", "lo": "primary", "so": "secondary"}
_LONGEST_NAME = 60
_MOST_SUGGESTIONS = 100


class OwnWord(NamedTuple):
    """A word of hers that is not in the list. `name` is the entry that it was matched to, if any."""

    list_name: str
    key: str
    word: str
    name: str
    suggestion: str


class WordList:
    """`names` grows when she matched a word to a new entry."""

    def __init__(self, list_name: str, names: list[str], matches: Matches) -> None:
        self.list_name = list_name
        self.names = names
        self.own_words: dict[str, OwnWord] = {}
        self._matched = {key: name for (among, key), name in matches.values.items() if among == list_name}
        # A built-in entry that was renamed keeps its other words.
        for name in _BUILT_IN.keys() & self._matched.keys():
            self._matched = dict.fromkeys(_BUILT_IN[name].keys, self._matched[name]) | self._matched
        self._by_word = {key: name for name in names if name in _BUILT_IN for key in _BUILT_IN[name].keys}
        self._by_word |= {word_key(name): name for name in names}

    def add(self, name: str) -> str:
        if name not in self.names:
            if len(self.names) >= limits.MAX_LIST_ENTRIES and name != UNSPECIFIED:
                raise UnreadableError("list_too_long")
            self.names.append(name)
            self._by_word.setdefault(word_key(name), name)
        return name

    def knows(self, word: str) -> bool:
        return self._key(word) in self._by_word or self._key(word) in self._matched

    def is_new_type(self, word: str) -> bool:
        return word_key(word) in _TYPE_KEYS and not self.knows(word)

    def add_listed(self, word: str, listed: Collection[str]) -> str:
        """An entry of an exported list, which may be in another language or have been renamed since."""
        if word not in self.names and word_key(word) in self._matched and word_key(word) not in self._by_word:
            return self.find(word)
        built_in = (name for name, words in _BUILT_IN.items() if words.is_in(word) and name not in listed)
        return self.add(word if word in self.names else next(built_in, word))

    def find_one(self, text: str) -> str:
        words = [text] if self.knows(text) else values.items(text, self.knows)
        if len(words) > 1 and any(self.knows(word) or self.is_new_type(word) for word in words):
            raise UnreadableError("several_needs", words, words[0], value=text)
        return self.find(text)

    def find(self, word: str) -> str:
        key = self._key(word)
        if key in self._by_word and key not in self.own_words:
            return word if word in self.names else self._by_word[key]
        if key not in self.own_words:
            values.short(_LONGEST_NAME)(word)
            self.own_words[key] = OwnWord(self.list_name, key, word, self._matched.get(key, ""), self._suggest(key))
        own = self.own_words[key]
        if not own.name:
            raise UnreadableError(
                f"unknown_{self.list_name}", value=own.word, suggestion=written(own.suggestion, self.names)
            )
        return self.add(own.name if own.name in self.names else self._by_word.get(word_key(own.name), own.name))

    def find_all(self, text: str) -> frozenset[str]:
        if not self.knows(text) and ALL.is_in(text):
            return frozenset(self.names)
        if not self.knows(text) and values.is_nothing(text):
            return frozenset()
        found, errors = set(), []
        for word in values.items(text, self.knows):
            try:
                found.add(self.find(word))
            except UnreadableError as error:
                errors.append(error)
        if errors:
            raise UnreadableError(errors[0].code, **errors[0].values | {"value": _words_of(errors)})
        return frozenset(found)

    def _key(self, word: str) -> str:
        """Until it stands for something else, "9" is "type 9"."""
        key = word_key(word)
        return key if key in self._by_word or key in self._matched else _TYPE_KEYS.get(key, key)

    def _suggest(self, key: str) -> str:
        if _LIKELY.get(key) in self.names:
            return _LIKELY[key]
        if len(self.own_words) >= _MOST_SUGGESTIONS or any(map(str.isdigit, key)):
            return ""
        close = get_close_matches(key, self._by_word, n=1, cutoff=0.7)
        return self._by_word[close[0]] if close else ""


class Lists:
    """The word lists of `contents`. Levels and needs that are added here are added there."""

    def __init__(self, contents: Contents, matches: Matches) -> None:
        self.levels = WordList("level", contents.levels, matches)
        self.needs = WordList("need", contents.needs, matches)
        self.diplomas = WordList("diploma", list(contents.diplomas), matches)

    @property
    def own_words(self) -> list[OwnWord]:
        return [word for among in (self.levels, self.needs, self.diplomas) for word in among.own_words.values()]

    def pairs(self, text: str) -> frozenset[Pair]:
        """Such as "primary/autism, secondary/hearing"."""
        if values.is_nothing(text):
            return frozenset()
        words = values.items(text, lambda word: self.levels.knows(word) or self.needs.knows(word))
        if len(words) % 2:
            raise UnreadableError("not_pairs", value=text)
        return frozenset(zip(map(self.levels.find, words[::2]), map(self.needs.find, words[1::2]), strict=True))


def written(name: str, names: Sequence[str]) -> str:
    """A built-in entry in the reader's language, unless another entry is called that."""
    word = str(_BUILT_IN.get(name, name))
    return name if word != name and fold(word) in map(fold, names) else word


def _words_of(errors: list[UnreadableError]) -> str:
    return ", ".join(error.values.get("value", "…") for error in errors)
