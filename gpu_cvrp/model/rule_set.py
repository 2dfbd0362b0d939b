"""Which rules an instance has."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .fleet import VehicleType, last_depot
from .metrics import Floats

CLOCK_RULES = {"time windows", "travel times", "shifts", "a longest duration"}


class Clock(NamedTuple):
    """The times that can bind, in the user's units. One that no route could reach is inf."""

    windows: Floats  # (nodes, 2)
    hours: Floats  # for each type: its earliest and its latest departure, and when its route has to be over
    durations: Floats  # for each type, the longest from its departure on


class RuleSet(NamedTuple):
    types: tuple[VehicleType, ...]  # each with every limit that holds for it
    stated: list[str]  # the names of the rules that were given, beyond those of a plain instance
    binding: list[str]  # those of them that can rule out a plan or change its cost
    clock: Clock | None  # None if times cannot rule out a plan
    loads: list[Floats]  # the demands, and any other array of that shape that counts against the capacity

    @property
    def is_rich(self) -> bool:
        """Whether the instance needs operators of its own."""
        return bool(self.binding)

    @property
    def has_clock(self) -> bool:
        """Whether a plan has a timetable. Then service time counts toward time, and not toward length."""
        return not CLOCK_RULES.isdisjoint(self.stated)

    @property
    def has_vehicle_costs(self) -> bool:
        return _has_costs(self.types)

    @property
    def has_end_depots(self) -> bool:
        return "end depots" in self.stated

    @property
    def limits_stops(self) -> bool:
        return any(one.max_stops is not None for one in self.types)


def _has_costs(types: Sequence[VehicleType]) -> bool:
    return any(one.fixed_cost or one.distance_cost != 1 for one in types)


def column_of(types: Sequence[VehicleType], name: str) -> Floats:
    """A field of each type, with inf for None."""
    return np.array([np.inf if (own := getattr(one, name)) is None else own for one in types], float)


def windows_of(instance: Any) -> Floats:
    always = np.tile([0.0, np.inf], (len(instance.demands), 1))
    return always if instance.time_windows is None else instance.time_windows


def loading_of(instance: Any, types: Sequence[VehicleType]) -> Floats:
    """The time that each type spends at its depot before it leaves."""
    return np.asarray(instance.service_time[[one.depot for one in types]])


def hours_of(instance: Any, types: Sequence[VehicleType]) -> Floats:
    """As in Clock, but also those that no route could reach."""
    windows, shifts = windows_of(instance), np.array([one.shift or (0.0, np.inf) for one in types])
    opens, closes = windows[[one.depot for one in types]].T
    end = np.where(column_of(types, "returns"), windows[[*map(last_depot, types)], 1], np.inf)
    first = np.maximum(shifts[:, 0], opens) + loading_of(instance, types)
    return np.column_stack([first, np.minimum(shifts[:, 1], closes), np.minimum(shifts[:, 1], end)])


def longest_distance(instance: Any) -> float:
    """An upper bound, which takes no matrix where the instance has none. Rounding adds at most 1 to a distance."""
    rounding = float(instance.rounding != "none")
    if instance.distances is not None:
        return _greatest(instance.distances) + rounding
    flat = instance if instance.durations is None else instance.replace(durations=None, service_time=0)
    return 2 * (_greatest(flat.distance(0, np.arange(len(instance.demands)))) + rounding)


def _greatest(values: Floats) -> float:
    return float(values.max(where=values < np.inf, initial=0.0))


def _clock_of(instance: Any, types: Sequence[VehicleType]) -> Clock | None:
    windows, loading = windows_of(instance).copy(), loading_of(instance, types)
    hours, durations = hours_of(instance, types), column_of(types, "max_duration") - loading
    if instance.durations is None:
        longest = longest_distance(instance) / (instance.speed or 1.0)
    else:
        longest = _greatest(instance.durations)
    # No route that serves each customer once ends later than this.
    latest = (
        max(windows[:, 0].max(), hours[:, 0].max()) + instance.service_time.sum() + len(windows) * longest
    )
    limits = windows[instance.depots :, 1], hours[:, 1:], durations
    for own in limits:
        own[own > latest] = np.inf
    windows[: instance.depots] = 0.0, np.inf  # a depot's hours are among those of its vehicles
    return Clock(windows, hours, durations) if any((own < np.inf).any() for own in limits) else None


def rule_set_of(
    instance: Any, types: tuple[VehicleType, ...], loads: list[Floats], further: dict[str, bool]
) -> RuleSet:
    """For an Instance that has its arguments. `further` names its other rules, and says whether each can bind."""
    found = {
        "time windows": instance.time_windows is not None,
        "travel times": instance.speed is not None or instance.durations is not None,
        "several depots": instance.depots > 1,
        "optional visits": instance.prizes is not None
        and (instance.prizes[instance.depots :] < np.inf).any(),
        "several vehicle types": len(instance.fleet or ()) > 1,
        "vehicle costs": _has_costs(types),
        "shifts": any(one.shift is not None for one in types),
        "a longest duration": any(one.max_duration is not None for one in types),
        "open routes": not all(one.returns for one in types),
        "end depots": any(last_depot(one) != one.depot for one in types),
        "vehicles barred from customers": any(one.serves is not None for one in types),
    }
    stated = [name for name, holds in found.items() if holds]
    clock = _clock_of(instance, types) if CLOCK_RULES.intersection(stated) else None
    # The plain operators would count service time toward a route's length.
    limits_length = instance.service_time.any() and any(one.max_length is not None for one in types)
    idle = set() if clock or limits_length else {*CLOCK_RULES}
    if all(one.serves is None or len([*one.serves]) == instance.num_customers for one in types):
        idle.add("vehicles barred from customers")
    stated, idle = [*stated, *further], idle | {name for name, binds in further.items() if not binds}
    return RuleSet(types, stated, [name for name in stated if name not in idle], clock, loads)
