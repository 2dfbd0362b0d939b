"""Packs an instance into integers, once."""

import math
from dataclasses import replace
from decimal import Decimal
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .instance import Instance
from .metrics import Floats, round_half_up
from .packed import Ints, Packed
from .problem import FULL_LOAD, MAX_EDGE, MAX_EDGE_BESIDE_NO_ROAD, NO_LIMIT, NO_ROAD, Problem

DENSE_NODES = 2_500  # above this, EUC_2D distances come from coordinates on demand

_PACKED: WeakKeyDictionary[Instance, Packed] = WeakKeyDictionary()


def pack(instance: Instance) -> Packed:
    if instance not in _PACKED:
        _PACKED[instance] = _packed(instance)
    return _PACKED[instance]


def _packed(instance: Instance) -> Packed:
    n = instance.num_customers
    limited = instance.max_length is not None
    service = instance.service_time if limited else np.zeros(n + 1)
    geometry, scale, whole_costs = _geometry(instance, service)
    demand, capacity, load_scales = _loads(instance)
    limit = NO_LIMIT
    if instance.max_length is not None:
        limit = min(_floor(instance.max_length, Decimal(repr(scale))), NO_LIMIT)
    length_factor = max(1, FULL_LOAD // max(limit, 1))
    problem = Problem(
        demand=demand.reshape(-1),
        capacity=capacity,
        service=round_half_up(service * scale).astype(np.int64),
        order=np.zeros(0, np.int16),
        limit=limit,
        length_factor=length_factor,
        most_overlength=64 * FULL_LOAD // length_factor,
        n=n,
        dims=len(capacity),
        fleet=max(1, min(n, instance.vehicles or n)),
        longest=min(max(n, 1), most_stops(demand, capacity) + 2),
        usual_routes=int(1.25 * (demand.sum(axis=1) / np.maximum(capacity, 1)).max()) + 8,
        near_shift=0,
        limited=limited,
        **geometry,
    )
    draft = Packed(problem, scale, whole_costs, load_scales, instance.vehicles, instance.max_stops)
    reach = draft.distance(0, np.arange(1, n + 1))
    weight = (demand[:, 1:] / np.maximum(capacity, 1)[:, None]).sum(axis=0)
    usual_reach = int(np.median(reach[reach < NO_ROAD])) if (reach < NO_ROAD).any() else 0
    problem = problem._replace(
        order=(np.lexsort((-reach, -weight)) + 1).astype(np.int16),
        near_shift=max(0, usual_reach.bit_length() - 13),
    )
    return replace(draft, problem=problem)


def most_stops(demand: Ints, capacity: Ints) -> int:
    """How many customers fit one vehicle at the very most."""
    lightest_first = np.sort(demand[:, 1:], axis=1).cumsum(axis=1)
    return int((lightest_first <= capacity[:, None]).sum(axis=1).min())


def _geometry(instance: Instance, service: Floats) -> tuple[dict[str, Any], float, bool]:
    """The distance fields of a Problem, their scale, and whether costs are whole."""
    nodes = instance.num_customers + 1
    if instance.distances is None and instance.metric == "EUC_2D" and nodes > DENSE_NODES:
        return _from_coordinates(instance, service)
    every = np.arange(nodes)
    blocks = [instance.distance(every[at : at + 256, None], every) for at in range(0, nodes, 256)]
    values = np.concatenate(blocks)
    missing = np.isinf(values)
    values[missing] = 0.0
    ceiling = MAX_EDGE_BESIDE_NO_ROAD if missing.any() else MAX_EDGE
    finest = _finest_digits(max(values.max(), service.max()), ceiling)
    own_digits = _digits(values, finest)
    scale = 10.0 ** max(own_digits, _digits(service, finest))
    matrix = _on_huge_pages(values.shape)
    matrix[:] = round_half_up(values * scale)
    matrix[missing] = NO_ROAD
    symmetric = bool((matrix == matrix.T).all())
    fields = {
        "matrix": matrix.reshape(-1),
        "transposed": (matrix if symmetric else matrix.T).reshape(-1),
        "xy": np.zeros(0),
        "xy_scale": 1.0,
        "xy_step": 1,
        "dense": True,
        "symmetric": symmetric,
        "missing_roads": bool(missing.any()),
    }
    return fields, scale, own_digits == 0 and bool((values == np.floor(values)).all()) and not missing.any()


def _on_huge_pages(shape: tuple[int, ...]) -> Any:
    """An int32 array. Random reads of a large one are quicker on huge pages, which NumPy asks for from 4 MB."""
    count, page = math.prod(shape), 1 << 19
    if count < page // 4:
        return np.empty(shape, np.int32)
    block = np.empty(count + 2 * page, np.int32)
    first = -block.ctypes.data // 4 % page
    return block[first : first + count].reshape(shape)


def _from_coordinates(instance: Instance, service: Floats) -> tuple[dict[str, Any], float, bool]:
    assert instance.coords is not None
    diagonal = float(np.hypot(*np.ptp(instance.coords, axis=0))) + 1.0
    finest = _finest_digits(max(diagonal, service.max()), MAX_EDGE)
    whole = instance.rounding == "nearest" and finest >= 0
    scale = 10.0 ** (_digits(service, finest) if whole else finest)
    fields = {
        "matrix": np.zeros(0, np.int32),
        "transposed": np.zeros(0, np.int32),
        "xy": instance.coords.reshape(-1).copy(),
        "xy_scale": 1.0 if whole else scale,
        "xy_step": int(scale) if whole else 1,
        "dense": False,
        "symmetric": True,
        "missing_roads": False,
    }
    return fields, scale, whole


def _loads(instance: Instance) -> tuple[Ints, Ints, tuple[float, ...]]:
    """Demands (dims, nodes), capacities and scales, with every capacity close to FULL_LOAD."""
    nodes = instance.num_customers + 1
    columns = list(zip(instance.demands.reshape(nodes, -1).T, np.atleast_1d(instance.capacity), strict=True))
    if instance.max_stops is not None:
        columns.append((np.minimum(np.arange(nodes), 1.0), instance.max_stops))
    demands, capacities, scales = [], [], []
    for values, limit in columns:
        # A capacity far above the total demand would only cost the demands their precision.
        limit = min(float(limit), 1000.0 * float(values.sum()) or 1.0)
        largest = max(limit, float(values.max()))
        unit = Decimal(10) ** _finest_digits(largest, FULL_LOAD)
        factor = max(1, FULL_LOAD // max(1, _floor(largest, unit)))
        distinct, where = np.unique(values, return_inverse=True)
        demands.append(np.array([_floor(value, unit) * factor for value in distinct], np.int64)[where])
        capacities.append(_floor(limit, unit) * factor)
        scales.append(float(unit * factor))
    return np.array(demands), np.array(capacities, np.int64), tuple(scales)


def _floor(value: float, unit: Decimal) -> int:
    """`value` in units of 1 / `unit`, read as the decimal that it prints as."""
    return math.floor(Decimal(f"{value:.15g}") * unit)


def _finest_digits(largest: float, ceiling: int) -> int:
    """The most decimals that keep `largest` within `ceiling`."""
    return math.floor(math.log10(ceiling / max(largest, 1e-200))) if largest > 0 else 0


def _digits(values: Floats, finest: int) -> int:
    """The fewest decimals that hold every value exactly, or `finest` if that is not enough."""

    def exact(sample: Floats, digits: int) -> bool:
        scaled = sample * 10.0**digits
        return bool((np.abs(scaled - np.rint(scaled)) <= 1e-14 * scaled).all())

    flat = values.reshape(-1)
    return next((k for k in range(finest) if exact(flat[:1000], k) and exact(flat, k)), finest)
