"""Levels, needs and diplomas: finds the entry that a word stands for."""

from difflib import get_close_matches
from typing import NamedTuple

from planning.formats.sheets import limits
from planning.formats.sheets.columns import values
from planning.formats.sheets.columns.matches import Matches
from planning.formats.sheets.findings import UnreadableError
from planning.formats.sheets.records.contents import UNSPECIFIED, Contents, Pair
from planning.formats.sheets.text import fold

_OTHER_WORDS = {
    "nursery": "kindergarten, preschool, kleuter, kleuters, kleuteronderwijs, kleuterschool, maternel, maternelle",
    "primary": "lager, lagere school, lager onderwijs, primary school, primaire",
    "secondary": "secundair, secundair onderwijs, middelbaar, secondary school, secondaire",
    "hearing": "gehoor, auditief, audition, auditif, auditive, ouïe",
    "autism": "autisme, ass, asd, tsa",
    "language": "taal, stos, langage, langue",
    UNSPECIFIED: "onbepaald, non précisé",
}
# Only ever offered: what a numbered type covers is for each institute to say.
_LIKELY = {"type9": "autism", "9": "autism", "t9": "autism", "ko": "nursery", "lo": "primary", "so": "secondary"}
_ALL = {"all", "any", "alle", "alles", "tous", "toutes", "tout"}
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
        self._by_word = {fold(word): name for name in names for word in _OTHER_WORDS.get(name, name).split(",")}
        self._by_word |= {word_key(name): name for name in names}

    def add(self, name: str) -> str:
        if name not in self.names:
            if len(self.names) >= limits.MAX_LIST_ENTRIES and name != UNSPECIFIED:
                raise UnreadableError("list_too_long")
            self.names.append(name)
            self._by_word.setdefault(word_key(name), name)
        return name

    def knows(self, word: str) -> bool:
        return word_key(word) in self._by_word or word_key(word) in self._matched

    def find(self, word: str) -> str:
        key = word_key(word)
        if key in self._by_word and key not in self.own_words:
            return word if word in self.names else self._by_word[key]
        if key not in self.own_words:
            values.short(_LONGEST_NAME)(word)
            self.own_words[key] = OwnWord(self.list_name, key, word, self._matched.get(key, ""), self._suggest(key))
        own = self.own_words[key]
        if not own.name:
            raise UnreadableError(f"unknown_{self.list_name}", value=own.word, suggestion=own.suggestion)
        return self.add(own.name if own.name in self.names else self._by_word.get(word_key(own.name), own.name))

    def find_all(self, text: str) -> frozenset[str]:
        if not self.knows(text) and fold(text) in _ALL:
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


def word_key(word: str) -> str:
    return fold(word) or word


def _words_of(errors: list[UnreadableError]) -> str:
    return ", ".join(error.values.get("value", "…") for error in errors)
