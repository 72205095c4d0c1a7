"""PDFs, set by typst from a template in print/.

Users' text reaches a template as JSON, so it is never read as markup. Nothing is written to disk.
"""

import io
import json
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import typst
from django.core.serializers.json import DjangoJSONEncoder
from django.utils.translation import get_language
from pypdf import PdfWriter

from planning.formats.text import printable

_TEMPLATES = Path(__file__).with_name("print")


def render_pdf(template: str, data: Mapping[str, Any]) -> bytes:
    """Set print/`template`.typ. The template gets `data` from page.typ; a drawing is SVG text inside the data."""
    inputs = {
        "data": json.dumps(_printable(data), cls=DjangoJSONEncoder, ensure_ascii=False),
        "language": (get_language() or "en")[:2],
    }
    # A compiler holds its inputs, so threads cannot share one.
    compiler = typst.Compiler(_TEMPLATES / f"{template}.typ", root=_TEMPLATES, font_paths=_fonts(), sys_inputs=inputs)
    document = compiler.compile(format="pdf")
    assert isinstance(document, bytes)
    return document


def join_pdfs(title: str, documents: Iterable[bytes]) -> bytes:
    """Join PDFs into one. Pages and bookmarks are kept, but not the tags for screen readers."""
    writer, joined = PdfWriter(), io.BytesIO()
    for document in documents:
        writer.append(io.BytesIO(document))
    writer.add_metadata({"/Title": title})
    writer.write(joined)
    return joined.getvalue()


@cache
def _fonts() -> typst.Fonts:
    """The bundled fonts and no others, so that a page comes out the same on every machine."""
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=[_TEMPLATES / "fonts"])


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, Mapping):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return value
