"""Which week of the fortnight a date is in."""

from datetime import date

from solver.clock import Week

_A_MONDAY = date(2026, 8, 31)


def week_of(day: date) -> Week:
    """Weeks are counted from one Monday, holidays too. ISO numbers would slip after a week 53."""
    return Week.B if (day - _A_MONDAY).days // 7 % 2 else Week.A
