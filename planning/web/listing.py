"""Lists with search, sorting and pages. The list's form posts, so that a name never reaches a URL."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.core.paginator import Page, Paginator
from django.db.models import Case, F, OrderBy, OuterRef, QuerySet, Subquery, When
from django.db.models.functions import Lower
from django.utils.functional import Promise
from django.utils.translation import gettext

from planning.models import Team
from planning.permissions import Request

_PAGE_ROWS = 50
# Unicode does not take these letters apart into a plain one and an accent. Apostrophes of every shape go.
_TYPED = str.maketrans(
    {"ı": "i", "ł": "l", "ø": "o", "đ": "d", "ð": "d", "ħ": "h", "æ": "ae", "œ": "oe", "þ": "th"}
    | dict.fromkeys("'’‘ʼ`´", "")
)


def plain_letters(text: str) -> str:
    """The text as someone types it in a hurry: in lower case, without accents and apostrophes."""
    parts = unicodedata.normalize("NFKD", text.casefold().translate(_TYPED))
    return "".join(char for char in parts if not unicodedata.combining(char))


class ListColumn(NamedTuple):
    label: str | Promise
    # A field to sort by; None for a column that does not sort.
    order: str | None = None
    is_number: bool = False


@dataclass(frozen=True)
class Listing:
    columns: Sequence[ListColumn]
    rows: QuerySet[Any]  # all that match, for totals
    page: Page[Any]
    search: str
    sort: str
    has_teams: bool


def list_rows(
    request: Request,
    rows: QuerySet[Any],
    columns: Sequence[ListColumn],
    searched: Sequence[str],
    team: str | Subquery | Case = "",
) -> Listing:
    """The page of rows that the user asked for, by default sorted by the first column. Its template extends list.html.

    `team` leads to a row's team. Where there are teams, it is the last column and the user's own come first.
    """
    if has_teams := bool(team) and Team.objects.exists():
        columns = [*columns, ListColumn(gettext("team"), "team_name")]
    orders = [column.order for column in columns if column.order]
    sort = request.POST.get("sort_by") or request.POST.get("sort", "")
    if sort.removeprefix("-") not in orders:
        sort = orders[0]
    search = request.POST.get("search", "").strip()
    rows = matching(rows, search, searched)
    ordered = _own_first(request, rows, team, sort) if has_teams else rows.order_by(_ordering(sort), "pk")
    page = Paginator(ordered, _PAGE_ROWS).get_page(request.POST.get("page"))
    return Listing(columns, rows, page, search, sort, has_teams)


def matching(rows: QuerySet[Any], search: str, searched: Sequence[str]) -> QuerySet[Any]:
    """The rows that have every word in one of these fields."""
    if not (words := plain_letters(search).split()):
        return rows
    # In Python, because SQLite folds the case of ASCII only and neither database folds accents.
    texts = ((pk, plain_letters(" ".join(filter(None, text)))) for pk, *text in rows.values_list("pk", *searched))
    return rows.filter(pk__in=[pk for pk, text in texts if all(word in text for word in words)])


def _own_first(request: Request, rows: QuerySet[Any], team: str | Subquery | Case, sort: str) -> QuerySet[Any]:
    rows = rows.annotate(its_team=F(team) if isinstance(team, str) else team)
    rows = rows.annotate(team_name=Subquery(Team.objects.filter(pk=OuterRef("its_team")).values("name")))
    own = list(request.user.teams.values_list("pk", flat=True))
    first = [Case(When(its_team__in=own, then=0), default=1)] if own and not sort.endswith("team_name") else []
    return rows.order_by(*first, _ordering(sort), "pk")


def _ordering(sort: str) -> OrderBy:
    field = sort.removeprefix("-")
    # SQLite would put "de Wit" after "Zeger".
    return OrderBy(Lower(field) if field.endswith("name") else F(field), descending=sort.startswith("-"))
