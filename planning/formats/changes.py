"""How a change is written."""

from collections.abc import Iterable

from planning.formats.numbers import day_name, km


def signed_km(metres: int) -> str:
    """With a plus or a minus, unless it rounds to nothing."""
    text = km(metres)
    return f"+{text}" if metres > 0 and text != km(0) else text


def day_names(days: Iterable[int]) -> str:
    return ", ".join(map(day_name, days))
