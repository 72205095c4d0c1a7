"""Lists with search, sorting and pages. The list's form posts, so that a name never reaches a URL."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.core.paginator import Page, Paginator
from django.db.models import F, OrderBy, QuerySet
from django.db.models.functions import Lower
from django.utils.functional import Promise

from planning.permissions import Request

_PAGE_ROWS = 50


class Column(NamedTuple):
    label: str | Promise
    # A field to sort by; None for a column that does not sort.
    order: str | None = None
    is_number: bool = False


@dataclass(frozen=True)
class Listing:
    columns: Sequence[Column]
    rows: QuerySet[Any]  # all that match, for totals
    page: Page[Any]
    search: str
    sort: str


def list_rows(request: Request, rows: QuerySet[Any], columns: Sequence[Column], searched: Sequence[str]) -> Listing:
    """Sorted by the first column until the user chooses. Render it with a template that extends list.html."""
    orders = [column.order for column in columns if column.order]
    sort = request.POST.get("sort_by") or request.POST.get("sort", "")
    if sort.removeprefix("-") not in orders:
        sort = orders[0]
    search = request.POST.get("search", "").strip()
    rows = matching(rows, search, searched)
    page = Paginator(rows.order_by(_ordering(sort), "pk"), _PAGE_ROWS).get_page(request.POST.get("page"))
    return Listing(columns, rows, page, search, sort)


def matching(rows: QuerySet[Any], search: str, searched: Sequence[str]) -> QuerySet[Any]:
    """The rows that have every word in one of these fields."""
    if not (words := _folded(search).split()):
        return rows
    # In Python, because SQLite folds the case of ASCII only and neither database folds accents.
    texts = ((pk, _folded(" ".join(filter(None, text)))) for pk, *text in rows.values_list("pk", *searched))
    return rows.filter(pk__in=[pk for pk, text in texts if all(word in text for word in words)])


def _ordering(sort: str) -> OrderBy:
    field = sort.removeprefix("-")
    # SQLite would put "de Wit" after "Zeger".
    return OrderBy(Lower(field) if field.endswith("name") else F(field), descending=sort.startswith("-"))


def _folded(text: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(char))
