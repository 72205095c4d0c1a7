from django.contrib import messages
from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.models import Team
from planning.permissions import Request, for_admins
from planning.scenarios.forms.teams import TeamForm
from planning.scenarios.services.teams import remove_team, save_team
from planning.web.responses import accepted, confirm, posted

_LAYOUT = "layouts/manage.html"


@for_admins
@require_safe
def teams(request: Request) -> HttpResponse:
    rows = Team.objects.annotate(staff=Count("assistants", distinct=True), places=Count("schools", distinct=True))
    return render(request, "scenarios/teams.html", {"title": _("Teams"), "teams": rows.order_by("name")})


@for_admins
def team_edit(request: Request, team_id: int | None = None) -> HttpResponse:
    team = Team() if team_id is None else get_object_or_404(Team, pk=team_id)
    title, form = team.name or _("New team"), TeamForm(posted(request), instance=team)
    if accepted(form, lambda: save_team(request.user, team, form.changed_data)):
        messages.success(request, _("%(name)s was saved.") % {"name": team})
        return redirect("teams")
    links = {"back": reverse("teams"), "remove_url": team.pk and reverse("team_remove", args=[team.pk])}
    return render(request, "form.html", {"layout": _LAYOUT, "title": title, "form": form, **links})


@for_admins
def team_remove(request: Request, team_id: int) -> HttpResponse:
    team = get_object_or_404(Team, pk=team_id)
    return confirm(
        request,
        lambda: remove_team(request.user, team),
        _("%(name)s was removed.") % {"name": team},
        reverse("teams"),
        title=_("Remove %(name)s?") % {"name": team},
        question=_("Its assistants and schools stay, without a team."),
        back=reverse("teams"),
        layout=_LAYOUT,
    )
