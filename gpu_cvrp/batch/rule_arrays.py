"""The instances of a batch whose rules are given as arrays, with a row for each instance or one for all."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError, counted
from ..model.arrays import host_array, is_half
from ..model.fleet import VehicleType
from ..model.instance import Instance, warn_of_coarse_demands
from .reading import capacity_of, each_instance, numbers_of, places_of, wrong_shape

# Batch's arguments that a block cannot hold, each with the value that means "off".
FURTHER_RULES = {
    "depots": 1,
    "pickups": 0,
    "deliveries_first": 0,
    "time_windows": (0, np.inf),
    "speed": 1,
    "returns": 1,
}


def has_further_rules(given: dict[str, Any]) -> bool:
    """Whether any instance has one. Only the arrays that are given for them come to the host."""
    if given["depot"] is not None and numbers_of("depot", given["depot"]).shape[1:-1] > (1,):
        return True
    stated = {name: _on_host(name, given[name]) for name in FURTHER_RULES if given[name] is not None}
    if {"time_windows", "speed"} & stated.keys() and _on_host("service_time", given["service_time"]).any():
        return True  # which then counts toward time, and not toward length
    for name, values in stated.items():
        if name == "time_windows" and values.shape[-1:] != (2,):
            return True
        if name != "deliveries_first" and (values != FURTHER_RULES[name]).any():
            return True
    return False


def _on_host(name: str, values: Any) -> Any:
    return host_array(numbers_of(name, values))


class RuleArrays:
    """Batch's arguments on the host, with their shapes checked. Each Instance checks its own values."""

    def __init__(self, given: dict[str, Any]) -> None:
        self.given = given
        apart = self._take_places()
        self.depots = self._each("depots", apart or 1, "iu")
        if apart and (self.depots != apart).any():
            raise InputError(
                f"depot holds {counted(apart, 'point')} for each instance, so depots must be {apart}"
            )
        self.demands = self._by_node("demands", (0, 1))
        if is_half(given["demands"]):
            warn_of_coarse_demands(given["name"], given["demands"].dtype, self.demands)
        self.pickups = self._by_node("pickups", (0, 1))
        self.windows = self._by_node("time_windows", (1,))
        if self.windows is not None and self.windows.shape[2] != 2:
            raise wrong_shape("time_windows", self.windows, (self.count, self.nodes, 2))
        is_by_node = _on_host("service_time", given["service_time"]).shape[1:] not in ((), (1,))
        self.service = self._by_node("service_time", (0,)) if is_by_node else self._each("service_time", 0)
        self.capacity = self._capacity()
        self.vehicles, self.max_stops = (self._each(name, None, "iu") for name in ("vehicles", "max_stops"))
        self.max_length, self.speed = self._each("max_length", None), self._each("speed", 1)
        self.returns = self._each("returns", True, "biuf")
        self.deliveries_first = self._each("deliveries_first", False, "biuf")

    def _take_places(self) -> int:
        """Returns how many depots are given apart from the coordinates."""
        coords, depot, distances = (self.given[name] for name in ("coords", "depot", "distances"))
        if coords is None and (distances is None or depot is not None):
            raise InputError("a batch needs coords or distances" if depot is None else "depot needs coords")
        name = "coords" if distances is None else "distances"
        leading = _on_host(name, self.given[name])
        if leading.ndim != 3 or not len(leading):
            raise wrong_shape(name, leading, f"(instances, nodes, {2 if distances is None else 'nodes'})")
        self.count, self.nodes = leading.shape[:2]
        self.coords, self.distances = None, None if distances is None else leading
        if coords is not None:
            self.coords = host_array(places_of(coords, None, self.count)[0])
        if depot is not None:
            homes = _on_host("depot", depot)
            if homes.shape[-1:] != (2,) or homes.shape[:-1][:1] not in ((), (self.count,)) or homes.ndim > 3:
                raise wrong_shape("depot", homes, (self.count, 2), f"({self.count}, depots, 2)", (2,))
            homes = np.tile(homes, (self.count, 1)) if homes.ndim == 1 else homes
            self.coords = np.concatenate([homes.reshape(self.count, -1, 2), self.coords], axis=1)
            self.nodes = self.coords.shape[1]
            return int(homes[0].size // 2)
        return 0

    def _each(self, name: str, absent: Any, kinds: str = "iuf") -> Any:
        if self.given[name] is None:
            return np.full(self.count, absent)
        values = host_array(each_instance(name, self.given[name], self.count, kinds))
        return np.broadcast_to(values.reshape(-1).astype(values.dtype if "f" in kinds else int), self.count)

    def _by_node(self, name: str, further_axes: tuple[int, ...]) -> Any:
        """It may leave the depots out. Time windows may also be one table for all instances."""
        if self.given[name] is None:
            return None
        values = _on_host(name, self.given[name])
        if name == "time_windows" and values.ndim == 2:
            values = np.broadcast_to(values, (self.count, *values.shape))
        shapes = (self.count, self.nodes), (self.count, self.nodes - int(self.depots[0]))
        allowed = shapes if (self.depots == self.depots[0]).all() else shapes[:1]
        if values.ndim - 2 not in further_axes or values.shape[:2] not in allowed:
            raise wrong_shape(name, values, shapes[0], f"{shapes[1]} without the depots")
        return values

    def _capacity(self) -> Any:
        dims = self.demands.shape[2] if self.demands.ndim == 3 else 1
        values = host_array(capacity_of(self.given["capacity"], self.count, dims))
        each = np.broadcast_to(values, (self.count, dims))
        return each[:, 0] if dims == 1 else each

    def _with_depots(self, values: Any, fill: Any = 0) -> Any:
        if values.ndim == 0 or len(values) == self.nodes:
            return values
        whole = np.empty((self.nodes, *values.shape[1:]), np.result_type(values, np.float32))
        whole[: self.nodes - len(values)], whole[self.nodes - len(values) :] = fill, values
        return whole

    def _instance(self, at: int) -> Instance:
        """It states only the rules that are on for it, so it pays nothing for those of the others."""
        depots, service = int(self.depots[at]), self._with_depots(self.service[at])
        windows = None if self.windows is None else self._with_depots(self.windows[at], (0, np.inf))
        has_windows = windows is not None and (windows != (0, np.inf)).any()
        has_clock = self.windows is not None or self.given["speed"] is not None
        has_speed = self.speed[at] != 1 or (has_clock and not has_windows and service.any())
        pickups = None if self.pickups is None else self._with_depots(self.pickups[at])
        has_pickups = pickups is not None and pickups.any()
        fleet: dict[str, Any] = {"capacity": self.capacity[at], "vehicles": self.vehicles[at]}
        if not self.returns[at]:
            if depots > 1 and self.vehicles[at] is not None:
                raise InputError("with several depots, give a fleet that says how many vehicles each has")
            types = (
                VehicleType(self.capacity[at], self.vehicles[at], depot=own, returns=False)
                for own in range(depots)
            )
            fleet = {"fleet": list(types)}
        return Instance(
            coords=None if self.coords is None else self.coords[at],
            distances=None if self.distances is None else self.distances[at],
            demands=self._with_depots(self.demands[at]),
            depots=depots,
            pickups=pickups if has_pickups else None,
            deliveries_first=bool(has_pickups and self.deliveries_first[at]),
            time_windows=windows if has_windows else None,
            service_time=service,
            speed=self.speed[at] if has_speed else None,
            max_stops=self.max_stops[at],
            max_length=self.max_length[at],
            rounding=self.given["rounding"],
            name=f"{self.given['name']}-{at}",
            **fleet,
        )

    def instances(self) -> Iterator[Instance]:
        """Only the first gives its warnings, since the others would repeat them."""
        for at in range(self.count):
            try:
                with warnings.catch_warnings(action="ignore" if at else None):
                    instance = self._instance(at)
            except InputError as error:
                raise InputError(f"instance {at}: {error}") from None
            yield instance
