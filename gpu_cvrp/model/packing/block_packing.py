"""Packs a block of plain instances into integers. The operator pack_loads does the same for a batch."""

from typing import Any, NamedTuple

import numpy as np

from ..decimals import floored, magnitude, shifted
from ..instance import Instance
from ..records.packed import Packed
from ..records.problem import ARRAYS, DENSE_NODES, FULL_LOAD, NO_LIMIT, NO_ROAD, Problem
from .block import Block
from .geometry import Geometry, finest_digits, from_many_places, from_many_points, from_matrices


class PackedBlock(NamedTuple):
    """As Packed, with a row for each instance in every field, or else one number for all."""

    problem: Problem
    scale: Any
    whole_costs: Any
    load_scales: Any


def only_member(block: PackedBlock, instance: Instance) -> Packed:
    fields = [
        value[0] if name in ARRAYS else np.ravel(value)[0].item()
        for name, value in block.problem._asdict().items()
    ]
    scale, loads = block.scale.item(), tuple(block.load_scales[0].tolist())
    limits = instance.vehicles, instance.max_stops
    return Packed(Problem(*fields), scale, block.whole_costs.item(), loads, *limits, scale, scale)


def geometry_of(instance: Instance, others: Any) -> Geometry:
    """`others` (1, count) are further lengths that the scale has to suit."""
    every = np.arange(len(instance.demands))
    if instance._is_planar and instance.durations is None and len(every) > DENSE_NODES:
        return from_many_points(np.asarray(instance.coords)[None], others, instance.rounding == "nearest")
    if instance._is_curved and instance.durations is None and len(every) > DENSE_NODES:
        return from_many_places(np.asarray(instance.coords), others, instance.rounding == "nearest")
    return matrix_geometry(instance, others)


def matrix_geometry(instance: Instance, others: Any) -> Geometry:
    every = np.arange(len(instance.demands))
    values = [instance.distance(every[at : at + 256, None], every) for at in range(0, len(every), 256)]
    return from_matrices(np.concatenate(values)[None], others)


def service_that_counts(block: Block) -> Any:
    return block.service_time * (block.max_length < np.inf)[:, None]


def pack_block(block: Block, geometry: Geometry) -> PackedBlock:
    count, nodes, _ = block.demands.shape
    n, scale, limited = nodes - 1, geometry.scale, block.max_length < np.inf
    demand, capacity, load_scales = fixed_loads(block, block_limits(block))
    capacity = capacity[:, :, 0]
    limit: Any = np.where(
        limited, floored(np.where(limited, block.max_length, 0.0), magnitude(scale), NO_LIMIT), NO_LIMIT
    )
    length_factor = np.maximum(1, FULL_LOAD // np.maximum(limit, 1))
    divisor = np.maximum(capacity, 1)
    problem = Problem(
        demand=demand.reshape(count, -1),
        capacity=capacity,
        service=np.floor(service_that_counts(block) * scale[:, None] + 0.5).astype(np.int64),
        order=_hardest_first(demand[:, :, 1:] / divisor[:, :, None], geometry.reach),
        limit=limit,
        length_factor=length_factor,
        most_overlength=64 * FULL_LOAD // length_factor,
        n=n,
        dims=capacity.shape[1],
        fleet=np.minimum(block.vehicles, max(1, n)),
        longest=np.minimum(most_stops(demand, capacity) + 2, max(1, n)),
        usual_routes=np.minimum(1.25 * (demand.sum(axis=2) / divisor).max(axis=1), n).astype(np.int64) + 8,
        near_shift=_near_shift(geometry.reach),
        switches=0,
        rules=np.zeros((count, 0), np.int64),
        types=0,
        depots=1,
        limited=limited,
        **geometry.fields,
    )
    return PackedBlock(problem, scale, geometry.whole_costs, load_scales)


def most_stops(demand: Any, capacity: Any) -> Any:
    """How many customers fit one vehicle at the very most. The last axes are (dims, nodes) and (dims)."""
    lightest_first = np.sort(demand[..., 1:], axis=-1).cumsum(axis=-1)
    return (lightest_first <= capacity[..., None]).sum(axis=-1).min(axis=-1)


def _hardest_first(shares: Any, reach: Any) -> Any:
    """The heaviest customers, and among those the farthest."""
    weight = shares[:, 0]
    for dim in range(1, shares.shape[1]):
        weight = weight + shares[:, dim]
    farthest_first = np.sort((-reach << 16) + np.arange(reach.shape[1]), axis=1) & 0xFFFF
    order = np.argsort(-np.take_along_axis(weight, farthest_first, axis=1), axis=1, kind="stable")
    return (np.take_along_axis(farthest_first, order, axis=1) + 1).astype(np.int16)


def _near_shift(reach: Any) -> Any:
    """From the median over the customers that have a road from the depot."""
    roads = (reach < NO_ROAD).sum(axis=1)[:, None]
    ranked = np.sort(np.concatenate([roads * 0, reach], axis=1), axis=1)
    twice = sum(
        np.take_along_axis(ranked, np.minimum(at // 2, roads), axis=1) for at in (roads + 1, roads + 2)
    )
    return (twice >> np.arange(14, 32) > 0).sum(axis=1)


def block_limits(block: Block) -> Any:
    """(instances, dims, 1). A limit on stops is the last dimension."""
    if block.max_stops is None:
        return block.capacity[:, :, None]
    stops = block.max_stops[:, None].astype(np.float64)
    return np.concatenate([block.capacity, stops], axis=1)[:, :, None]


def fixed_loads(block: Block, limits: Any) -> tuple[Any, Any, Any]:
    """Demands (instances, dims, nodes), `limits` (instances, dims, types) and scales. The largest limit of each
    dimension comes close to FULL_LOAD."""
    count, nodes, _ = block.demands.shape
    values = np.ascontiguousarray(block.demands.swapaxes(1, 2))
    if block.max_stops is not None:
        stops = np.ones((count, 1, nodes), np.float64) * (np.arange(nodes) > 0)
        values = np.concatenate([values, stops], axis=1)
    # A capacity far above the total demand would only cost the demands their precision.
    totals = values.sum(axis=2)
    limits = np.minimum(limits, np.where(totals > 0, 1000.0 * totals, 1.0)[:, :, None])
    largest = np.maximum(limits.max(axis=2), values.max(axis=2))
    places = finest_digits(largest, FULL_LOAD)
    factor = np.maximum(1, FULL_LOAD // np.maximum(1, floored(largest, places, NO_LIMIT)))
    demand, limits = (
        floored(own, places[:, :, None], NO_LIMIT) * factor[:, :, None] for own in (values, limits)
    )
    return demand, limits, shifted(factor.astype(np.float64), places)
