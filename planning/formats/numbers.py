"""Numbers, hours and days as the reader's language writes them."""

import re
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django.template import defaultfilters
from django.utils.dates import WEEKDAYS, WEEKDAYS_ABBR
from django.utils.formats import number_format
from django.utils.translation import get_language, gettext

Number = int | float | Decimal


def rounded(value: Number, unit: Number = 1) -> Decimal:
    """Round to whole units, halves away from zero, as every figure is printed."""
    return (Decimal(str(value)) / Decimal(str(unit))).to_integral_value(ROUND_HALF_UP) * Decimal(str(unit))


def apportion(values: Sequence[Number], unit: Number, total: Number | None = None) -> list[Decimal]:
    """The values in whole units that add up to the rounded `total`, by default their sum (largest remainders)."""
    exact, step = [Decimal(str(value)) for value in values], Decimal(str(unit))
    shown = [rounded(value, step) for value in exact]
    missing = int((rounded(sum(exact) if total is None else total, step) - sum(shown)) / step)
    step = step if missing > 0 else -step
    # What is exactly nothing stays so, if anything else can take the difference.
    rows = [row for row, value in enumerate(exact) if value] or list(range(len(exact)))
    for _ in range(abs(missing) if rows else 0):
        shown[min(rows, key=lambda row: step * (shown[row] - exact[row]))] += step
    return shown


def number(value: Number, decimals: int = 0) -> str:
    shown = Decimal(str(value)).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)
    # Adding zero turns -0.0 into 0.0.
    return number_format(shown + 0, decimals, force_grouping=True).replace("-", "−")


def km(metres: Number, decimals: int = 1) -> str:
    """Metres as km, without the unit, which usually stands in a column's heading."""
    return number(Decimal(str(metres)) / 1000, decimals)


def signed_km(metres: Number) -> str:
    """A change in km, with a plus or a minus, unless it rounds to nothing."""
    text = km(metres)
    return f"+{text}" if metres > 0 and text != km(0) else text


def euros(amount: Number, decimals: int = 0) -> str:
    return gettext("€%(amount)s") % {"amount": number(amount, decimals)}


def percent(share: Number, decimals: int = 1) -> str:
    """A share as a percentage: 0.25 is 25%."""
    return gettext("%(number)s%%") % {"number": number(share * 100, decimals)}


def day_name(day: int) -> str:
    """A weekday as it stands inside a sentence; some languages write it without a capital."""
    return str(WEEKDAYS[day])


def short_day_name(day: int) -> str:
    return str(WEEKDAYS_ABBR[day])


def periods(hours: float) -> str:
    """Teaching hours with no more decimals than they need. The mean of two weeks may have quarters."""
    return number(hours, 0 if hours % 1 == 0 else 1 if hours * 2 % 1 == 0 else 2)


def week_pattern(lengths: Sequence[float]) -> str:
    """The hours of a week's visits, as a product where they are alike, else as a sum."""
    if len(set(lengths)) == 1:
        return f"{len(lengths)} × {periods(lengths[0])}"
    return " + ".join(map(periods, lengths))


def date_text(value: Any, format_: str = "DATE_FORMAT") -> str:
    """Django's `date` filter, whose short month "M" has a capital that Dutch and French do not write."""
    is_english = (get_language() or "en").startswith("en")
    return defaultfilters.date(value, format_ if is_english else re.sub(r"\bM\b", "N", format_))
