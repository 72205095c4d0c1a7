from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from planning.models import Institute, Rate
from planning.permissions import Request, for_admins
from planning.scenarios.forms.institute import InstituteForm, RateForm
from planning.scenarios.services.institute import remove_rate, save_setting
from planning.web.responses import accepted, confirm, posted

_LAYOUT = "layouts/manage.html"


@for_admins
def institute(request: Request) -> HttpResponse:
    form = InstituteForm(posted(request), instance=Institute.load())
    if accepted(form, lambda: save_setting(request.user, form.instance, form.changed_data)):
        messages.success(request, _("The settings were saved."))
        return redirect("institute")
    context = {
        "layout": _LAYOUT,
        "title": _("Settings"),
        "form": form,
        "rates": Rate.objects.all(),
        "rate_now": Rate.on(timezone.localdate()),
    }
    return render(request, "scenarios/institute/settings.html", context)


@for_admins
def rate_edit(request: Request, rate_id: int | None = None) -> HttpResponse:
    rate = Rate() if rate_id is None else get_object_or_404(Rate, pk=rate_id)
    form = RateForm(posted(request), instance=rate)
    if accepted(form, lambda: save_setting(request.user, rate, form.changed_data)):
        messages.success(request, _("The rate was saved."))
        return redirect("institute")
    context = {
        "layout": _LAYOUT,
        "title": _("Km rate"),
        "intro": _(
            "A rate counts from its date until the next one starts. "
            "An approved month stays as it is, and the difference is a line in her next claim."
        ),
        "form": form,
        "back": reverse("institute"),
        "remove_url": rate.pk and reverse("rate_remove", args=[rate.pk]),
    }
    return render(request, "form.html", context)


@for_admins
def rate_remove(request: Request, rate_id: int) -> HttpResponse:
    rate = get_object_or_404(Rate, pk=rate_id)
    return confirm(
        request,
        lambda: remove_rate(request.user, rate),
        _("The rate was removed."),
        reverse("institute"),
        title=_("Remove this rate?"),
        question=_("The rate before it will count for its dates. An approved month gets a correction."),
        back=reverse("institute"),
        layout=_LAYOUT,
    )
