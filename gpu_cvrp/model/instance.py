"""A routing instance in the user's own numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, warn, whole_number
from .arrays import host_array
from .decimals import shaved, widened
from .metrics import METRICS, Floats, round_half_up

MAX_CUSTOMERS = 32_000  # plans hold customer numbers as 16-bit integers
MAX_MATRIX_CUSTOMERS = 10_000  # for every kind of distance but EUC_2D, which needs no matrix
MAX_MAGNITUDE = 1e15  # of coordinates, loads and times: beyond it float64 drops whole units
LEAST_NO_ROAD = 999_999  # no shorter distance is taken to mean that there is no road


class Instance:
    """A depot (row 0), customers 1..n and the rules that every route obeys. Immutable.

    coords        (n + 1, 2 or 3) positions. With `distances` they serve only for pictures.
    distances     (n + 1, n + 1), from row to column. `inf` or a huge number means "no road".
    demands       (n + 1,) or, for several load dimensions, (n + 1, dimensions).
    capacity      one number for each load dimension.
    vehicles      the most routes in a plan.
    max_stops     the most customers on a route.
    max_length    the most distance plus service time on a route.
    service_time  one number or (n + 1,). It counts toward `max_length`, not toward the cost.
    rounding      "none", or "nearest" for whole distances by the metric's TSPLIB95 rule.
    metric        a TSPLIB95 distance type, or "GREAT_CIRCLE" for (latitude, longitude) in kilometres.
    ids           the user's own name for each row.
    split_deliveries  whether several routes may share a demand. Each visit is a stop, with service time.
    """

    def __init__(
        self,
        *,
        demands: ArrayLike,
        capacity: ArrayLike,
        coords: ArrayLike | None = None,
        distances: ArrayLike | None = None,
        vehicles: int | None = None,
        max_stops: int | None = None,
        max_length: float | None = None,
        service_time: ArrayLike = 0,
        rounding: str = "none",
        metric: str = "EUC_2D",
        name: str = "instance",
        ids: Sequence[object] | None = None,
        split_deliveries: bool = False,
    ) -> None:
        if rounding not in ("nearest", "none"):
            raise InputError(f"rounding must be 'nearest' or 'none', not {rounding!r}")
        if metric not in METRICS:
            raise InputError(f"metric must be one of {', '.join(METRICS)}, not {metric!r}")
        if coords is None and distances is None:
            raise InputError("an instance needs coords or distances")
        self.name, self.rounding, self.metric = name, rounding, metric
        self.demands = self._printed_demands = _demands(demands)
        if (
            host_array(demands) if hasattr(demands, "__dlpack__") else np.asarray(demands)
        ).dtype == np.float32:
            self.demands = _frozen(
                shaved(self.demands.reshape(1, len(self.demands), -1)).reshape(self.demands.shape)
            )
        self.num_customers = len(self.demands) - 1
        nodes = len(self.demands)
        check_size(nodes - 1, needs_matrix=distances is not None or metric != "EUC_2D")
        self.capacity = _capacity(capacity, self.demands)
        self.coords = None if coords is None else _coords(coords, nodes, metric)
        self.distances = None if distances is None else _distances(distances, nodes)
        self.vehicles = None if vehicles is None else whole_number("vehicles", vehicles, 1)
        self.max_stops = None if max_stops is None else whole_number("max_stops", max_stops, 1)
        self.max_length = _max_length(max_length)
        self.service_time = _service_time(service_time, nodes)
        self.ids = None if ids is None else _ids(ids, nodes)
        self.split_deliveries = bool(split_deliveries)
        if split_deliveries and self.demands[0].size > 1:
            raise InputError(f"split deliveries need one load dimension, not {self.demands[0].size}")
        self._warn_if_rounding_flattens()
        self._sealed = True

    def __setattr__(self, name: str, value: object) -> None:
        if "_sealed" in self.__dict__:
            raise AttributeError(f"an Instance is immutable: use instance.replace({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.num_customers} customers>"

    def replace(self, **changes: Any) -> Instance:
        """A copy with some constructor arguments changed."""
        kept = {key: value for key, value in vars(self).items() if key[0] != "_" and key != "num_customers"}
        other = Instance(**{**kept, **changes})
        if "demands" not in changes:
            vars(other)["_printed_demands"] = self._printed_demands
        return other

    def distance(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Distances between nodes, rounded as the instance says. The arguments broadcast."""
        a, b = np.asarray(origins), np.asarray(destinations)
        if self.distances is not None:
            values, rounder = self.distances[a, b], round_half_up
            return rounder(values) if self.rounding == "nearest" else values
        assert self.coords is not None
        metric = METRICS[self.metric]
        values = metric.measure(self.coords[a], self.coords[b])
        return np.where(a == b, 0.0, metric.round(values) if self.rounding == "nearest" else values)

    def _warn_if_rounding_flattens(self) -> None:
        planar = self.metric not in ("GEO", "GREAT_CIRCLE")
        if self.rounding == "nearest" and self.distances is None and self.coords is not None and planar:
            small = np.ptp(self.coords, axis=0).max() <= 1
            if small and (self.coords != np.round(self.coords)).any():
                warn(
                    f"{self.name}: the coordinates fit in a unit square, so rounding makes every distance "
                    "0 or 1; pass --rounding none (rounding='none' in Python)"
                )


