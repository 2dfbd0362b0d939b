"""Types of vehicle."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, counted, whole_number
from .values import checked, limit, one_number, periods
from .windows import Window, merged_windows

MAX_TYPES = 4_096
MAX_BREAKS = 16
SPEED_FACTORS = 0.01, 100  # the least and the greatest


@dataclass(frozen=True)
class Break:
    """A rest that every vehicle of a type takes if it is used, at a stop or partway along a road.

    window   (earliest, latest) for its start, or a list of several such windows.
    max_load that may be on board during it: one number for each load dimension.
    """

    duration: float
    window: Any = (0, math.inf)
    name: str | None = None
    max_load: Any = None

    def __post_init__(self) -> None:
        most = (
            None if self.max_load is None else checked("max_load", self.max_load, unbounded=True).reshape(-1)
        )
        windows = merged_windows("the window of a break", self.window)
        vars(self).update(
            max_load=None if most is None else tuple(most.tolist()),
            duration=one_number("the duration of a break", self.duration),
            window=tuple(windows) if len(windows) > 1 else windows[0],
            name=None if self.name is None else str(self.name),
        )

    @property
    def _windows(self) -> list[Window]:
        return list(self.window) if np.ndim(self.window) > 1 else [self.window]


@dataclass(frozen=True)
class VehicleType:
    """Vehicles that are alike. Each drives at most one route.

    capacity       one number for each load dimension.
    count          how many there are; None for as many as are needed.
    depot          the row at which its routes start, and end unless it has an `end_depot`.
    fixed_cost     for each vehicle that is used.
    distance_cost  for each unit of distance.
    shift          (start, end): when it may leave, and by when its route has to be over.
    max_duration   of a route, counted from the latest departure that keeps every window.
    max_length, max_stops   as for an Instance.
    returns        False for an open route, which ends at its last customer.
    serves         the rows of the customers that it may serve; None for all.
    end_depot      the row of another depot at which its routes end. An unused vehicle does not drive there.
    speed_factor   divides its travel times: 0.8 is slower than the instance's speed.
    time_cost      for each unit of a route's duration, with waiting and breaks.
    reloads        how often a route may come back to its depot for more goods; math.inf for any number.
    reload_time    that each of those takes; None for the loading time of the depot.
    breaks         a list of Break, which are taken in their order.
    driving_cost   for each unit of time that it drives, and
    max_driving    the most of that on a route.
    """

    capacity: Any
    count: int | None = None
    name: str | None = None
    depot: int = 0
    fixed_cost: float = 0
    distance_cost: float = 1
    shift: tuple[float, float] | None = None
    max_duration: float | None = None
    max_length: float | None = None
    max_stops: int | None = None
    returns: bool = True
    serves: Iterable[int] | None = None
    end_depot: int | None = None
    speed_factor: float = 1
    time_cost: float = 0
    reloads: float = 0
    reload_time: float | None = None
    breaks: Sequence[Break] = ()
    driving_cost: float = 0
    max_driving: float | None = None

    def __post_init__(self) -> None:
        capacity = checked("capacity", self.capacity, unbounded=True).reshape(-1).tolist()
        if self.returns not in (True, False):
            raise InputError(f"returns must be True or False, not {self.returns!r}")
        if self.end_depot is not None and not self.returns:
            raise InputError("a vehicle that does not return has no end depot")
        if self.serves is not None and not isinstance(self.serves, Iterable):
            raise InputError(f"serves must be a list of customers' rows, not {self.serves!r}")
        vars(self).update(
            capacity=capacity[0] if len(capacity) == 1 else tuple(capacity),
            count=None if self.count is None else whole_number("count", self.count, 0),
            name=None if self.name is None else str(self.name),
            depot=whole_number("depot", self.depot, 0),
            fixed_cost=one_number("fixed_cost", self.fixed_cost),
            distance_cost=one_number("distance_cost", self.distance_cost),
            shift=None if self.shift is None else tuple(periods("shift", self.shift, (2,)).tolist()),
            max_duration=limit("max_duration", self.max_duration),
            max_length=limit("max_length", self.max_length),
            max_stops=None if self.max_stops is None else whole_number("max_stops", self.max_stops, 1),
            returns=bool(self.returns),
            serves=None
            if self.serves is None
            else tuple(sorted({whole_number("a row in serves", row, 0) for row in self.serves})),
            end_depot=None if self.end_depot is None else whole_number("end_depot", self.end_depot, 0),
            speed_factor=one_number("speed_factor", self.speed_factor),
            time_cost=one_number("time_cost", self.time_cost),
            reloads=math.inf if self.reloads == math.inf else whole_number("reloads", self.reloads, 0),
            reload_time=None if self.reload_time is None else one_number("reload_time", self.reload_time),
            breaks=tuple(self.breaks) if isinstance(self.breaks, Iterable) else (self.breaks,),
            driving_cost=one_number("driving_cost", self.driving_cost),
            max_driving=limit("max_driving", self.max_driving),
        )
        if not SPEED_FACTORS[0] <= self.speed_factor <= SPEED_FACTORS[1]:
            least, most = SPEED_FACTORS
            raise InputError(f"speed_factor must be from {least} to {most}, not {self.speed_factor:g}")
        if len(self.breaks) > MAX_BREAKS or not all(isinstance(one, Break) for one in self.breaks):
            raise InputError(f"breaks must be a list of at most {MAX_BREAKS} Break")
        ready = 0.0
        for at, rest in enumerate(self.breaks):
            if not (starts := [max(ready, opens) for opens, closes in rest._windows if ready <= closes]):
                raise InputError(
                    f"breaks are taken in their order, but breaks[{at}] must start by {rest._windows[-1][1]:g} "
                    f"and the one before it lasts until {ready:g}"
                )
            ready = starts[0] + rest.duration


def last_depot(one: VehicleType) -> int:
    """The row at which a type's routes end, if they end at a depot."""
    return one.depot if one.end_depot is None else one.end_depot


