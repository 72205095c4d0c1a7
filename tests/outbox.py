"""What the worker would have sent by now."""

from django.core import mail

from planning.mail.sending import send_due_mail


def sent_mail():
    send_due_mail()
    return mail.outbox
