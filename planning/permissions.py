"""Who may do what. An admin may do all that a planner may."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.http.response import HttpResponseBase

from planning.models import User

# The actor None is the command line or the worker: whoever runs those can read the database anyway.
Actor = User | None
View = Callable[..., HttpResponseBase]


class Request(HttpRequest):
    """A request that has passed the login middleware."""

    user: User
    preview_field: str  # set by `preview_holds`


def require_planner(actor: Actor) -> None:
    if actor is not None and not actor.may_plan:
        raise PermissionDenied


def require_admin(actor: Actor) -> None:
    if actor is not None and not actor.is_admin:
        raise PermissionDenied


def _guard(require: Callable[[Actor], None]) -> Callable[[View], View]:
    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: Request, *args: Any, **kwargs: Any) -> HttpResponseBase:
            require(request.user)
            return view(request, *args, **kwargs)

        return guarded

    return decorate


for_planners = _guard(require_planner)
for_admins = _guard(require_admin)
