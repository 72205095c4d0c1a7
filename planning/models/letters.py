from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.models.accounts import User
from planning.models.people import Assistant, Pupil, School

__all__ = ["Mail", "MailFailure", "Reader"]


class MailFailure(models.TextChoices):
    NO_ADDRESS = "no_address", _("There is no email address.")
    ADDRESS = "address", _("The address was refused.")
    REFUSED = "refused", _("The mail server did not take the message.")
    UNREACHABLE = "unreachable", _("The mail server could not be reached.")
    TLS = "tls", _("No secure connection could be made with the mail server.")
    LOGIN = "login", _("The mail server refused TAARP’s login.")
    TOKEN = "token", _("The mail provider gave TAARP no access token.")
    SENDER = "sender", _("The mail server refused the sender’s address.")
    LATE = "late", _("It was not sent in time.")
    EXPIRED = "expired", _("Its link or code no longer works. Make a new one.")


class Mail(models.Model):
    """A mail in the outbox, to an account, assistant, school or parents. The address is looked up when it is sent."""

    user = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    assistant = models.ForeignKey(Assistant, models.CASCADE, null=True, related_name="+")
    school = models.ForeignKey(School, models.CASCADE, null=True, related_name="+")
    pupil = models.ForeignKey(Pupil, models.CASCADE, null=True, related_name="+")  # the mail goes to the parents
    # An assistant whom the mail names. It is exported and erased with her data.
    about = models.ForeignKey(Assistant, models.CASCADE, null=True, related_name="+", verbose_name=_("about"))
    # The caller's own label, by which it finds its mails again.
    cause = models.CharField(max_length=40, editable=False)
    subject = models.TextField(_("subject"), editable=False)
    # A text with a link or code that lets someone in is stored encrypted instead. Both are emptied once it is sent.
    text = models.TextField(_("text"), editable=False)
    sealed_text = models.TextField(editable=False)
    secret_until = models.DateTimeField(null=True)
    is_urgent = models.BooleanField(default=False)
    queued_at = models.DateTimeField(_("written on"))
    # When to try next. None once it is sent, or when it waits for a person to send it again or dismiss it.
    due_at = models.DateTimeField(null=True, db_index=True)
    give_up_at = models.DateTimeField()
    tries = models.PositiveSmallIntegerField(default=0)
    tried_at = models.DateTimeField(null=True, db_index=True)
    sent_at = models.DateTimeField(_("sent on"), null=True)
    failure = models.CharField(_("why it was not sent"), max_length=16, choices=MailFailure)
    # The server's status code or the kind of error. Never its words, which may hold an address.
    failure_code = models.CharField(max_length=80, editable=False)

    class Meta:
        verbose_name = _("mail")
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"mail {self.pk}"

    @property
    def reader(self) -> User | Assistant | School | Pupil:
        reader = self.user or self.assistant or self.school or self.pupil
        assert reader is not None
        return reader


def languages() -> list[tuple[str, str]]:
    return list(settings.LANGUAGES)


class Reader(models.Model):
    """A school, or a pupil's parents: their language, and what they were last told."""

    school = models.OneToOneField(School, models.CASCADE, null=True, blank=True, related_name="reader")
    pupil = models.OneToOneField(Pupil, models.CASCADE, null=True, blank=True, related_name="reader")
    # Empty: the language of the planner who prints the letter.
    language = models.CharField(_("language"), max_length=8, choices=languages, blank=True)
    told_on = models.DateField(_("told on"), null=True, blank=True)
    # A digest of all that their letter said on that date.
    told_digest = models.CharField(max_length=64, blank=True)
    # A letter in the outbox. Its digest becomes `told_digest` once it has gone.
    mail = models.ForeignKey(Mail, models.SET_NULL, null=True, blank=True, related_name="+")
    mailed_digest = models.CharField(max_length=64, blank=True)

    class Meta:
        verbose_name = _("letter")

    def __str__(self) -> str:
        return f"reader {self.pk}"
