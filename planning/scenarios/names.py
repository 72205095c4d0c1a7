"""The people behind the ids in plans and snapshots."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import TypeVar

from django.db import DEFAULT_DB_ALIAS
from django.utils import timezone
from django.utils.translation import gettext, ngettext

from planning.formats.snapshots import pupil_pk_of
from planning.models import Assistant, Contact, Enrolment, Level, Meeting, Need, Pupil, School, Visit
from planning.scenarios.limits import request_limit
from planning.scenarios.snapshots import Frozen

_Row = TypeVar("_Row", Assistant, Meeting, Pupil, School)
_Id = int | str


class Names:
    """Looks up people and schools by id. Each table is read once, when first asked.

    Someone who was erased gets a stand-in that says so, as does another team's pupil in a limited planner's request.
    Give the ids that will be asked for to read only those rows. `of_the_past` is for pages of past days, on which a
    limited planner also sees the names of pupils who have left her team.
    """

    def __init__(
        self,
        assistants: Iterable[_Id] | None = None,
        pupils: Iterable[_Id] | None = None,
        schools: Iterable[_Id] | None = None,
        of_the_past: bool = False,
    ) -> None:
        self._of_the_past = of_the_past
        self._wanted = {
            Assistant: assistants,
            Pupil: None if pupils is None else set(map(pupil_pk_of, pupils)),
            School: schools,
            Meeting: None,
        }
        self._rows: dict[type, dict] = {}

    def assistant(self, id_: _Id) -> Assistant:
        return self._find(Assistant, id_) or Assistant(pk=int(id_), name=gettext("Erased assistant"))

    def pupil(self, id_: _Id) -> Pupil:
        """Find a pupil by the id of the pupil or of a support."""
        pk = pupil_pk_of(id_)
        if self.hides(pk):
            return Pupil(pk=pk, name=gettext("A pupil of another team"))
        return self._find(Pupil, pk) or Pupil(pk=pk, name=gettext("Erased pupil"))

    def hides(self, id_: _Id) -> bool:
        if (limit := request_limit.get()) is None or (pk := pupil_pk_of(id_)) in limit.ids(Pupil):
            return False
        return not (self._of_the_past and pk in limit.former_pupil_ids)

    def pupils(self, frozen: Frozen, id_: str) -> list[Pupil]:
        """The children who are taught in a visit to one of the solver's pupils, which may be a group."""
        return list(dict.fromkeys(self.pupil(member.id) for member in frozen.members_of(id_)))

    def label(self, frozen: Frozen, id_: str) -> str:
        """The names of all who are taught in a visit. Several pupils of other teams are one count."""
        pupils = self.pupils(frozen, id_)
        shown = [str(pupil) for pupil in pupils if not self.hides(pupil.pk)]
        if (count := len(pupils) - len(shown)) < 2:
            return ", ".join(map(str, pupils))
        others = ngettext("%(count)s pupil of another team", "%(count)s pupils of other teams", count)
        return ", ".join([*shown, others % {"count": count}])

    def meeting(self, id_: _Id) -> Meeting:
        return self._find(Meeting, id_) or Meeting(pk=int(id_), name=gettext("Meeting"))

    def school(self, id_: _Id) -> School:
        return self._find(School, id_) or School(pk=int(id_), name=gettext("Removed school"))

    def contacts(self, school_id: int) -> list[Contact]:
        return self._contacts[school_id]

    def enrolment(self, visit: Visit) -> Enrolment | None:
        """The class, teacher and note of a visit's pupil. None for a past day, so that cover gives no lasting view."""
        if visit.pupil_id is None or visit.day < timezone.localdate() or self.hides(visit.pupil_id):
            return None
        by_year = self._enrolments[visit.pupil_id]
        return next((one for one in by_year if visit.day <= (one.scenario.ends_on or visit.day)), None)

    def skill(self, skill: str | None) -> str:
        """A skill in words, as in "secondary/autism". The skill of a mixed group has several."""
        if skill and "+" in skill:
            return " + ".join(map(self.skill, skill.split("+")))
        level, _, need = (skill or "").partition("/")
        levels, needs = self._levels_and_needs
        return f"{levels.get(level, '?')}/{needs.get(need, '?')}"

    @cached_property
    def _levels_and_needs(self) -> tuple[dict[str, Level], dict[str, Need]]:
        return {str(row.pk): row for row in Level.objects.all()}, {str(row.pk): row for row in Need.objects.all()}

    @cached_property
    def _contacts(self) -> dict[int, list[Contact]]:
        found, wanted = defaultdict(list), self._wanted[School]
        for contact in Contact.objects.all() if wanted is None else Contact.objects.filter(school__in=set(wanted)):
            found[contact.school_id].append(contact)
        return found

    @cached_property
    def _enrolments(self) -> dict[int, list[Enrolment]]:
        """Each pupil's enrolments, in the order of the school years."""
        found, wanted = defaultdict(list), self._wanted[Pupil]
        rows = (
            Enrolment.objects.exclude(scenario__starts_on=None)
            .select_related("scenario")
            .order_by("scenario__starts_on")
        )
        for one in rows if wanted is None else rows.filter(pupil__in=set(wanted)):
            found[one.pupil_id].append(one)
        return found

    def _find(self, model: type[_Row], id_: _Id) -> _Row | None:
        if model not in self._rows:
            wanted = self._wanted[model]
            rows = model.objects.all() if wanted is None else model.objects.filter(pk__in=set(wanted))
            self._rows[model] = {values[0]: values for values in rows.order_by().values_list()}
        # Most pages name few of the rows, so each becomes a model only when it is asked for.
        if isinstance(row := self._rows[model].get(int(id_)), tuple):
            row = self._rows[model][int(id_)] = model.from_db(DEFAULT_DB_ALIAS, (), row)
        return row
