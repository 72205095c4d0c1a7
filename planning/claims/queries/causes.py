"""Why an approved month comes to another amount now."""

from collections.abc import Iterator, Sequence

from planning.models import ClaimLine, KmSource, LineKind


def differences_between(claimed: Sequence[ClaimLine], now: Sequence[ClaimLine]) -> list[list[str]]:
    """Each is a cause, a date and the new value."""
    found = []
    for day in sorted({line.day for line in (*claimed, *now) if line.kind != LineKind.CORRECTION}):
        old, new = ([line for line in lines if line.day == day] for lines in (claimed, now))
        found += [[cause, day.isoformat(), str(value)] for cause, value in _of_day(old, new)]
    return found


def new_causes(differences: list[list[str]], settled: list[list[str]]) -> list[list[str]]:
    """The causes and dates of what has changed since the correction that had `settled`."""
    changed = {*map(tuple, differences)} ^ {*map(tuple, settled)}
    return [list(each) for each in sorted({each[:2] for each in changed})]


def _of_day(old: list[ClaimLine], new: list[ClaimLine]) -> Iterator[tuple[str, object]]:
    was, now = (next((line for line in lines if line.kind == LineKind.DRIVE), None) for lines in (old, new))
    metres = now.claimed_m if now else 0
    if (was.claimed_m if was else 0) != metres:
        yield _why_other_km(was, now), metres
    if (added := _added(new)) != _added(old):
        yield "trip", added
    old_rates, rates = ({line.transport: line.eur_per_km for line in lines if line.claimed_m} for lines in (old, new))
    yield from (("rate", rate) for transport, rate in rates.items() if old_rates.get(transport, rate) != rate)


def _why_other_km(was: ClaimLine | None, now: ClaimLine | None) -> str:
    if was and now and was.is_struck != now.is_struck:
        return "struck"
    if not (was and now) or _way(was, was) != _way(now, was):
        return "visits"
    # The legs of a submitted month change in only two ways.
    unpaid = {leg[:2] for leg in was.legs if leg.source == KmSource.ESTIMATE}
    return "km" if any(leg[:2] in unpaid and leg.source != KmSource.ESTIMATE for leg in now.legs) else "home"


def _way(line: ClaimLine, claimed: ClaimLine) -> list[object]:
    """By the schools' ids where the claim has them, since a school can be renamed."""
    return [line.transport, *((leg[:2] for leg in line.legs) if claimed.legs else line.schools)]


def _added(lines: list[ClaimLine]) -> list[str]:
    added = (line for line in lines if line.kind in (LineKind.TRIP, LineKind.TICKET))
    return sorted(f"{line.transport} {line.distance_m} {line.amount_eur}" for line in added)
