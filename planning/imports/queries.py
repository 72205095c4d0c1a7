"""Uploads, remembered answers, and what an import assumed."""

import hashlib
import json
from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from planning.imports.columns import AnswerSlot
from planning.models import AssistantTerms, Match, Scenario, Upload, User
from planning.scenarios.queries import assistant_terms_of

UPLOAD_LIFE = timedelta(hours=2)


def uploads_for(user: User) -> QuerySet[Upload]:
    return Upload.objects.filter(user=user, created_at__gte=timezone.now() - UPLOAD_LIFE).select_related("scenario")


def remembered_answers() -> dict[AnswerSlot, str]:
    return {(one.what, one.among, one.key): one.meaning for one in Match.objects.all()}


def assistants_to_complete(scenario: Scenario) -> list[tuple[AssistantTerms, frozenset[str]]]:
    """The assistants of whom something is still as an import assumed it: "home", "hours" or "pairs"."""
    staff = assistant_terms_of(scenario).filter(assumption__isnull=False).select_related("assumption")
    found = []
    for terms in staff.prefetch_related("qualifications__level", "qualifications__need"):
        if unchanged := terms.assumption.digests.items() & digests_of(terms).items():
            found.append((terms, frozenset(dict(unchanged))))
    return found


def digests_of(terms: AssistantTerms) -> dict[str, str]:
    values = {"hours": terms.hours, "pairs": sorted(terms.skills)}
    digests = {what: hashlib.sha256(json.dumps(value).encode()).hexdigest() for what, value in values.items()}
    return {"home": terms.assistant.digest} | digests
