"""Uploads, remembered answers, and what an import assumed."""

import hashlib
import json
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils import timezone

from planning.imports.findings import Slot
from planning.models import AssistantTerms, Match, Scenario, Upload, User
from planning.scenarios.queries import assistant_terms_of

_UPLOAD_LIFE = timedelta(hours=2)


def stale_before() -> datetime:
    return timezone.now() - _UPLOAD_LIFE


def uploads_for(user: User) -> QuerySet[Upload]:
    return Upload.objects.filter(user=user, created_at__gte=stale_before()).select_related("scenario")


def remembered_answers() -> dict[Slot, str]:
    return {
        (what, among, key): meaning
        for what, among, key, meaning in Match.objects.values_list("what", "among", "key", "meaning")
    }


def assistants_to_complete(scenario: Scenario) -> list[tuple[AssistantTerms, frozenset[str]]]:
    staff = (
        assistant_terms_of(scenario)
        .filter(assumption__isnull=False)
        .select_related("assumption")
        .prefetch_related("qualifications__level", "qualifications__need")
    )
    return [(terms, assumed) for terms in staff if (assumed := still_assumed(terms))]


def still_assumed(terms: AssistantTerms) -> frozenset[str]:
    assumption = getattr(terms, "assumption", None)
    return (
        frozenset(what for what, _ in assumption.digests.items() & digests_of(terms).items())
        if assumption
        else frozenset()
    )


def digests_of(terms: AssistantTerms) -> dict[str, str]:
    values = {"hours": terms.hours, "pairs": sorted(terms.skills)}
    digests = {what: hashlib.sha256(json.dumps(value).encode()).hexdigest() for what, value in values.items()}
    return {"home": terms.assistant.digest} | digests
