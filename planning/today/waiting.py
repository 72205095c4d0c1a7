"""What waits for a planner's approval. A topic that has such things adds its function to `WAITING`."""

from collections.abc import Callable, Iterable

from planning.claims.queries.claims import waiting_claims
from planning.claims.queries.reminders import homes_to_give, missing_rates
from planning.contacts.enquiries import waiting_answers
from planning.maps.queries.map_state import missing_map
from planning.models import User

# Each gives a sentence and a link for every thing that this user can approve, in a fixed number of queries.
WAITING: list[Callable[[User], Iterable[tuple[str, str]]]] = [
    waiting_answers,
    waiting_claims,
    missing_map,
    missing_rates,
    homes_to_give,
]


def waiting_for(user: User) -> list[tuple[str, str]]:
    return [line for lines_for in WAITING for line in lines_for(user)]
