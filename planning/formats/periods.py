"""Teaching hours as the reader's language writes them."""

from collections.abc import Sequence

from planning.formats.numbers import number


def periods(hours: float) -> str:
    """With no more decimals than it needs: the mean of two weeks may have quarters."""
    return number(hours, 0 if hours % 1 == 0 else 1 if hours * 2 % 1 == 0 else 2)


def week_pattern(lengths: Sequence[float]) -> str:
    """The hours of a week's visits, as a product where they are alike, else as a sum."""
    if len(set(lengths)) == 1:
        return f"{len(lengths)} × {periods(lengths[0])}"
    return " + ".join(map(periods, lengths))
