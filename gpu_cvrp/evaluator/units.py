"""What turns the operators' integers back into an instance's own units."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..batch.batch import Batch
from ..engine.backends import Array
from ..model.arrays import host_array
from ..model.instance import Instance
from ..model.packing.pack import pack
from ..model.records.packed import Ints, Stack
from ..model.records.problem import NO_CHOICE
from ..model.records.unpacked import HUGE_FLEET, VEHICLES


class Units(NamedTuple):
    """For a batch, each number is an array with an entry for each instance."""

    scale: Any
    whole_costs: bool
    missing_roads: bool
    has_load_axis: bool
    load_scales: list[Any]  # for each column of overloads; inf where an instance has no such load
    stop_scales: list[Any]  # likewise; NO_CHOICE where the column does not count stops
    vehicles: Any  # where the table has no column for routes past the fleet
    cost_scale: Any
    time_scale: Any
    is_rich: bool  # whether the table has the columns of a rich instance

    def cost(self, costs: Array) -> Array:
        scale = self.cost_scale
        if not self.whole_costs:
            return costs / along(scale, costs)
        if isinstance(scale, float):
            return costs if scale == 1 else costs // int(scale)
        return costs // along(scale.astype(np.int64), costs)

    def loads(self, columns: Array) -> Array:
        """From a table whose first columns are the load dimensions."""
        loads = columns[..., : len(self.load_scales)] * 1.0
        for dim, scale in enumerate(self.load_scales):
            loads[..., dim] = loads[..., dim] / along(scale, loads[..., dim])
        return loads if self.has_load_axis else loads[..., 0]


def along(each: Any, values: Array) -> Any:
    """A number, or one for each instance, fit to be combined with `values`."""
    return each.reshape(-1, *[1] * (values.ndim - 1)) if hasattr(each, "ndim") else each


def plain_fleet(instance: Instance) -> int:
    return HUGE_FLEET if instance._rules.is_rich else min(instance.vehicles or HUGE_FLEET, HUGE_FLEET)


def units_of(instance: Instance) -> Units:
    packed, loads = pack(instance), instance.demands[0].size
    return Units(
        packed.scale,
        packed.whole_costs,
        packed.problem.missing_roads,
        instance.demands.ndim == 2,
        list(packed.load_scales[:loads]),
        [NO_CHOICE] * loads + list(map(int, packed.load_scales[loads:])),
        plain_fleet(instance),
        packed.cost_scale,
        packed.time_scale,
        instance._rules.is_rich,
    )


def batch_units(batch: Batch, stacks: Iterable[Stack], order: Ints) -> Units:
    """On the host, from the stacks of all its chunks, which hold its instances in this `order`."""
    traits, facts, missing_roads = batch._traits, [], False
    for stack in stacks:
        facts.append((stack.scale, stack.whole_costs, stack.load_scales, stack.cost_scale, stack.time_scale))
        missing_roads |= stack.widest.missing_roads
    places = np.argsort(order, kind="stable")
    scale, whole_costs, scales, cost_scale, time_scale = (
        np.concatenate(own)[places] for own in zip(*facts, strict=True)
    )
    if batch._block is None:
        fleets = np.array(list(map(plain_fleet, batch._instances)))
    else:
        fleets = host_array(batch._block.rules)[:, VEHICLES].astype(np.int64)
        fleets[traits.is_rich] = HUGE_FLEET
    return Units(
        scale,
        bool(whole_costs.all()),
        missing_roads,
        batch._has_load_axis,
        [np.where(traits.loads > dim, scales[:, dim], np.inf) for dim in range(traits.loads.max())],
        [
            np.where((traits.loads == dim) & traits.limits_stops, column, NO_CHOICE).astype(np.int64)
            for dim, column in enumerate(scales.T)
        ],
        fleets,
        cost_scale,
        time_scale,
        bool(traits.is_rich.any()),
    )