def checked_fleet(fleet: Iterable[VehicleType], demands: Any, depots: int) -> tuple[VehicleType, ...]:
    types = tuple(fleet) if isinstance(fleet, Iterable) else (fleet,)
    if not 1 <= len(types) <= MAX_TYPES or not all(isinstance(one, VehicleType) for one in types):
        raise InputError(f"fleet must be a list of 1 to {MAX_TYPES:,} VehicleType")
    for at, one in enumerate(types):
        who = f"fleet[{at}]" + (f" ({one.name})" if one.name else "")
        if np.size(one.capacity) != demands[0].size:
            raise InputError(
                f"the demands have {counted(demands[0].size, 'load dimension')} "
                f"but the capacity of {who} has {np.size(one.capacity)}"
            )
        for rest in (rest for rest in one.breaks if rest.max_load and len(rest.max_load) != demands[0].size):
            raise InputError(
                f"the demands have {counted(demands[0].size, 'load dimension')} "
                f"but the max_load of a break of {who} has {len(rest.max_load)}"
            )
        for verb, row in (("starts", one.depot), ("ends", last_depot(one))):
            if row >= depots:
                raise InputError(
                    f"{who} {verb} at row {row}, but the instance has {counted(depots, 'depot')}"
                )
        for row in (row for row in one.serves or () if not depots <= row < len(demands)):
            raise InputError(f"{who} serves row {row}, but the customers are {depots} to {len(demands) - 1}")
    if all(one.count == 0 for one in types):
        raise InputError("the fleet has no vehicle")
    return types


def with_limits(types: Sequence[VehicleType], **limits: Any) -> tuple[VehicleType, ...]:
    """Each type held to these limits as well as to its own."""
    given = {name: value for name, value in limits.items() if value is not None}

    def tighter(one: VehicleType, name: str) -> Any:
        return given[name] if getattr(one, name) is None else min(given[name], getattr(one, name))

    return tuple(
        replace(one, **{name: tighter(one, name) for name in given}) if given else one for one in types
    )
