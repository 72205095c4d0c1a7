from django.db import models
from django.utils.translation import gettext_lazy as _


class Concern(models.TextChoices):
    """What the planner must accept before her changes are published."""

    BROKEN_RULES = "broken_rules", _("The changes break rules.")
    LEFT_OUT = "left_out", _("Pupils who have visits now are left out.")
    LOST_STARTS = "lost_starts", _("Starts that were agreed with a school are not kept.")
    LATE_STARTS = "late_starts", _("Starts that were agreed with a school cannot be reached in time.")
    COVER_CLASH = "cover_clash", _("Cover or catch-ups that are arranged clash with the changes.")
    PAST = "past", _("The start date has passed, so km statements from that day on will change.")
    CLAIMED = "claimed", _("Km of these dates have been claimed. An approved month gets a correction.")
    WAITING_VERSION = "waiting_version", _("A change to the same pupils that was published for a later date is lost.")
    MISSED_VERSION = "missed_version", _("A change to the same pupils was published in the meantime, and is lost.")
