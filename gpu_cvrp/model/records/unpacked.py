"""A block of instances as the packing operators get it.

kernels/packing/unpacked.cuh mirrors these records field by field.
"""

from typing import Any, NamedTuple

import numpy as np

HUGE_FLEET = 1 << 31  # stands for no limit
LEAST_NO_ROAD = 999_999  # no shorter distance is taken to mean that there is no road
MAX_MAGNITUDE = 1e15  # of coordinates, loads and times: beyond it float64 drops whole units

# How Values are stored. PRINTED32 is a float32 that counts as the decimal that it prints as.
CONSTANT, PRINTED32, FLOAT32, FLOAT64, INT64, INT32, INT16, UINT16, UINT8 = range(9)
KINDS: dict[Any, int] = {
    **{np.dtype(np.float32): PRINTED32, np.dtype(np.float64): FLOAT64, np.dtype(np.int64): INT64},
    **{np.dtype(np.int32): INT32, np.dtype(np.int16): INT16, np.dtype(np.uint16): UINT16},
    np.dtype(np.uint8): UINT8,
}


class Values(NamedTuple):
    """Numbers for each instance, in the type in which their owner holds them."""

    data: Any  # uint8: the bytes of the array
    constant: float  # every value, if `kind` is CONSTANT
    kind: int
    stride: int  # from one instance's values to the next's; 0 where all share them
    step: int  # from one value to the next; 0 where an instance has one for all its customers
    skipped: int  # so many values, which are the depot's, are not stored and count as 0


class Form(NamedTuple):
    """What the instances of a block have in common."""

    powers: Any  # float64: decimals.POWERS
    nodes: int
    dims: int  # of the demands
    has_coords: bool
    has_matrix: bool  # then distances come from that
    has_service: bool
    limits_stops: bool
    rounds: bool  # distances, to whole numbers
    depots: int = 0  # the most that any instance has; 0 for a block without Further rules
    has_clock: bool = False  # then service counts toward time, and not toward length
    has_windows: bool = False
    has_pickups: bool = False


class Given(NamedTuple):
    """The arguments of a Batch. `coords` takes the values that it skips from `depot`."""

    coords: Values
    depot: Values
    distances: Values
    demands: Values
    capacity: Values
    vehicles: Values
    max_stops: Values
    max_length: Values
    service_time: Values


class Further(NamedTuple):
    """The arguments of a Batch that can make an instance rich. Windows that are skipped are always open."""

    depots: Values
    pickups: Values
    deliveries_first: Values
    time_windows: Values
    speed: Values
    returns: Values


# The columns of `survey`'s rules. One CAPACITY follows for each dimension.
VEHICLES, MAX_STOPS, MAX_LENGTH, CAPACITY = range(4)
# The columns of its facts: the flags below, the decimals of an integer distance and, from `rich_survey`, the depots.
FLAGS, DIGITS, DEPOTS = range(3)
FAULTY = 1  # a value that Instance refuses
DOUBTFUL = 2  # Instance or Batch may have a warning for it
IRREGULAR = 4  # only an Instance can say what its distances are, so it is packed alone
WHOLE_COSTS, MISSING_ROADS = 8, 16
# `rich_survey` adds what an instance states, which of its segments can bind, and whether its times need 64 bits.
OPEN_ROUTES, ANY_PICKUP, DELIVERIES_FIRST = 32, 64, 128
WINDOWS_BIND, PICKUPS_BIND, ORDER_BINDS = 256, 512, 1024
RICH, WIDE_TIMES = 2048, 4096
# The columns of its clocks. No route ends after LATEST_END, so a window that closes later is always open.
SPEED, LATEST_END = range(2)
# The columns of `pack_loads`'s numbers, which are fields of a Problem.
PACKED_FIELDS = "limit", "fleet", "longest", "usual_routes", "near_shift", "limited"
