"""The bytes of a CSV file to text. Nothing in such a file says how it was encoded."""

import codecs
import re

import charset_normalizer

from planning.formats.sheets.findings import UnreadableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Excel writes on Windows, on a Mac and as "MS-DOS", then Turkish and Central European Windows.
_OFFICE_ENCODINGS = ("cp1252", "mac_roman", "cp850", "cp1254", "cp1250")
_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøœùúûüÿßğışłńśźżąćęčěřšžőű"
_SAMPLE_BYTES = 200_000
# An accented letter in the case that its neighbours call for, or a sign that people type.
_PLAUSIBLE = re.compile(
    f"[{_LETTERS}](?![A-Z])|(?<![a-z])[{_LETTERS.upper()}İ](?<![A-Z])|[’\xa0]|(?<![A-Za-z])[‘“–€]|[”°](?![A-Za-z])"
)
_MOST_USUAL = re.compile("[éèëï]")


def decode(content: bytes) -> str:
    if wide := _wide_encoding(content):
        try:
            return content.decode(wide)
        except UnicodeDecodeError:
            raise UnreadableError("damaged") from None
    sample = content[:_SAMPLE_BYTES]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) > len(sample) / 50:
        raise UnreadableError("not_a_spreadsheet")
    content = content.removeprefix(codecs.BOM_UTF8)
    if _is_utf8(content):
        return content.decode()
    # Line by line, since a file that was edited in two programs can hold two encodings.
    lines = content.splitlines(keepends=True)
    encoding = _narrow_encoding(b"".join(line for line in lines if not _is_utf8(line))[:_SAMPLE_BYTES])
    return "".join(line.decode("utf-8" if _is_utf8(line) else encoding, "replace") for line in lines)


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > 0.8 * len(half):
            return encoding
    return None


def _narrow_encoding(sample: bytes) -> str:
    """A few accents in a list of names are too little for charset-normalizer, so it is asked only for other scripts."""
    accents = len(re.findall(rb"[\x80-\xff]", sample))
    if accents > len(re.findall(rb"[A-Za-z]", sample)) / 2 and (best := charset_normalizer.from_bytes(sample).best()):
        return best.encoding

    def plausibility(encoding: str) -> tuple[int, int]:
        text = sample.decode(encoding, "replace")
        return len(_PLAUSIBLE.findall(text)), len(_MOST_USUAL.findall(text))

    return max(_OFFICE_ENCODINGS, key=plausibility)
