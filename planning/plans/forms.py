"""One assistant's week of the hand-made plan: for each day, the pupils in the order of their visits."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from planning.formats.grammar import UnreadableError, time_of_day
from planning.formats.numbers import day_name
from planning.models import PupilTerms
from planning.plans.services import EnteredWeek
from planning.web.forms import StoredValuesForm

_SPARE_LINES = 2
_FEWEST_LINES = 5


class _PupilField(forms.CharField):
    """A pupil is typed, with suggestions: a list to choose from in each of thirty fields would be too heavy."""

    # Minutes after midnight, if a time was typed before the name.
    start: int | None = None

    def __init__(self, pupils_by_word: dict[str, set[str]], **kwargs: Any) -> None:
        widget = forms.TextInput({"list": "pupils", "autocomplete": "off"})
        super().__init__(required=False, widget=widget, **kwargs)
        self._pupils_by_word = pupils_by_word

    def clean(self, value: Any) -> str | None:
        if not (text := super().clean(value)):
            return None
        if _folded(text) not in self._pupils_by_word:
            with suppress(UnreadableError):
                self.start, text = time_of_day(text.split()[0]), text.partition(" ")[2]
        found = self._pupils_by_word.get(_folded(text), set())
        if not found:
            raise ValidationError(_("No pupil here has that name or code."), "unknown")
        if len(found) > 1:
            raise ValidationError(
                _("Several pupils or supports have that name. Choose one from the suggestions."), "ambiguous"
            )
        return next(iter(found))


class WeekForm(forms.Form):
    seen = forms.JSONField(widget=forms.HiddenInput)

    def __init__(self, data: Any, supports: Sequence[PupilTerms], week: EnteredWeek, hours: Sequence[float]) -> None:
        super().__init__(data)
        counts = Counter(one.pupil_id for one in supports)
        self.labels = {
            one.support_id: f"{one.pupil} ({one.pupil.code}" + (f", {one.need})" if counts[one.pupil_id] > 1 else ")")
            for one in supports
        }
        # Always the week as it is now, so that a planner who was warned of a change can save over it.
        self.seen_now = json.dumps(week)
        by_word = defaultdict(set)
        for one in supports:
            for word in (one.pupil.code, one.pupil.name, self.labels[one.support_id]):
                by_word[_folded(word)].add(one.support_id)
        lines = max(_FEWEST_LINES, *map(math.ceil, hours), *(len(day) + _SPARE_LINES for day in week))
        while any(f"day-{day}-{lines}" in (data or ()) for day in range(len(week))):
            lines += 1
        self.days = []
        for day, visited in enumerate(week):
            known = [self.labels[id_] for id_ in visited if id_ in self.labels]
            for line, initial in enumerate(known + [""] * (lines - len(known))):
                label = gettext("Visit %(number)s") % {"number": line + 1}
                self.fields[f"day-{day}-{line}"] = _PupilField(by_word, label=label, initial=initial)
            self.days.append((hours[day], [self[f"day-{day}-{line}"] for line in range(lines)]))

    def clean_seen(self) -> EnteredWeek:
        seen = self.cleaned_data["seen"]
        is_a_week = isinstance(seen, list) and all(isinstance(day, list) for day in seen)
        return tuple(map(tuple, seen)) if is_a_week else ()

    def say_what_changed(self) -> None:
        """After a refusal, add an error for each day that is no longer as the form showed it."""
        seen = self.cleaned_data.get("seen") if self.non_field_errors() else ()
        for day, (before, now) in enumerate(zip(seen or (), json.loads(self.seen_now), strict=False)):
            if list(before) != now:
                pupils = ", ".join(self.labels[id_] for id_ in now if id_ in self.labels) or gettext("No visits")
                self.add_error(None, gettext("Now on %(day)s: %(pupils)s") % {"day": day_name(day), "pupils": pupils})

    @property
    def starts(self) -> dict[tuple[int, str], int]:
        """The typed starts, by day and support."""
        lines = ((day, line) for day, (_, some) in enumerate(self.days) for line in some)
        return {(day, self.cleaned_data[line.name]): line.field.start for day, line in lines if line.field.start}  # type: ignore[attr-defined]

    @property
    def week(self) -> EnteredWeek:
        return tuple(tuple(filter(None, (self.cleaned_data[line.name] for line in lines))) for _, lines in self.days)


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


class PlanNameForm(StoredValuesForm):
    name = forms.CharField(label=_("name"), max_length=120, required=False)
