"""The page on which a planner chooses problems, and one of the ways to settle them."""

from collections import defaultdict
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from planning.permissions import Request, for_planners
from planning.scenarios.limits import limit_of
from planning.scenarios.names import Names
from planning.scenarios.queries import own_team_ids
from planning.timetable.changes import Desk, add_changes, open_desk, start_in
from planning.timetable.forms import asked_day, timetable_url, year_or_404
from planning.timetable.repair import Repairer, RepairOffer
from planning.timetable.wording import change_lines, describe_remedy, describe_unmended, lost_agreements
from planning.web.responses import show_errors


@for_planners
@require_http_methods(["GET", "HEAD", "POST"])
def repair(request: Request, year_id: int) -> HttpResponse:
    """Show remedies for the ticked problems. If a post names one, they are worked out again and that one is taken."""
    user, year = request.user, year_or_404(request, year_id)
    desk = Desk(user, year, start_in(year, asked_day(request)))
    if not (year.slots.exists() or desk.changes):
        return redirect(timetable_url(year))
    chosen = " ".join(request.POST.getlist("settle")).split() if "revision" in request.POST else None
    try:
        repairer = Repairer(year, desk.day, desk.layout, own_team_ids(user), limit_of(user), chosen)
        if offer := next((one for one in repairer.offers if one.key == request.POST.get("way")), None):
            with transaction.atomic():
                now = open_desk(user, year, desk.day, request.POST.get("revision", ""))
                add_changes(now, offer.weeks, needed_on=desk.day)
            messages.success(request, _("The repair is among your changes. Assistants see it once you publish."))
            return redirect("publish", year.pk)
    except ValidationError as error:
        show_errors(request, error)
        return redirect(timetable_url(year, desk.day))
    if "way" in request.POST:
        messages.warning(request, _("The ways are no longer the same, so nothing was saved. Choose again."))
    context = {"title": _("Repair"), "year": year, "desk": desk}
    return render(request, "timetable/repair.html", context | _worded(repairer, Names()))


def _worded(repairer: Repairer, names: Names) -> dict[str, Any]:
    layout = repairer.layout
    # Problems that read the same because they are about other teams' pupils share one tick box.
    alike = defaultdict(list)
    for key, one in repairer.problems.items():
        support = "" if one.support and names.hides(one.support) else one.support
        alike[one.describe(names), key in repairer.accepted, support].append(key)
    problems: list[dict[str, Any]] = []
    accepted: list[dict[str, Any]] = []
    for (sentence, is_accepted, _support), keys in alike.items():
        line = {
            "key": " ".join(keys),
            "count": len(keys),
            "sentence": sentence,
            "is_chosen": keys[0] in repairer.chosen,
        }
        (accepted if is_accepted else problems).append(line)
    # Of the remedies that read the same, the first drives least.
    different: dict[str, RepairOffer] = {}
    for offer in repairer.offers:
        different.setdefault(describe_remedy(offer.remedy, layout.frozen, names), offer)
    remedies = [
        {
            "key": offer.key,
            "sentence": sentence,
            "extra_m": offer.remedy.extra_m,
            "is_fewest": offer.remedy.is_fewest,
            "changes": change_lines(layout.weeks, offer.weeks, names),
            "to_ring": lost_agreements(layout.weeks, offer.weeks, names),
        }
        for sentence, offer in different.items()
    ]
    return {
        "problems": problems,
        "accepted": accepted,
        "mends_accepted": any(one["is_chosen"] for one in accepted),
        "remedies": remedies,
        "unmended": list(describe_unmended(repairer.found, layout.frozen, names)) if repairer.chosen else [],
    }
