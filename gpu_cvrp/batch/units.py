"""What turns the operators' integers back into an instance's own units."""

from typing import Any, NamedTuple

import numpy as np

from ..engine.backends import Array
from ..model.block import HUGE_FLEET
from ..model.instance import Instance
from ..model.packing import pack
from ..model.problem import NO_CHOICE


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


def along(each: Any, values: Array) -> Any:
    """A number, or one for each instance, fit to be combined with `values`."""
    return each.reshape(-1, *[1] * (values.ndim - 1)) if hasattr(each, "ndim") else each


def plain_fleet(instance: Instance) -> int:
    return HUGE_FLEET if instance._rules else min(instance.vehicles or HUGE_FLEET, HUGE_FLEET)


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
        bool(instance._rules),
    )
