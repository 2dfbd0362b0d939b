"""Packs a rich instance: one with time, a mixed fleet, several depots or optional visits."""

from typing import Any

import numpy as np

from ..decimals import floored, magnitude, power
from ..instance import Instance
from ..metrics import Floats, round_half_up
from ..records import rule_table as t
from ..records.packed import Ints
from ..records.problem import MAX_EDGE, NO_ROAD, STRAIN_BITS
from ..records.unpacked import HUGE_FLEET
from .block import block_of
from .block_packing import PackedBlock, fixed_loads, geometry_of, pack_block
from .geometry import Geometry, fewest_digits, finest_digits, from_matrices

MOST_RATE = 1 << 24  # so that its product with a few missing roads fits 64 bits


def _column(instance: Instance, name: str) -> Floats:
    """Of the types, with inf for None."""
    return np.array(
        [np.inf if (own := getattr(one, name)) is None else own for one in instance._types], float
    )


def windows_of(instance: Instance) -> Floats:
    always = np.tile([0.0, np.inf], (len(instance.demands), 1))
    return always if instance.time_windows is None else instance.time_windows


def hours_of(instance: Instance) -> Floats:
    """For each type: its earliest and latest departure, and the time by which its route is over."""
    shifts = np.array([one.shift or (0.0, np.inf) for one in instance._types])
    depots = windows_of(instance)[[one.depot for one in instance._types]]
    last = np.minimum(shifts[:, 1], depots[:, 1])
    end = np.where(_column(instance, "returns"), last, shifts[:, 1])
    return np.column_stack([np.maximum(shifts[:, 0], depots[:, 0]), last, end])


def prizes_of(instance: Instance) -> Floats:
    required = np.where(np.arange(len(instance.demands)) < instance.depots, 0.0, np.inf)
    return required if instance.prizes is None else instance.prizes


def _finite(*arrays: Any) -> Floats:
    values = np.concatenate([np.ravel(array) for array in arrays])
    return values[values < np.inf]


def _geometries(instance: Instance) -> tuple[Geometry, Geometry | None]:
    """Of the distances, and of the travel times if those are given. Without them, times count as distances."""
    pace = instance.speed or 1.0
    moments = _finite(windows_of(instance), hours_of(instance), _column(instance, "max_duration")) * pace
    # Moments have 64 bits, so only their decimals bear on the scale.
    times = _finite(
        instance.service_time * pace, np.round(moments % 1, 9), moments.max() // (t.HORIZON >> 30)
    )
    extent = 2 * _finite(instance.distance(0, np.arange(len(instance.demands)))).max()
    money = _finite(
        prizes_of(instance), _column(instance, "fixed_cost"), _column(instance, "distance_cost") * extent
    )
    room = [money.max() // (t.MOST_MONEY // MAX_EDGE)]
    if instance.durations is None:
        return geometry_of(instance, _finite(times, room)[None]), None
    return geometry_of(instance, np.array([room])), from_matrices(
        instance.durations[None].copy(), times[None]
    )


def _rate_scale(instance: Instance, geometry: Geometry) -> float:
    """The power of ten by which costs are finer than distances."""
    fields, scale = geometry.fields, geometry.scale.item()
    longest = (
        fields["matrix"].max(where=fields["matrix"] < NO_ROAD, initial=1) if fields["dense"] else MAX_EDGE
    )
    rates = _column(instance, "distance_cost")
    money = _finite(prizes_of(instance), _column(instance, "fixed_cost")) * scale
    largest = max(rates.max() * max(longest, t.MOST_MONEY // MOST_RATE), money.max(), 1.0)
    finest = finest_digits(np.array([largest]), t.MOST_MONEY)
    return float(power(fewest_digits(_finite(rates, money)[None], finest)).item())


def _fixed(values: Any, scale: float, most: int) -> Ints:
    return np.minimum(round_half_up(np.asarray(values) * scale), most).astype(np.int64)


def _bars(instance: Instance) -> Ints:
    is_barred = np.zeros((len(instance._types), (len(instance.demands) + 63) // 64 * 64), bool)
    for row, one in zip(is_barred, instance._types, strict=True):
        if one.serves is not None:
            row[instance.depots : len(instance.demands)], row[list(one.serves)] = True, False
    return np.packbits(is_barred, axis=1, bitorder="little").view(np.int64)


def pack_rich(instance: Instance) -> PackedBlock:
    types, (geometry, timing) = instance._types, _geometries(instance)
    scale, rate_scale = geometry.scale.item(), _rate_scale(instance, geometry)
    time_scale = scale * (instance.speed or 1.0) if timing is None else timing.scale.item()
    limits = np.array([np.ravel(one.capacity) for one in types])
    block = block_of([instance])._replace(max_stops=None, max_length=np.array([np.inf]))
    if instance._limits_stops:
        stops = np.minimum(_column(instance, "max_stops"), len(instance.demands))
        limits, block = (
            np.column_stack([limits, stops]),
            block._replace(max_stops=np.array([int(stops.max())])),
        )
    packed = pack_block(block, geometry)
    p, longest = packed.problem, _column(instance, "max_length")
    money = [_column(instance, "fixed_cost"), _column(instance, "distance_cost"), prizes_of(instance)]
    nodes = [
        _fixed(windows_of(instance), time_scale, t.HORIZON),
        _fixed(instance.service_time, time_scale, t.HORIZON) * instance._has_clock,
        _fixed(money[2], scale * rate_scale, t.REQUIRED),
    ]
    kinds = [
        *(_fixed(_column(instance, name), 1, HUGE_FLEET - 1) for name in ("depot", "returns", "count")),
        _fixed(money[0], scale * rate_scale, t.REQUIRED),
        _fixed(money[1], rate_scale, t.REQUIRED),
        _fixed(hours_of(instance), time_scale, t.HORIZON),
        _fixed(_column(instance, "max_duration"), time_scale, t.HORIZON),
        floored(np.minimum(longest, t.HORIZON / scale), magnitude(geometry.scale), t.HORIZON),
        fixed_loads(block, limits.T[None])[1][0].T,
        bars := _bars(instance),
    ]
    usual_trip = max(1, 4 * int(np.median(geometry.reach if timing is None else timing.reach)) if p.n else 1)
    header = [
        instance._has_clock,
        timing is not None,
        bars.any(),
        max(0, usual_trip.bit_length() - STRAIN_BITS),
    ]
    times = np.zeros(0, np.int32) if timing is None else np.append(timing.fields["matrix"], np.int32(0))
    parts: list[Any] = [
        header,
        np.column_stack(nodes),
        np.column_stack(kinds),
        times[: len(times) // 2 * 2].view(np.int64),
    ]
    counts_service = not instance._has_clock and (longest < np.inf).any()
    problem = p._replace(
        terms=np.concatenate([np.ravel(part) for part in parts]).astype(np.int64)[None],
        service=_fixed(instance.service_time, scale, t.HORIZON)[None] * counts_service,
        types=len(types),
        depots=instance.depots,
        fleet=max(1, p.n),
    )
    is_whole = geometry.whole_costs & (rate_scale >= 1) & (_finite(*money) % 1 == 0).all()
    return packed._replace(
        problem=problem,
        whole_costs=is_whole,
        cost_scale=np.array([scale * rate_scale]),
        time_scale=np.array([time_scale]),
    )
