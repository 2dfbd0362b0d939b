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
    vehicles: Any

    def cost(self, costs: Array) -> Array:
        if not isinstance(self.scale, float):
            return (
                costs // along(self.scale.astype(np.int64), costs)
                if self.whole_costs
                else costs / along(self.scale, costs)
            )
        return (
            (costs if self.scale == 1 else costs // int(self.scale))
            if self.whole_costs
            else costs / self.scale
        )


def along(each: Any, values: Array) -> Any:
    """A number, or one for each instance, fit to be combined with `values`."""
    return each.reshape(-1, *[1] * (values.ndim - 1)) if hasattr(each, "ndim") else each


def units_of(instance: Instance) -> Units:
    packed, loads = pack(instance), instance.demands[0].size
    return Units(
        packed.scale,
        packed.whole_costs,
        packed.problem.missing_roads,
        instance.demands.ndim == 2,
        list(packed.load_scales[:loads]),
        [NO_CHOICE] * loads + list(map(int, packed.load_scales[loads:])),
        min(instance.vehicles or HUGE_FLEET, HUGE_FLEET),
    )
