"""A routing instance in the user's own numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, counted, warn, whole_number
from .arrays import host_array, is_half
from .decimals import shaved, were_float32, widened
from .fleet import VehicleType, checked_fleet, with_limits
from .metrics import METRICS, Floats, round_half_up, to_tenths
from .records.unpacked import LEAST_NO_ROAD, MAX_MAGNITUDE
from .rule_set import DAY_RULES, RuleSet, day_rules_of, rule_set_of
from .shipments import Shipment, checked_shipments, shipped_loads
from .values import checked, frozen, limit, one_number
from .windows import checked_windows

MAX_CUSTOMERS = 32_000  # plans hold customer numbers as 16-bit integers
MAX_MATRIX_CUSTOMERS = 10_000  # for every kind of distance but EUC_2D and GREAT_CIRCLE, which need no matrix
ROUNDINGS = ("nearest", "none", "dimacs")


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
    rounding      "none"; "nearest" for whole distances by the metric's TSPLIB95 rule; "dimacs" to cut them to 0.1.
    metric        a TSPLIB95 distance type, or "GREAT_CIRCLE" for (latitude, longitude) in kilometres.
    ids           the user's own name for each row.
    split_deliveries  whether several routes may share a demand. Each visit is a stop, with service time.

    fleet         a list of VehicleType, in place of `capacity` and `vehicles`.
    depots        how many of the first rows are depots. Without a fleet, each has as many vehicles as it needs.
    time_windows  (rows, 2): when service may start. A depot's row holds its opening hours. A customer's entry
                  may be a list of several windows.
    speed         distance for each unit of time; or else
    durations     (rows, rows), the travel times. With neither, they equal the distances.
    prizes        (rows,): the price of leaving each customer out; inf for one that must be served.
    pickups       shaped like `demands`: goods that are carried back to the depot. The load must fit on every leg.
    deliveries_first  whether no delivery may follow a pickup on a trip; and with that,
    must_deliver  whether a route may not have pickups alone.
    shipments     a list of Shipment: goods that go from one stop to another.
    release_times (rows,): a trip leaves its depot no earlier than those of its stops.
    setup_time    one number or (rows,): it comes before service, unless the row before is at the same place.
    places        (rows,): a whole number for each row's place. Without them, each row has its own.
    fewest_routes whether plans rank by their routes before their cost.
    priorities    (rows,) whole numbers. Any stop may then be left out, at no cost: plans rank by the priority that
                  they serve, then by the stops that they serve, and then as usual.
    clock_times   whether times are minutes after midnight, so that sheets and messages show them as 08:30.
    distance_unit such as "km", for messages.
    load_names    a name for each load dimension, and
    details       further columns by their headers, with a cell for each row. Route sheets and maps show both.

    With windows, travel times, shifts or a longest duration, service time counts toward time and not toward length.
    A depot's row may then hold the time that it takes to load a vehicle there.
    """

    # For a part of another instance: each row's number there, for messages.
    _numbers: Sequence[int] | None = None

    def __init__(
        self,
        *,
        demands: ArrayLike,
        capacity: ArrayLike | None = None,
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
        fleet: Sequence[VehicleType] | None = None,
        depots: int = 1,
        time_windows: Any = None,
        speed: float | None = None,
        durations: ArrayLike | None = None,
        prizes: ArrayLike | None = None,
        clock_times: bool = False,
        load_names: Sequence[str] | None = None,
        details: Mapping[str, Sequence[object]] | None = None,
        pickups: ArrayLike | None = None,
        deliveries_first: bool = False,
        must_deliver: bool = False,
        shipments: Sequence[Shipment] | None = None,
        release_times: ArrayLike | None = None,
        setup_time: ArrayLike | None = None,
        places: ArrayLike | None = None,
        fewest_routes: bool = False,
        priorities: ArrayLike | None = None,
        distance_unit: str | None = None,
    ) -> None:
        check_rounding(rounding)
        if metric not in METRICS:
            raise InputError(f"metric must be one of {', '.join(METRICS)}, not {metric!r}")
        if coords is None and distances is None:
            raise InputError("an instance needs coords or distances")
        self.name, self.rounding, self.metric = name, rounding, metric
        self._printed_demands = _demands(demands, whole_number("depots", depots, 1))
        self.demands = _without_rounding_error(demands, self._printed_demands)
        if is_half(demands):
            warn_of_coarse_demands(name, getattr(demands, "dtype", None), self.demands)
        self.depots, nodes = int(depots), len(self.demands)
        self.num_customers = nodes - self.depots
        self._is_planar = distances is None and metric == "EUC_2D" and rounding != "dimacs"
        self._is_curved = distances is None and metric == "GREAT_CIRCLE" and rounding != "dimacs"
        check_size(nodes - 1, needs_matrix=not (self._is_planar or self._is_curved) or durations is not None)
        self.coords = None if coords is None else _coords(coords, nodes, metric)
        self.distances = None if distances is None else _matrix("distances", distances, nodes)
        self.max_stops = None if max_stops is None else whole_number("max_stops", max_stops, 1)
        self.max_length = limit("max_length", max_length)
        self._take_fleet(fleet, capacity, vehicles)
        self.service_time = _service_time(service_time, nodes, self.depots)
        self.time_windows = (
            None if time_windows is None else checked_windows(time_windows, nodes, self.depots)
        )
        self.speed = None if speed is None else one_number("speed", speed)
        self.durations = None if durations is None else _matrix("durations", durations, nodes)
        if self.speed == 0 or (speed is not None and durations is not None):
            raise InputError(
                "speed must be above 0" if self.speed == 0 else "give speed or durations, not both"
            )
        self.prizes = None if prizes is None else _prizes(prizes, nodes, self.depots)
        self.pickups = None if pickups is None else _pickups(pickups, self.demands, self.depots)
        self.deliveries_first, self.must_deliver = bool(deliveries_first), bool(must_deliver)
        if must_deliver and not deliveries_first:
            raise InputError("must_deliver needs deliveries_first")
        self._take_day_rules(shipments, release_times, setup_time, places, priorities)
        self.fewest_routes = bool(fewest_routes)
        self.clock_times = bool(clock_times)
        self.distance_unit = None if distance_unit is None else str(distance_unit)
        self.ids = None if ids is None else _ids(ids, nodes)
        self.load_names = (
            None if load_names is None else _cells("load_names", map(str, load_names), self.demands[0].size)
        )
        self.details = (
            None
            if details is None
            else {str(key): _cells(f"details[{key!r}]", own, nodes) for key, own in details.items()}
        )
        if self.service_time[: self.depots].any() and not self._rules.has_clock:
            raise InputError(
                "without times, the depot's service time must be 0: subtract it from max_length instead"
            )
        self.split_deliveries = bool(split_deliveries)
        if split_deliveries and self.demands[0].size > 1:
            raise InputError(f"split deliveries need one load dimension, not {self.demands[0].size}")
        if split_deliveries and pickups is not None:
            raise InputError("split deliveries cannot be combined with pickups")
        if split_deliveries:
            require_plain(self, "split deliveries")
        self._warn_if_rounding_flattens()
        self._sealed = True

    def _take_fleet(self, fleet: Any, capacity: Any, vehicles: int | None) -> None:
        """With a fleet, `capacity` is that of the largest vehicles, and `vehicles` their number."""
        limits: dict[str, Any] = {"max_stops": self.max_stops, "max_length": self.max_length}
        if fleet is None:
            if capacity is None:
                raise InputError("an instance needs a capacity or a fleet")
            if vehicles is not None and self.depots > 1:
                raise InputError("with several depots, give a fleet that says how many vehicles each has")
            self.fleet, self.capacity, self._unstated = None, _capacity(capacity, self.demands), {}
            self.vehicles = None if vehicles is None else whole_number("vehicles", vehicles, 1)
            return
        if capacity is not None or vehicles is not None:
            raise InputError("the fleet has its own capacities and counts: leave out capacity and vehicles")
        self.fleet = checked_fleet(fleet, self.demands, self.depots)
        self._unstated = {"capacity": None, "vehicles": None, **limits}
        self.capacity = _capacity(np.max([one.capacity for one in self.fleet], axis=0), self.demands)
        counts: list[Any] = [one.count for one in self.fleet]
        self.vehicles = None if None in counts else sum(counts)
        if len(self.fleet) == 1:
            (only,) = with_limits(self.fleet, **limits)
            self.max_stops, self.max_length = only.max_stops, only.max_length

    def _take_day_rules(
        self, shipments: Any, releases: Any, setups: Any, places: Any, priorities: Any
    ) -> None:
        nodes, depots = len(self.demands), self.depots
        self.shipments = (
            None
            if shipments is None
            else checked_shipments(shipments, self.demands, depots, self.prizes) or None
        )
        self.release_times = _of_customers("release_times", releases, nodes, depots)
        self.setup_time = _of_customers("setup_time", setups, nodes, depots)
        self.places = (
            None
            if places is None
            else frozen(_for_each_customer("places", checked("places", places), nodes, 0))
        )
        self.priorities = _of_customers("priorities", priorities, nodes, depots)
        for name, values in (("places", self.places), ("priorities", self.priorities)):
            if values is not None and (values % 1).any():
                raise InputError(f"{name} must be whole numbers, not {values[(values % 1).argmax()]:g}")
        if self.priorities is not None and self.prizes is not None:
            raise InputError("give prizes or priorities, not both")

    @cached_property
    def _rules(self) -> RuleSet:
        own = self.fleet or [VehicleType(self.capacity, self.vehicles, depot=at) for at in range(self.depots)]
        types = with_limits(own, max_stops=self.max_stops, max_length=self.max_length)
        loads, further = [self.demands], {}
        if self.pickups is not None and self.pickups.any():
            least = np.min([one.capacity for one in types], axis=0)
            further["pickups"] = bool((self.pickups.sum(axis=0) + self.demands.sum(axis=0) >= least).any())
            if self.deliveries_first:
                further["deliveries first"] = self.must_deliver or bool(self.demands.any())
            loads.append(self.pickups)
        if day_rules := day_rules_of(self, types):
            loads = [*[*loads, 0 * self.demands][:2], shipped_loads(self.shipments or (), self.demands)]
        return rule_set_of(self, types, loads, further | dict.fromkeys(day_rules, True))

    @property
    def _plan_range(self) -> tuple[int, int]:
        """The least and the greatest number in a plan."""
        return 1 - (len(self.fleet) if self.fleet else self.depots), len(self.demands) - 1

    @property
    def _customers(self) -> range:
        return range(self.depots, len(self.demands))

    def __setattr__(self, name: str, value: object) -> None:
        if "_sealed" in self.__dict__:
            raise AttributeError(f"an Instance is immutable: use instance.replace({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {counted(self.num_customers, 'customer')}>"

    def replace(self, **changes: Any) -> Instance:
        """A copy with some constructor arguments changed."""
        kept = {key: value for key, value in vars(self).items() if key[0] != "_" and key != "num_customers"}
        kept |= {"capacity": None, "vehicles": None} if changes.get("fleet") is not None else {}
        shape = np.shape(changes["demands"]) if "demands" in changes else self.demands.shape
        kept |= {} if shape[:1] == self.demands.shape[:1] else {"details": None}
        kept |= {} if np.prod(shape[1:]) == self.demands[0].size else {"load_names": None}
        unstated = {} if "fleet" in changes and changes["fleet"] is None else self._unstated
        other = Instance(**{**kept, **unstated, **changes})
        if "demands" not in changes:
            vars(other).update(_printed_demands=self._printed_demands, _numbers=self._numbers)
        return other

    def distance(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """Distances between nodes, rounded as the instance says. The arguments broadcast."""
        a, b = np.asarray(origins), np.asarray(destinations)
        rounder: Any = round_half_up
        if self.distances is not None:
            values = self.distances[a, b]
        else:
            assert self.coords is not None
            metric = METRICS[self.metric]
            values, rounder = metric.measure(self.coords[a], self.coords[b]), metric.round
        if self.rounding != "none":
            values = rounder(values) if self.rounding == "nearest" else to_tenths(values)
        if self.durations is not None:
            values = np.where(self.durations[a, b] < np.inf, values, np.inf)
        return values if self.distances is not None else np.where(a == b, 0.0, values)

    def _travel_time(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        if self.durations is not None:
            return self.durations[np.asarray(origins), np.asarray(destinations)]
        return self.distance(origins, destinations) / (self.speed or 1.0)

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


def require_plain(instance: Instance, what: str) -> None:
    if instance._rules.is_rich:
        raise InputError(
            f"{what} cannot keep these rules of {instance.name}: {', '.join(instance._rules.binding)}"
        )


def require_no_day_rules(instance: Instance, what: str) -> None:
    if names := [name for name in instance._rules.stated if name in DAY_RULES]:
        raise InputError(f"{what} cannot keep these rules of {instance.name}: {', '.join(names)}")


def check_rounding(rounding: str) -> None:
    if rounding not in ROUNDINGS:
        raise InputError(f"rounding must be 'nearest', 'none' or 'dimacs', not {rounding!r}")


def warn_of_coarse_demands(name: str, dtype: object, demands: Floats) -> None:
    """For demands that came as floats of 16 bits."""
    if (demands != np.rint(demands)).any():
        warn(
            f"{name}: {dtype} holds demands to only three digits, so a plan that fills a vehicle exactly may count "
            "as overloaded; work them out in float32, or pass whole demands with their capacity"
        )


def check_size(customers: int, needs_matrix: bool) -> None:
    limit = MAX_MATRIX_CUSTOMERS if needs_matrix else MAX_CUSTOMERS
    if customers > limit:
        kind = (
            " with a matrix, or with distances other than straight lines and great circles"
            if needs_matrix
            else ""
        )
        raise InputError(f"{customers:,} customers are past the limit of {limit:,}{kind}")


def _demands(values: ArrayLike, depots: int) -> Floats:
    demands = checked("demands", values)
    if demands.ndim not in (1, 2) or demands.size == 0:
        raise InputError(f"demands must have shape (n + 1,) or (n + 1, dimensions), not {demands.shape}")
    if depots > len(demands):
        raise InputError(f"there are {depots} depots but only {counted(len(demands), 'row')}")
    for row in (row for row in range(depots) if demands[row].any()):
        raise InputError(
            f"row {row} is {'the' if depots == 1 else 'a'} depot, so its demand must be 0, not {demands[row]}"
        )
    return frozen(demands)


def _pickups(values: ArrayLike, demands: Floats, depots: int) -> Floats:
    pickups = checked("pickups", values)
    if pickups.shape != demands.shape:
        raise InputError(f"pickups must have the shape of the demands, {demands.shape}, not {pickups.shape}")
    for row in (row for row in range(depots) if pickups[row].any()):
        raise InputError(f"row {row} is a depot, so its pickup must be 0, not {pickups[row]}")
    return _without_rounding_error(values, pickups)


def _without_rounding_error(given: ArrayLike, loads: Floats) -> Floats:
    """Loads that were worked out in float32 lose it, so that shares of a vehicle still fill it."""
    if (host_array(given) if hasattr(given, "__dlpack__") else np.asarray(given)).dtype != np.float32:
        if not were_float32(loads[None])[0]:
            return frozen(loads)
        loads = widened(loads.astype(np.float32)[None])[0]
    return frozen(shaved(loads.reshape(1, len(loads), -1)).reshape(loads.shape))


def _capacity(values: ArrayLike, demands: Floats) -> Any:
    capacity = checked("capacity", values, unbounded=True).reshape(-1)
    dimensions = demands[0].size
    if len(capacity) != dimensions:
        raise InputError(
            f"the demands have {counted(dimensions, 'load dimension')} but capacity has {len(capacity)}"
        )
    return float(capacity[0]) if demands.ndim == 1 else frozen(capacity)


def _coords(values: ArrayLike, nodes: int, metric: str) -> Floats:
    coords = checked("coords", values, negative=True)
    shape = (nodes, METRICS[metric].axes)
    if coords.shape != shape:
        raise InputError(f"coords must have shape {shape} for these demands and {metric}, not {coords.shape}")
    if metric in ("GEO", "GREAT_CIRCLE") and (np.abs(coords[:, 0]) > 90).any():
        row = int(np.argmax(np.abs(coords[:, 0]) > 90))
        raise InputError(f"coords[{row}] has a latitude past 90: {coords[row, 0]:g}")
    return frozen(coords)


def _matrix(name: str, values: ArrayLike, nodes: int) -> Floats:
    distances = checked(name, values, unbounded=True)
    if distances.shape != (nodes, nodes):
        raise InputError(f"{name} must have shape {(nodes, nodes)} for these demands, not {distances.shape}")
    np.fill_diagonal(distances, 0.0)
    distances[distances >= _no_road_threshold(distances)] = np.inf
    return frozen(distances)


def _no_road_threshold(distances: Floats) -> float:
    """The least entry that stands for "no road": huge in itself, and far above every smaller entry."""
    huge = distances >= LEAST_NO_ROAD
    below = float(distances.max(where=~huge, initial=0.0))
    ladder = np.concatenate([[below], np.unique(distances[huge & (distances < MAX_MAGNITUDE)])])
    leap = np.where(ladder[1:] >= 999_999_999, 100.0, 1000.0)
    steps = ladder[1:][(ladder[:-1] > 0) & (ladder[1:] >= leap * ladder[:-1])]
    return float(steps[0]) if len(steps) else MAX_MAGNITUDE


def _service_time(values: ArrayLike, nodes: int, depots: int) -> Floats:
    times = _for_each_customer("service_time", checked("service_time", values), nodes, depots)
    return frozen(times)


def _prizes(values: ArrayLike, nodes: int, depots: int) -> Floats:
    prizes = _for_each_customer("prizes", checked("prizes", values, unbounded=True), nodes, depots)
    prizes[prizes > MAX_MAGNITUDE], prizes[:depots] = np.inf, 0.0
    return frozen(prizes)


def _of_customers(name: str, values: ArrayLike | None, nodes: int, depots: int) -> Floats | None:
    """A depot's entry means nothing, and becomes 0."""
    if values is None:
        return None
    own = _for_each_customer(name, checked(name, values), nodes, depots)
    own[:depots] = 0
    return frozen(own)


def _for_each_customer(name: str, values: Floats, nodes: int, depots: int) -> Floats:
    if values.ndim == 0:
        values = np.concatenate([np.zeros(depots), np.full(nodes - depots, values)])
    if values.shape != (nodes,):
        raise InputError(f"{name} must be one number or have shape {(nodes,)}, not {values.shape}")
    return values


def _cells(name: str, values: Iterable[Any], count: int) -> tuple[Any, ...]:
    cells = tuple(
        value if isinstance(value, str) else float(value) if isinstance(value, Real) else str(value)
        for value in values
    )
    if len(cells) != count:
        raise InputError(f"{name} must have {counted(count, 'value')}, not {len(cells)}")
    return cells


def _ids(values: Sequence[object], nodes: int) -> tuple[str, ...]:
    ids = tuple(str(value) for value in values)
    if len(ids) != nodes or len(set(ids)) != nodes:
        raise InputError(f"ids must be {nodes} different names, the depot's first")
    return ids
