"""Batch's arguments from arrays under our names, rl4co's or RouteFinder's."""

from typing import Any

import numpy as np

from ..errors import InputError, warn
from ..model.arrays import host_array
from .reading import numbers_of

# Each argument of Batch, with the other names that neural routing code gives to it.
OTHER_NAMES = {
    "coords": ("locs", "loc", "node_xy", "nodes", "xy"),
    "depot": ("depot_xy",),
    "depots": ("num_depots",),
    "demands": ("demand", "node_demand", "demand_linehaul"),
    "pickups": ("demand_backhaul",),
    "deliveries_first": ("backhaul_class",),
    "distances": ("distance_matrix", "cost_matrix"),
    "capacity": ("capacities", "vehicle_capacity"),
    "time_windows": (),
    "service_time": ("durations",),
    "speed": (),
    "returns": ("open_route",),
    "max_length": ("distance_limit",),
    "vehicles": (),
    "max_stops": (),
}
ARGUMENTS = {name: argument for argument, others in OTHER_NAMES.items() for name in (argument, *others)}
# What their environments keep beside an instance. None of it is a rule.
STATE = {
    *("capacity_original", "action", "action_mask", "reward", "done", "terminated", "i", "visited"),
    *("current_node", "current_depot", "current_time", "current_route_length", "depot_available"),
    *("used_capacity", "used_capacity_linehaul", "used_capacity_backhaul"),
}
DELIVERIES_FIRST, ANY_ORDER = 1, 2  # the values of `backhaul_class`


class NamedArrays:
    """`source` names the arrays' origin in warnings. Arrays that are on a GPU stay there."""

    def __init__(self, arrays: Any, source: str) -> None:
        if not hasattr(arrays, "items"):
            raise InputError(
                f"expected a dict, an opened .npz or a TensorDict, not {type(arrays).__name__}: see read_batch"
            )
        self.source, self.arrays = source, {str(name).lower(): array for name, array in arrays.items()}
        if "vehicle_capacity" in self.arrays and "demand" in self.arrays:
            self.arrays.pop("capacity", None)  # that by which rl4co has divided the demands
        self.names: dict[str, str] = {}  # for each argument, the array that gives it
        for name, array in self.arrays.items():
            argument = self._argument_for(name, array)
            if argument in self.names:
                raise InputError(f"has two arrays for the {argument}: keep one of them")
            if argument is not None:
                self.names[argument] = name
            elif name not in STATE:
                warn(f"{source}: the array {name!r} is not used, so no rule that it states is kept")
        if "demands" not in self.names or not {"coords", "distances"} & self.names.keys():
            found = ", ".join(self.arrays) or "none"
            raise InputError(f"needs the arrays demands, and coords or distances, but has {found}")

    def _argument_for(self, name: str, array: Any) -> str | None:
        """Two names have two meanings each, which their shapes tell apart."""
        if name == "depots" and numbers_of(name, array).shape[-1:] == (2,):
            values = self._on_host(name)
            return (
                "depots"
                if values.ndim == 1 and values.dtype.kind in "iu" and self._counts_two(values)
                else "depot"
            )
        is_matrix = name == "durations" and numbers_of(name, array).ndim > 2
        return None if is_matrix else ARGUMENTS.get(name)

    def _counts_two(self, values: Any) -> bool:
        """Whether two whole numbers are the depots of two instances, and not a point."""
        demands = (own for name, own in self.arrays.items() if ARGUMENTS.get(name) == "demands")
        return bool(values.min() > 0) and all(numbers_of("demands", own).shape[:1] == (2,) for own in demands)

    def _on_host(self, name: str) -> Any:
        return host_array(numbers_of(name, self.arrays[name]))

    def arguments(self, options: dict[str, Any]) -> dict[str, Any]:
        """The `options` are the user's own arguments, and take the place of arrays."""
        found = {argument: self.arrays[name] for argument, name in self.names.items()}
        found |= self._translated()
        leading = "distances" if "distances" in found else "coords"
        if numbers_of(leading, found[leading]).ndim == 2:  # a lone instance
            found = {name: numbers_of(name, array)[None] for name, array in found.items()}
        if "capacity" not in options:
            found["capacity"] = self._capacity(found)
        return found | options

    def _translated(self) -> dict[str, Any]:
        """The arrays whose meaning differs from that of their argument."""
        found: dict[str, Any] = {}
        if "open_route" in self.arrays:
            found["returns"] = self._on_host("open_route") == 0
        if "backhaul_class" in self.arrays:
            classes = self._on_host("backhaul_class")
            if not np.isin(classes, (DELIVERIES_FIRST, ANY_ORDER)).all():
                raise InputError("backhaul_class must be 1 for deliveries first, or 2 for any order")
            found["deliveries_first"] = classes == DELIVERIES_FIRST
        elif self.names.get("pickups") == "demand_backhaul" and "deliveries_first" not in self.names:
            if self._on_host("demand_backhaul").any():
                warn(f"{self.source} has no backhaul_class, so deliveries come first, as in class 1")
            found["deliveries_first"] = True
        if "distance_limit" in self.arrays and "service_time" in self.names and "speed" not in self.names:
            found["speed"] = 1  # so that service counts toward time, and the limit is on distance alone
        return found

    def _capacity(self, found: dict[str, Any]) -> Any:
        """rl4co keeps `capacity` beside a `demand` that it has divided by it."""
        if "capacity" in found and (self.names["capacity"], self.names["demands"]) != ("capacity", "demand"):
            return found["capacity"]
        demands = host_array(numbers_of("demands", found["demands"]))
        are_shares = demands.dtype.kind == "f" and 0 < np.max(demands, initial=0) < 1
        if "capacity" not in found:
            if not are_shares:
                raise InputError("states no capacity: pass --capacity (capacity= in Python)")
            warn(
                f"{self.source} states no capacity, and every demand is below 1, so they count as shares of a vehicle"
            )
            return 1
        capacity = self._on_host("capacity").reshape(-1, 1)
        if (
            are_shares
            and demands.ndim == 2
            and len(capacity) in (1, len(demands))
            and np.isfinite(capacity).all()
        ):
            whole = demands * capacity
            if np.abs(whole - np.rint(whole)).max() < 1e-3 and (demands.sum(axis=1) <= capacity[:, 0]).all():
                return 1
        return found["capacity"]
