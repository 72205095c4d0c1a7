"""Levels, needs and the pairs of them."""

from collections import defaultdict
from collections.abc import Iterable

from planning.models import Level, Need, skill_of


class Grid:
    """All levels by all needs, read once."""

    def __init__(self) -> None:
        self.levels = list(Level.objects.all())
        self.needs = list(Need.objects.all())
        # Translated once, and not for every row of a list.
        self._names = {term: str(term) for term in (*self.levels, *self.needs)}

    def summary(self, skills: Iterable[str]) -> list[str]:
        """As in "primary, secondary: hearing, autism", with a line for each set of needs."""
        held = set(skills)
        levels_of = defaultdict(list)
        for level in self.levels:
            if needs := ", ".join(self._names[need] for need in self.needs if skill_of(level.pk, need.pk) in held):
                levels_of[needs].append(self._names[level])
        return [f"{', '.join(levels)}: {needs}" for needs, levels in levels_of.items()]