def require_whole(instance: Instance, what: str) -> None:
    if instance.split_deliveries:
        raise InputError(
            f"{what} serves each customer whole, but {instance.name} has split deliveries switched on"
        )


def check_size(customers: int, needs_matrix: bool) -> None:
    limit = MAX_MATRIX_CUSTOMERS if needs_matrix else MAX_CUSTOMERS
    if customers > limit:
        kind = " for distances other than EUC_2D" if needs_matrix else ""
        raise InputError(f"{customers:,} customers are past the limit of {limit:,}{kind}")


def _numbers(name: str, values: ArrayLike, *, negative: bool = False, unbounded: bool = False) -> Floats:
    """A checked float64 copy."""
    try:
        array = host_array(values) if hasattr(values, "__dlpack__") else np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(array.dtype)
        result = widened(array[None])[0, ...]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers in a regular array") from None
    faults = [(np.isnan(result), "is not a number")]
    if not negative:
        faults.append((result < 0, "is negative"))
    if not unbounded:
        faults.append((np.abs(result) > MAX_MAGNITUDE, f"is past {MAX_MAGNITUDE:g}"))
    for mask, cause in faults:
        if mask.any():
            at = [int(index) for index in np.argwhere(mask)[0]]
            raise InputError(f"{name}{at or ''} {cause}: {result[tuple(at)]:g}")
    return result


def _frozen(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def _demands(values: ArrayLike) -> Floats:
    demands = _numbers("demands", values)
    if demands.ndim not in (1, 2) or demands.size == 0:
        raise InputError(f"demands must have shape (n + 1,) or (n + 1, dimensions), not {demands.shape}")
    if demands[0].any():
        raise InputError(f"row 0 is the depot, so its demand must be 0, not {demands[0]}")
    return _frozen(demands)


def _capacity(values: ArrayLike, demands: Floats) -> Any:
    capacity = _numbers("capacity", values, unbounded=True).reshape(-1)
    dimensions = demands[0].size
    if len(capacity) != dimensions:
        raise InputError(f"the demands have {dimensions} load dimension(s) but capacity has {len(capacity)}")
    return float(capacity[0]) if demands.ndim == 1 else _frozen(capacity)


def _coords(values: ArrayLike, nodes: int, metric: str) -> Floats:
    coords = _numbers("coords", values, negative=True)
    shape = (nodes, METRICS[metric].axes)
    if coords.shape != shape:
        raise InputError(f"coords must have shape {shape} for these demands and {metric}, not {coords.shape}")
    if metric in ("GEO", "GREAT_CIRCLE") and (np.abs(coords[:, 0]) > 90).any():
        row = int(np.argmax(np.abs(coords[:, 0]) > 90))
        raise InputError(f"coords[{row}] has a latitude past 90: {coords[row, 0]:g}")
    return _frozen(coords)


def _distances(values: ArrayLike, nodes: int) -> Floats:
    distances = _numbers("distances", values, unbounded=True)
    if distances.shape != (nodes, nodes):
        raise InputError(
            f"distances must have shape {(nodes, nodes)} for these demands, not {distances.shape}"
        )
    np.fill_diagonal(distances, 0.0)
    distances[distances >= _no_road_threshold(distances)] = np.inf
    return _frozen(distances)


def _no_road_threshold(distances: Floats) -> float:
    """The least entry that stands for "no road": huge in itself, and far above every smaller entry."""
    huge = distances >= LEAST_NO_ROAD
    below = float(distances.max(where=~huge, initial=0.0))
    ladder = np.concatenate([[below], np.unique(distances[huge & (distances < MAX_MAGNITUDE)])])
    leap = np.where(ladder[1:] >= 999_999_999, 100.0, 1000.0)
    steps = ladder[1:][(ladder[:-1] > 0) & (ladder[1:] >= leap * ladder[:-1])]
    return float(steps[0]) if len(steps) else MAX_MAGNITUDE


def _max_length(value: float | None) -> float | None:
    if value is None:
        return None
    limit = _numbers("max_length", value, unbounded=True)
    if limit.ndim:
        raise InputError("max_length must be one number")
    return float(limit) if limit <= MAX_MAGNITUDE else None


def _service_time(values: ArrayLike, nodes: int) -> Floats:
    times = _numbers("service_time", values)
    if times.ndim == 0:
        times = np.concatenate([[0.0], np.full(nodes - 1, times)])
    if times.shape != (nodes,):
        raise InputError(f"service_time must be one number or have shape {(nodes,)}, not {times.shape}")
    if times[0]:
        raise InputError("the depot's service time must be 0: subtract it from max_length instead")
    return _frozen(times)


def _ids(values: Sequence[object], nodes: int) -> tuple[str, ...]:
    ids = tuple(str(value) for value in values)
    if len(ids) != nodes or len(set(ids)) != nodes:
        raise InputError(f"ids must be {nodes} different names, the depot's first")
    return ids
