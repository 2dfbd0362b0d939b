"""Which rules an instance has."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .fleet import VehicleType, last_depot
from .metrics import Floats


def _has(name: str) -> Callable[[Any, VehicleType], Any]:
    """Tests whether an instance has an array that is not all 0."""
    return lambda instance, one: (values := getattr(instance, name)) is not None and values.any()


# The rules that need a day table, each with whether an instance and a type of its vehicles have it.
_TIMED_DAY_RULES: dict[str, Callable[[Any, VehicleType], Any]] = {
    "several windows": lambda instance, one: np.ndim(instance.time_windows) == 3,
    "release times": _has("release_times"),
    "setup times": _has("setup_time"),
    "reload times": lambda instance, one: one.reloads and one.reload_time,
    "breaks": lambda instance, one: one.breaks,
    "vehicle speeds": lambda instance, one: one.speed_factor != 1,
    "a cost for time": lambda instance, one: one.time_cost or one.driving_cost,
    "a longest driving time": lambda instance, one: one.max_driving is not None,
}
DAY_RULES: dict[str, Callable[[Any, VehicleType], Any]] = {
    "shipments": lambda instance, one: instance.shipments,
    "reloads": lambda instance, one: one.reloads,
    **_TIMED_DAY_RULES,
    "fewest routes first": lambda instance, one: instance.fewest_routes,
    "priorities": lambda instance, one: instance.priorities is not None,
}
CLOCK_RULES = {"time windows", "travel times", "shifts", "a longest duration", *_TIMED_DAY_RULES}
FINEST_PACE = 100_000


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
    def is_day(self) -> bool:
        """Whether it has a day table. Its `loads` are then the demands, the pickups and those of the shipments."""
        return not DAY_RULES.keys().isdisjoint(self.stated)

    @property
    def has_reloads(self) -> bool:
        return "reloads" in self.stated

    @property
    def has_clock(self) -> bool:
        """Whether a plan has a timetable. Then service time counts toward time, and not toward length."""
        return not CLOCK_RULES.isdisjoint(self.stated)

    @property
    def has_vehicle_costs(self) -> bool:
        return _has_costs(self.types) or "a cost for time" in self.stated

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


def day_rules_of(instance: Any, types: Sequence[VehicleType]) -> list[str]:
    return [name for name, holds in DAY_RULES.items() if any(holds(instance, one) for one in types)]


def windows_of(instance: Any) -> Floats:
    """(nodes, 2): from the opening of each one's first window to the close of its last."""
    if (windows := instance.time_windows) is None:
        return np.tile([0.0, np.inf], (len(instance.demands), 1))
    return windows if windows.ndim == 2 else np.column_stack([windows[:, 0, 0], windows[:, -1, 1]])


def paces_of(types: Sequence[VehicleType]) -> tuple[list[int], int]:
    """What each type multiplies travel times by, as numerators over one denominator."""
    paces = {
        own: Fraction(1 / own).limit_denominator(FINEST_PACE) for own in {one.speed_factor for one in types}
    }
    unit = min(FINEST_PACE, math.lcm(*(pace.denominator for pace in paces.values())))
    return [round(paces[one.speed_factor] * unit) for one in types], unit


def day_times(instance: Any, types: Sequence[VehicleType]) -> tuple[Floats, Floats]:
    """Of the day rules: the moments until which a vehicle may have to wait, and the stays that they add."""
    breaks = [rest for one in types for rest in one.breaks]
    openings = () if np.ndim(instance.time_windows) < 3 else instance.time_windows[:, :, 0]
    moments = [openings, instance.release_times, [own[0] for rest in breaks for own in rest._windows]]
    stays = [instance.setup_time, [rest.duration for rest in breaks], [one.reload_time or 0 for one in types]]
    found = (
        np.concatenate([[0.0], *(np.ravel(own) for own in both if own is not None)])
        for both in (moments, stays)
    )
    return next(found), next(found)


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


def longest_travel(instance: Any) -> float:
    """An upper bound on the time of a road, at the instance's own speed."""
    if instance.durations is None:
        return longest_distance(instance) / (instance.speed or 1.0)
    return _greatest(instance.durations)


def latest_end(instance: Any, types: Sequence[VehicleType]) -> float:
    """No route that serves each customer once ends later."""
    moments, stays = day_times(instance, types)
    leg = longest_travel(instance) / min(one.speed_factor for one in types)
    if any(one.reloads for one in types):
        leg = 2 * leg + max(stays.max(), loading_of(instance, types).max())
    opens = max(windows_of(instance)[:, 0].max(), hours_of(instance, types)[:, 0].max(), moments.max())
    return float(opens + instance.service_time.sum() + stays.sum() + len(instance.demands) * leg)


def _clock_of(instance: Any, types: Sequence[VehicleType], is_day: bool) -> Clock | None:
    windows, loading = windows_of(instance).copy(), loading_of(instance, types)
    hours, durations = hours_of(instance, types), column_of(types, "max_duration") - loading
    latest = latest_end(instance, types)
    limits = windows[instance.depots :, 1], hours[:, 1:], durations
    for own in limits:
        own[own > latest] = np.inf
    windows[: instance.depots] = 0.0, np.inf  # a depot's hours are among those of its vehicles
    return Clock(windows, hours, durations) if is_day or any((own < np.inf).any() for own in limits) else None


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
    is_day = not DAY_RULES.keys().isdisjoint(further)
    clock = _clock_of(instance, types, is_day) if CLOCK_RULES.intersection([*stated, *further]) else None
    # The plain operators would count service time toward a route's length.
    limits_length = instance.service_time.any() and any(one.max_length is not None for one in types)
    idle = set() if clock or limits_length else {*CLOCK_RULES}
    if all(one.serves is None or len([*one.serves]) == instance.num_customers for one in types):
        idle.add("vehicles barred from customers")
    stated, idle = [*stated, *further], idle | {name for name, binds in further.items() if not binds}
    return RuleSet(types, stated, [name for name in stated if name not in idle], clock, loads)
