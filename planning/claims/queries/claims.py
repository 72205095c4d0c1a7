"""Which claims a planner sees, and which wait for her."""

from datetime import date

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.formats.numbers import euros
from planning.models import Action, Assistant, AuditEntry, Claim, ClaimState, User
from planning.permissions import Actor
from planning.scenarios.queries.names import Names
from planning.scenarios.queries.people import listed_for

_MOST_NAMED = 5
UNSETTLED = (ClaimState.SUBMITTED, ClaimState.SENT_BACK)


class Payees(Names):
    """Each erased assistant goes by her own number, so that payroll never adds two of them up."""

    def assistant(self, id_: int | str) -> Assistant:
        found = super().assistant(id_)
        if is_erased(found):
            found.code, found.name = f"#{id_}", f"{found.name} {id_}"
        return found


def is_erased(assistant: Assistant) -> bool:
    return assistant._state.adding


def erasure_days() -> dict[int | None, date]:
    """By the assistant's id."""
    entries = AuditEntry.objects.filter(action=Action.ERASED, subject_type="assistant")
    return {id_: timezone.localdate(at) for id_, at in entries.values_list("subject_id", "at")}


def claims_for(actor: Actor) -> QuerySet[Claim]:
    """An admin also has those of erased assistants."""
    if actor is None or actor.is_admin:
        return Claim.objects.all()
    return Claim.objects.filter(assistant__in=listed_for(actor, Assistant))


def claims_to_decide(actor: Actor) -> QuerySet[Claim]:
    """Only an admin decides on her own claim."""
    claims = claims_for(actor).filter(state=ClaimState.SUBMITTED)
    return (
        claims.exclude(assistant=actor.assistant_id) if actor and actor.assistant_id and not actor.is_admin else claims
    )


def waiting_claims(user: User) -> list[tuple[str, str]]:
    """Sentences and links for Today."""
    claims = list(claims_to_decide(user))
    if (count := len(claims)) > _MOST_NAMED:
        sentence = ngettext("%(count)s km claim to approve", "%(count)s km claims to approve", count)
        return [(sentence % {"count": count}, reverse("claims"))]
    names = Payees(assistants=[claim.assistant_id for claim in claims])
    return [
        (f"{claim_title(claim, names)}: {euros(claim.amount_eur, 2)}", reverse("claim", args=[claim.pk]))
        for claim in claims
    ]


def claim_title(claim: Claim, names: Names) -> str:
    values = {"name": names.assistant(claim.assistant_id).name, "month": date_format(claim.month, "F Y")}
    return _("Km claim of %(name)s, %(month)s") % values
