"""Places for appointments that are named after someone, such as "Jacobs, at home"."""

from collections.abc import Callable, Collection

from planning.models import ClaimLine, School


def reword_in_claims(offices: Collection[School], reword: Callable[[str], str]) -> None:
    """A claim keeps the names that its places had then. Its km and amounts stay."""
    if not offices:
        return
    ids, today = {office.pk for office in offices}, {office.name for office in offices}
    changed = []
    for line in ClaimLine.objects.only("schools", "leg_rows").iterator():
        ends = (end for leg in line.legs for end in ((leg.origin_id, leg.origin), (leg.to_id, leg.to)))
        if names := today.intersection(line.schools) | {name for id_, name in ends if id_ in ids}:
            new = {name: reword(name) for name in names}
            line.schools = [new.get(name, name) for name in line.schools]
            line.leg_rows = [
                list(leg._replace(origin=new.get(leg.origin, leg.origin), to=new.get(leg.to, leg.to)))
                for leg in line.legs
            ]
            changed.append(line)
    ClaimLine.objects.bulk_update(changed, ["schools", "leg_rows"])
