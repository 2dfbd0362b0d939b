"""How a rich instance was packed when its fingerprint was a hash of the packed words.

It serves only to recognise the checkpoints and catalogues of those releases, so what it gives must never change.
"""

from typing import Any

import numpy as np

from ..decimals import floored, magnitude, power
from ..instance import Instance
from ..metrics import to_integers
from ..records.packed import Ints
from ..records.problem import MAX_EDGE, NO_ROAD, STRAIN_BITS, Problem
from ..records.unpacked import HUGE_FLEET
from ..rule_set import CLOCK_RULES, column_of, hours_of, windows_of
from .block import block_of
from .block_packing import fixed_loads, geometry_of, only_member, pack_block
from .geometry import Geometry, fewest_digits, finest_digits, from_matrices
from .scales import finite, prizes_of

RELEASED_RULES = CLOCK_RULES | {
    *("several depots", "optional visits", "several vehicle types", "vehicle costs"),
    *("open routes", "vehicles barred from customers"),
}
HORIZON, REQUIRED, MOST_MONEY, MOST_RATE = 1 << 52, 1 << 60, 1 << 45, 1 << 24


def _geometries(instance: Instance, money: Any, rates: Any) -> tuple[Geometry, Geometry | None]:
    pace, types, windows = instance.speed or 1.0, instance._rules.types, windows_of(instance)
    moments = finite(windows, hours_of(instance, types), column_of(types, "max_duration")) * pace
    times = finite(instance.service_time * pace, np.round(moments % 1, 9), moments.max() // (HORIZON >> 30))
    extent = 2 * finite(instance.distance(0, np.arange(len(instance.demands)))).max()
    room = [finite(money, rates * extent).max() // (MOST_MONEY // MAX_EDGE)]
    if instance.durations is None:
        return geometry_of(instance, finite(times, room)[None]), None
    timing = from_matrices(instance.durations[None].copy(), times[None])
    return geometry_of(instance, np.array([room])), timing


def _rate_scale(geometry: Geometry, money: Any, rates: Any) -> float:
    matrix, money = geometry.fields["matrix"], money * geometry.scale.item()
    longest = matrix.max(where=matrix < NO_ROAD, initial=1) if matrix.size else MAX_EDGE
    largest = max(rates.max() * max(longest, MOST_MONEY // MOST_RATE), money.max(), 1.0)
    finest = finest_digits(np.array([largest]), MOST_MONEY)
    return float(power(fewest_digits(finite(rates, money)[None], finest)).item())


def _bars(instance: Instance) -> Ints:
    types, nodes = instance._rules.types, len(instance.demands)
    is_barred = np.zeros((len(types), (nodes + 63) // 64 * 64), bool)
    for row, one in zip(is_barred, types, strict=True):
        if one.serves is not None:
            row[instance.depots : nodes], row[list(one.serves)] = True, False
    return np.packbits(is_barred, axis=1, bitorder="little").view(np.int64)


def released_packing(instance: Instance) -> tuple[Problem, float]:
    """With the scale of its distances."""
    types, has_clock, windows = instance._rules.types, instance._rules.has_clock, windows_of(instance)
    fixed, rates, longest = (column_of(types, name) for name in ("fixed_cost", "distance_cost", "max_length"))
    money = finite(prizes_of(instance), fixed)
    geometry, timing = _geometries(instance, money, rates)
    scale, rate_scale = geometry.scale.item(), _rate_scale(geometry, money, rates)
    time_scale = scale * (instance.speed or 1.0) if timing is None else timing.scale.item()
    limits = np.array([np.ravel(one.capacity) for one in types])
    block = block_of([instance])._replace(max_stops=None, max_length=np.array([np.inf]))
    if instance._rules.limits_stops:
        stops = np.minimum(column_of(types, "max_stops"), len(instance.demands))
        limits, block = (
            np.column_stack([limits, stops]),
            block._replace(max_stops=np.array([int(stops.max())])),
        )
    p = only_member(pack_block(block, geometry), instance).problem
    nodes = [
        to_integers(windows, time_scale, HORIZON),
        to_integers(instance.service_time, time_scale, HORIZON) * has_clock,
        to_integers(prizes_of(instance), scale * rate_scale, REQUIRED),
    ]
    kinds = [
        *(to_integers(column_of(types, name), 1, HUGE_FLEET - 1) for name in ("depot", "returns", "count")),
        to_integers(fixed, scale * rate_scale, REQUIRED),
        to_integers(rates, rate_scale, REQUIRED),
        to_integers(hours_of(instance, types), time_scale, HORIZON),
        to_integers(column_of(types, "max_duration"), time_scale, HORIZON),
        floored(np.minimum(longest, HORIZON / scale), magnitude(geometry.scale), HORIZON),
        fixed_loads(block, limits.T[None])[1][0].T,
        bars := _bars(instance),
    ]
    usual_trip = max(1, 4 * int(np.median((timing or geometry).reach)) if p.n else 1)
    header = [has_clock, timing is not None, bars.any(), max(0, usual_trip.bit_length() - STRAIN_BITS)]
    times = np.zeros(0, np.int32) if timing is None else np.append(timing.fields["matrix"], np.int32(0))
    parts: Any = (
        header,
        np.column_stack(nodes),
        np.column_stack(kinds),
        times[: len(times) // 2 * 2].view(np.int64),
    )
    words = np.concatenate([np.ravel(part) for part in parts]).astype(np.int64)
    counts_service = not has_clock and (longest < np.inf).any()
    service = to_integers(instance.service_time, scale, HORIZON) * counts_service
    return p._replace(rules=words, service=service), scale
