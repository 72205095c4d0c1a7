"""Every set of pupils that fits in a day, with its shortest tour (Held and Karp, a layer of sets at a time).

These are the real distances, and each pupil is a stop of her own: where the triangle inequality fails,
the shortest tour may come back to a school.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.kernels.packed import Ints, Packed

_MOST_PUPILS = 62  # the bits of a mask


class _Layer(NamedTuple):
    """The sets of one size, in rising order of mask."""

    masks: Ints  # [sets]
    members: Ints  # [sets, size], rising positions among the pupils
    paths_m: Ints  # [sets, size], from home through the set, ending at that member


def count_sets(hours: Ints, capacity: int) -> float:
    """How many sets `tours` would list; infinite if it cannot list them."""
    if len(hours) > _MOST_PUPILS:
        return np.inf
    by_load = Counter({0: 1})
    for own in hours.tolist():
        by_load.update({load + own: count for load, count in by_load.items() if load + own <= capacity})
    return by_load.total() - 1


def tours(packed: Packed, home: int, pupils: Ints, capacity: int) -> Iterator[tuple[Ints, Ints]]:
    """For each size: the sets [sets, size] of these pupils within the capacity, and their metres [sets]."""
    back_m = packed.distances_m[packed.school[pupils], home]
    for layer in _layers(packed, home, pupils, capacity):
        yield pupils[layer.members], (layer.paths_m + back_m[layer.members]).min(axis=1)


def best_order(packed: Packed, home: int, pupils: Ints) -> list[int]:
    order, mask, after = [], (1 << len(pupils)) - 1, home
    schools = packed.school[pupils]
    for layer in reversed(list(_layers(packed, home, pupils, int(packed.hours[pupils].sum())))):
        row = np.searchsorted(layer.masks, mask)
        members = layer.members[row]
        last = int(members[np.argmin(layer.paths_m[row] + packed.distances_m[schools[members], after])])
        order.append(int(pupils[last]))
        mask, after = mask ^ 1 << last, schools[last]
    return order[::-1]


def _layers(packed: Packed, home: int, pupils: Ints, capacity: int) -> Iterator[_Layer]:
    """Each pupil alone must fit."""
    schools, hours, positions = packed.school[pupils], packed.hours[pupils], np.arange(len(pupils))
    legs_m = packed.distances_m[np.ix_(schools, schools)]
    layer = _Layer(1 << positions, positions[:, None], packed.distances_m[home, schools, None].astype(np.int64))
    while len(layer.masks):
        yield layer
        fits = hours[:, None] + hours[layer.members].sum(axis=1) <= capacity
        added, smaller = np.nonzero(fits & (positions[:, None] > layer.members[:, -1]))
        masks, members = layer.masks[smaller] | 1 << added, np.column_stack([layer.members[smaller], added])
        paths_m = np.empty_like(members)
        for column, last in enumerate(members.T):
            rest = np.searchsorted(layer.masks, masks ^ 1 << last)
            paths_m[:, column] = (layer.paths_m[rest] + legs_m[layer.members[rest], last[:, None]]).min(axis=1)
        layer = _Layer(masks, members, paths_m)
