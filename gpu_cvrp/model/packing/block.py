"""Instances of one shape as arrays, which is how they are packed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..instance import Instance
from ..records.unpacked import HUGE_FLEET


class Block(NamedTuple):
    """Each array has a row for each instance, and the meaning that Instance gives it."""

    coords: Any  # float64 (instances, nodes, 2), or None
    distances: Any  # of any type (instances, nodes, nodes), or None
    demands: Any  # float64 (instances, nodes, dimensions)
    capacity: Any  # float64 (instances, dimensions)
    vehicles: Any  # int64
    max_stops: Any  # int64, or None
    max_length: Any  # float64; inf for no limit
    service_time: Any  # float64 (instances, nodes)
    rounding: str


def block_of(instances: Sequence[Instance]) -> Block:
    def stacked(name: str) -> Any:
        values = [getattr(instance, name) for instance in instances]
        return np.asarray(values[0])[None] if len(values) == 1 else np.array(values)

    first, count = instances[0], len(instances)
    return Block(
        coords=stacked("coords") if first.distances is None else None,
        distances=None if first.distances is None else stacked("distances"),
        demands=stacked("demands").reshape(count, len(first.demands), -1),
        capacity=stacked("capacity").reshape(count, -1),
        vehicles=np.array([min(one.vehicles or HUGE_FLEET, HUGE_FLEET) for one in instances], np.int64),
        max_stops=None if first.max_stops is None else stacked("max_stops").astype(np.int64),
        max_length=np.array([np.inf if one.max_length is None else one.max_length for one in instances]),
        service_time=stacked("service_time"),
        rounding=first.rounding,
    )
