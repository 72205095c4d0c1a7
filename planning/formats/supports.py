"""The id by which snapshots, plans and the solver know a support."""

from collections.abc import Iterable


def support_id(pupil_pk: int, number: int = 0) -> str:
    """A pupil's first support has his own id, as in plans from when he could have only one."""
    return f"{pupil_pk}.{number}" if number else str(pupil_pk)


def pupil_pk_of(id_: int | str) -> int:
    return int(str(id_).partition(".")[0])


def count_children(support_ids: Iterable[str]) -> int:
    return len(set(map(pupil_pk_of, support_ids)))


def support_number_of(id_: str) -> int:
    return int(id_.partition(".")[2] or 0)
