"""Assistants, pupils and schools are stored once. What varies by year is in their scenario's terms."""

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.formats.clock import minutes_of
from planning.models.accounts import Team
from planning.models.agenda import Audience
from planning.models.institute import Bells, Institute
from planning.models.places import Place
from planning.models.week import validate_days, validate_spans

__all__ = ["Assistant", "Contact", "Pupil", "School"]


def note_field() -> "models.CharField[str, str]":
    """A practical note for the assistants who visit. It is as private as a need."""
    return models.CharField(
        _("note"),
        max_length=500,
        blank=True,
        help_text=_("Practical things for the assistants who visit. This is not a case file."),
    )


class _Listed(models.Model):
    code = models.CharField(_("code"), max_length=40, unique=True)
    name = models.CharField(_("name"), max_length=200)
    email = models.EmailField(_("email"), blank=True)
    phone = models.CharField(_("phone"), max_length=40, blank=True)

    class Meta:
        abstract = True
        ordering = ["code"]

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        # The default would carry the name into tracebacks and logs.
        return f"<{type(self).__name__} {self.pk}>"


class Assistant(_Listed, Place):
    kind = "assistant"

    team = models.ForeignKey(
        Team, models.SET_NULL, null=True, blank=True, related_name="assistants", verbose_name=_("team")
    )

    class Meta(_Listed.Meta):
        verbose_name = _("assistant")


class School(_Listed, Place):
    kind = "school"

    team = models.ForeignKey(
        Team, models.SET_NULL, null=True, blank=True, related_name="schools", verbose_name=_("team")
    )
    blocked_days = models.JSONField(_("blocked days"), default=list, blank=True, validators=[validate_days])
    # Where one of these is empty, the institute's time counts.
    day_start = models.TimeField(_("school starts at"), null=True, blank=True)
    lunch_start = models.TimeField(_("lunch starts at"), null=True, blank=True)
    lunch_end = models.TimeField(_("lunch ends at"), null=True, blank=True)
    day_end = models.TimeField(_("school ends at"), null=True, blank=True)
    wednesday_end = models.TimeField(_("Wednesday ends at"), null=True, blank=True)
    playtimes = models.JSONField(_("playtime"), default=list, blank=True, validators=[validate_spans])

    not_during = models.JSONField(_("not during"), default=list, blank=True, validators=[validate_spans])
    starts_on_bells = models.BooleanField(_("visits start on the bells"), default=False)
    note = note_field()
    # A place for meetings and appointments. It has no pupils, and lists of schools leave it out.
    is_office = models.BooleanField(default=False, editable=False)

    class Meta(_Listed.Meta):
        verbose_name = _("school")

    def clean(self) -> None:
        if not any((self.day_start, self.lunch_start, self.lunch_end, self.day_end, self.wednesday_end)):
            return
        bells = self.bells(Institute.load())
        if bells.end <= bells.start:
            raise ValidationError({"day_end": _("Choose a time after the start of school.")})
        if self.wednesday_end and bells.wednesday_end <= bells.start:
            raise ValidationError({"wednesday_end": _("Choose a time after the start of school.")})
        if self.lunch_start and bells.lunch_start <= bells.start:
            raise ValidationError({"lunch_start": _("Choose a time after the start of school.")})
        if bells.lunch_end < bells.lunch_start:
            raise ValidationError({"lunch_end": _("Choose an end that is after the start.")})

    def bells(self, institute: Institute) -> Bells:
        """The school's day, with the institute's times for empty fields. Wednesday ends at the school's own lunch."""
        usual = institute.bells
        lunch_start = minutes_of(self.lunch_start) if self.lunch_start else usual.lunch_start
        wednesday_end = self.wednesday_end or self.lunch_start
        return usual._replace(
            start=minutes_of(self.day_start) if self.day_start else usual.start,
            lunch_start=lunch_start,
            lunch_end=minutes_of(self.lunch_end) if self.lunch_end else lunch_start + institute.lunch_minutes,
            end=minutes_of(self.day_end) if self.day_end else usual.end,
            wednesday_end=minutes_of(wednesday_end) if wednesday_end else usual.wednesday_end,
        )


class Contact(models.Model):
    """Someone to ask for at a school."""

    school = models.ForeignKey(School, models.CASCADE, related_name="contacts", verbose_name=_("school"))
    role = models.CharField(_("role"), max_length=100, blank=True)
    name = models.CharField(_("name"), max_length=200)
    email = models.EmailField(_("email"), blank=True)
    phone = models.CharField(_("phone"), max_length=40, blank=True)

    class Meta:
        verbose_name = _("contact")
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"contact {self.pk}"


class Pupil(_Listed):
    """Whoever gets a support. That may also be a teacher or a school team, under their own name."""

    audience = models.CharField(_("support for"), max_length=8, choices=Audience, default=Audience.PUPIL, blank=True)
    # Both, or neither: `name` alone does not tell which of its words is the first name.
    first_name = models.CharField(_("first name"), max_length=200, blank=True)
    last_name = models.CharField(_("surname"), max_length=200, blank=True)

    class Meta(_Listed.Meta):
        verbose_name = _("pupil")

    @property
    def is_child(self) -> bool:
        return self.audience == Audience.PUPIL
