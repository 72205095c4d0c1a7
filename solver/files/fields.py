"""The formats, their limits, and strict reading of JSON in which an error names its place in the file."""

import json
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

PROBLEM_FORMAT = "taarp-problem/1"
CLOCK_PROBLEM_FORMAT = "taarp-problem/2"
WEEK_PROBLEM_FORMAT = "taarp-problem/3"
PLAN_FORMAT = "taarp-plan/1"

MAX_PUPILS = 6_000
MAX_ASSISTANTS = 600
MAX_LOCATIONS = MAX_PUPILS + MAX_ASSISTANTS
MAX_DAYS = 7
MAX_VISITS = 1_000
MAX_HOURS = 100_000
MAX_DISTANCE_M = 1_000_000_000
MAX_FILE_BYTES = 500_000_000
MAX_TIME_S = 1_000_000_000
MAX_SECONDS_PER_KM = 1_000_000
MAX_WINDOWS = 300
MAX_MEETINGS = 2_000
MAX_MODES = 8
# The largest whole number that every JSON reader keeps exact.
MAX_WHOLE = 2**53

_SHOWN_CHARACTERS = 40
# Each takes some 60 bytes of memory for the 3 that it takes in the file. No file within the other limits needs more.
_MOST_CONTAINERS = 2_000_000
_MOST_TEXTS = 5_000_000

_Read = TypeVar("_Read")


class FileError(ValueError):
    """A file that cannot be used. The message names the field, such as `pupils[3].hours`."""


@dataclass(frozen=True, slots=True)
class Field:
    value: Any
    name: str = ""

    def refuse(self, complaint: str) -> NoReturn:
        raise FileError(f"{self.name or 'the file'} {complaint}")

    def expected(self, wanted: str) -> NoReturn:
        self.refuse(f"must be {wanted}, not {_shown(self.value)}")

    def get(self, key: str) -> "Field | None":
        """An optional member. A null counts as left out."""
        if not isinstance(self.value, dict):
            self.expected("an object")
        value = self.value.get(key)
        return None if value is None else self._member(key, value)

    def __getitem__(self, key: str) -> "Field":
        return self.get(key) or self._member(key, None).refuse("is missing")

    def optional(self, key: str, read: Callable[["Field"], _Read]) -> _Read | None:
        field = self.get(key)
        return None if field is None else read(field)

    def listed(self, key: str, most: int | None = None) -> list["Field"]:
        """The items of an optional list."""
        return self.optional(key, lambda field: field.items(most)) or []

    def members(self, most: int) -> dict[str, "Field"]:
        if not isinstance(self.value, dict):
            self.expected("an object")
        if len(self.value) > most:
            self.refuse(f"has {len(self.value):,} entries; the limit is {most:,}")
        names = [Field(key, f"a name in {self.name}").text() for key in self.value]
        return {name: Field(self.value[name], f"{self.name}[{_shown(name)}]") for name in names}

    def _member(self, key: str, value: Any) -> "Field":
        return Field(value, f"{self.name}.{key}" if self.name else key)

    def entries(self, most: int | None = None, exactly: int | None = None) -> list[Any]:
        """The list as it stands, for one too long to wrap item by item."""
        if not isinstance(self.value, list):
            self.expected("a list")
        if most is not None and len(self.value) > most:
            self.refuse(f"has {len(self.value):,} entries; the limit is {most:,}")
        if exactly is not None and len(self.value) != exactly:
            self.refuse(f"has {len(self.value):,} entries and must have {exactly:,}")
        return self.value

    def items(self, most: int | None = None, exactly: int | None = None) -> list["Field"]:
        return [Field(item, f"{self.name}[{index}]") for index, item in enumerate(self.entries(most, exactly))]

    def whole(self, least: int, most: int) -> int:
        """A whole number in this range. Some programs write 2 as 2.0, so that is accepted."""
        if type(self.value) not in (int, float) or not least <= self.value <= most or self.value % 1:
            self.expected(f"a whole number from {least:,} to {most:,}")
        return int(self.value)

    def number(self, least: int, most: int) -> float:
        if type(self.value) not in (int, float) or not least <= self.value <= most:
            self.expected(f"a number from {least:,} to {most:,}")
        return self.value

    def text(self) -> str:
        if not isinstance(self.value, str):
            self.expected("text in quotes")
        try:
            self.value.encode()
        except UnicodeEncodeError:
            self.expected("valid Unicode")
        return self.value

    def count(self) -> int:
        return self.whole(0, MAX_WHOLE)

    def one_of(self, choices: Collection[str]) -> str:
        if not isinstance(self.value, str) or self.value not in choices:
            self.expected(" or ".join(f'"{choice}"' for choice in choices))
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            self.expected("true or false")
        return self.value


def parse(content: bytes) -> Any:
    """The JSON in UTF-8, UTF-16 or UTF-32, with or without a byte order mark."""
    for what, count, most in (
        ("objects and lists", content.count(b"{") + content.count(b"["), _MOST_CONTAINERS),
        ("texts", content.count(b'"') // 2, _MOST_TEXTS),
    ):
        if count > most:
            raise FileError(f"the file holds {count:,} {what}; the limit is {most:,}")
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except FileError:
        raise
    except UnicodeDecodeError as error:
        raise FileError(f"the file is not UTF-8 text (at byte {error.start}); save it as UTF-8") from None
    except json.JSONDecodeError as error:
        raise FileError(f"the file is not JSON: {error.msg} (line {error.lineno}, column {error.colno})") from None
    except RecursionError:
        raise FileError("the file nests lists or objects too deeply") from None
    except ValueError:
        raise FileError("the file holds a number with too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise FileError(f"the field {_shown(key)} appears twice in one object")
    return members


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    written = json.dumps(value)
    return written if len(written) <= _SHOWN_CHARACTERS else f"{written[:_SHOWN_CHARACTERS]}..."
