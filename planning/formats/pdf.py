"""PDFs, set by typst from a template in print/.

Users' text reaches a template as JSON, so it is never read as markup. Nothing is written to disk.
"""

import json
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import typst
from django.core.serializers.json import DjangoJSONEncoder
from django.utils.translation import get_language

_TEMPLATES = Path(__file__).with_name("print")
# Control characters have no glyph, and half a surrogate pair cannot be encoded.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def render_pdf(template: str, data: Mapping[str, Any]) -> bytes:
    """Set print/`template`.typ. It gets `data` from page.typ; a drawing is SVG text inside the data."""
    inputs = {
        "data": json.dumps(_printable(data), cls=DjangoJSONEncoder, ensure_ascii=False),
        "language": (get_language() or "en")[:2],
    }
    # A compiler holds its inputs, so threads cannot share one.
    compiler = typst.Compiler(_TEMPLATES / f"{template}.typ", root=_TEMPLATES, font_paths=_fonts(), sys_inputs=inputs)
    document = compiler.compile(format="pdf")
    assert isinstance(document, bytes)
    return document


@cache
def _fonts() -> typst.Fonts:
    """Ours alone, so that a page comes out the same on every machine."""
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=[_TEMPLATES / "fonts"])


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return _UNPRINTABLE.sub(" ", value)
    if isinstance(value, Mapping):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return value
