from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.conf import settings
from django.db.models import Q
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from planning.models import Need, Plan, Pupil, Run, RunKind, RunStatus, Scenario, Team
from planning.permissions import Actor
from planning.plans.current import current_plan_of, standing_of
from planning.scenarios.limits import request_limit, within
from planning.scenarios.people import own_team_ids
from planning.scenarios.supports import planning_day
from planning.scenarios.years import year_for
from planning.web.fields import Checkboxes, DayField, MaxMovesField
from solver.options import Method

# The numbers of changes of assistant whose saving is shown beside a plan that makes none.
_STEPS = (5, 10, 20)


class PlanForm(forms.Form):
    """Every field may be left as it is. Shown by runs/start.html."""

    afresh = forms.BooleanField(required=False)  # the second button
    day = DayField(label=_("in force from"), required=False)
    max_moves = MaxMovesField()
    keep_needs = forms.ModelMultipleChoiceField(
        Need.objects.none(),
        label=_("Keep all pupils with this need with their assistant"),
        required=False,
        widget=Checkboxes(),
    )
    keep_pupils = forms.ModelMultipleChoiceField(Pupil.objects.none(), required=False)
    teams = forms.ModelMultipleChoiceField(
        Team.objects.all(),
        label=_("Plan only these teams"),
        help_text=_("The weeks of all others stay as they are. With none ticked, everyone is planned."),
        required=False,
        widget=Checkboxes(),
    )
    share_load = forms.BooleanField(
        label=_("Share the load evenly"),
        required=False,
        help_text=_("Assistants then teach about the same share of their hours."),
    )
    few_assistants = forms.BooleanField(label=_("Send fewer different assistants to one school"), required=False)
    method = forms.ChoiceField(
        label=_("Method"),
        help_text=_("The paper's counts hours and km only. It ignores the clock, and the wishes above."),
        required=False,
        choices=[(Method.DEFAULT.value, _("Default")), (Method.PAPER.value, _("The paper's, for reference"))],
    )
    seconds = forms.FloatField(
        label=_("Seconds of search"),
        required=False,
        min_value=0.1,
        help_text=_("Empty: chosen by the number of pupils."),
    )
    seed = forms.IntegerField(
        label=_("Seed"),
        required=False,
        min_value=0,
        max_value=2**31 - 1,
        help_text=_("Another number leads the search another way."),
    )
    spans = {"method": "third", "seconds": "third", "seed": "third"}

    def __init__(self, scenario: Scenario, data: Any = None, actor: Actor = None) -> None:
        super().__init__(data, initial={"teams": list(own_team_ids(actor))})
        self.scenario = scenario
        text = _("The plan is for the assistants, pupils and schools of that date. Empty: %(date)s.")
        self.fields["day"].help_text = text % {"date": date_format(planning_day(scenario))}
        if self.is_in_force:
            self.fields["max_moves"].help_text = _("Empty: nobody does, unless you plan afresh.")
        if limit := request_limit.get():
            self.fields["teams"].queryset = limit.rows(Team)  # type: ignore[attr-defined]
            self.fields["teams"].help_text = _("The weeks of all others stay as they are.")
        self.fields["seconds"].widget.attrs["max"] = settings.TAARP_RUN_TIME_LIMIT
        self.fields["keep_needs"].queryset = Need.objects.filter(pk__in=scenario.pupil_terms.values("need"))  # type: ignore[attr-defined]
        self.fields["keep_pupils"].queryset = Pupil.objects.filter(pk__in=scenario.pupil_terms.values("pupil"))  # type: ignore[attr-defined]

    @cached_property
    def is_in_force(self) -> bool:
        """Whether there is a timetable, whose pupils keep their assistant unless she asks otherwise."""
        return standing_of(self.scenario) is not None

    @cached_property
    def has_later_dates(self) -> bool:
        """Whether a later date would give a plan for other people."""
        scenario, day = self.scenario, planning_day(self.scenario)
        stops = Q(ends_on__gte=day) & ~Q(ends_on__gte=scenario.ends_on or date.max)
        return (
            scenario.assistant_terms.filter(stops | Q(starts_on__gt=day)).exists()
            or scenario.pupil_terms.filter(stops | Q(enrolment__moves_on__gt=day)).exists()
        )

    @cached_property
    def has_teams(self) -> bool:
        return self.scenario.assistant_terms.filter(assistant__team__isnull=False).exists()

    @cached_property
    def current_plan(self) -> Plan | None:
        return current_plan_of(self.scenario)

    @cached_property
    def open_run(self) -> Run | None:
        """The last run, if it is still going or has failed by itself."""
        run = self.scenario.runs.filter(kind=RunKind.PLAN).defer("options", "progress", "result").first()
        return run if run and run.status != RunStatus.DONE and not run.stop_requested else None

    def pupil_choices(self) -> list[tuple[str, str, str, bool]]:
        """Id, name, code and whether it is ticked. A widget would take too long over thousands."""
        ticked = set(self["keep_pupils"].value() or ())
        pupils = Pupil.objects.filter(pk__in=self.scenario.pupil_terms.values("pupil")).order_by("name", "code")
        pupils = within(request_limit.get(), pupils)
        return [(str(pk), name, code, str(pk) in ticked) for pk, name, code in pupils.values_list("pk", "name", "code")]

    def clean_day(self) -> date | None:
        if (day := self.cleaned_data["day"]) and day <= timezone.localdate():
            raise forms.ValidationError(_("Choose a date after today."), "past")
        return day and max(day, year_for(self.scenario, day).first_day)

    def clean_teams(self) -> Any:
        limit = request_limit.get()
        return self.cleaned_data["teams"] or (limit.rows(Team) if limit else ())

    def clean_seconds(self) -> float | None:
        seconds, limit = self.cleaned_data["seconds"], settings.TAARP_RUN_TIME_LIMIT
        if seconds and seconds > limit:
            raise forms.ValidationError(_("A search may take at most %(limit)s seconds."), "too_long", {"limit": limit})
        return seconds

    def options(self) -> dict[str, Any]:
        """The keyword arguments of `services.solving.queue_plan`."""
        given = {name: value for name, value in self.cleaned_data.items() if value not in (None, "")}
        is_afresh = given.pop("afresh") or given.get("method") == Method.PAPER
        if self.is_in_force and not is_afresh and "max_moves" not in given:
            given |= {"max_moves": 0, "steps": _STEPS}
        return given | {name: [row.pk for row in given[name]] for name in ("keep_needs", "keep_pupils", "teams")}
