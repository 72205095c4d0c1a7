"""What must happen by whichever way a login starts or an account goes."""

from typing import Any

from django.contrib.auth.signals import user_logged_in
from django.db.models.signals import post_delete
from django.dispatch import receiver
from django.http import HttpRequest

from planning.accounts.services.logins import keep_alive
from planning.accounts.services.throttling import forget_attempts
from planning.models import User


@receiver(user_logged_in)
def _start_idle_clock(request: HttpRequest, user: User, **kwargs: Any) -> None:
    keep_alive(request.session, user)


@receiver(post_delete, sender=User)
def _forget_attempts(instance: User, **kwargs: Any) -> None:
    forget_attempts(instance)
