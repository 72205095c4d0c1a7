"""The admin's page about mail, and Today's buttons for what could not be sent."""

from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST

from planning.mail import services
from planning.mail.sending import send_due_mail
from planning.mail.services import mail_for, unsent_mail
from planning.permissions import Request, for_admins, for_planners
from planning.web.responses import refusal_of, show_errors


@for_admins
@require_http_methods(["GET", "HEAD", "POST"])
def mail_page(request: Request) -> HttpResponse:
    tests = mail_for(request.user).filter(user=request.user, cause=services.TEST_MAIL)
    if request.method == "POST":
        if error := refusal_of(lambda: services.queue_test_mail(request.user)):
            show_errors(request, error)
        else:
            send_due_mail(tests)
        return redirect("mail")
    context = {
        "title": _("Mail"),
        "is_on": settings.TAARP_MAIL_ENABLED,
        "server": f"{settings.EMAIL_HOST}:{settings.EMAIL_PORT}",
        "sender": settings.DEFAULT_FROM_EMAIL,
        "test": tests.last(),
        "waiting": mail_for(request.user).exclude(due_at=None).count(),
    }
    return render(request, "mail/mail.html", context)


@for_planners
@require_POST
def settle(request: Request) -> HttpResponse:
    """The form names the mails that the page showed, so that a newer failure is not dismissed unseen."""
    ids = [int(id_) for id_ in request.POST.get("mails", "").split() if id_.isdecimal() and len(id_) < 19]
    mails = unsent_mail(request.user).filter(pk__in=ids)
    if "dismiss" in request.POST:
        services.dismiss(request.user, mails)
    elif count := services.send_again(request.user, mails):
        messages.success(request, _("Mails on their way: %(count)s.") % {"count": count})
    else:
        messages.warning(request, _("Nothing was sent again. A mail needs an address, and a link that still works."))
    return redirect("today")
