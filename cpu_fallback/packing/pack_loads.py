"""All that a Problem holds beside its distances, for a block. Twin of kernels/packing/pack_loads.cu.

Where a lane of the kernel counts the customers before its own, this sorts them.
"""

from typing import Any

import numpy as np

from ...model.decimals import SHAVING, SHORT_DIGITS
from ...model.records import unpacked as u
from ...model.records.problem import FULL_LOAD, NO_LIMIT, NO_ROAD
from ...model.records.unpacked import Form, Values
from ..compiler.jit import Array, bits_of, entry, offset, pointer, pointer_to, pointers, short_loop, step
from .decimals import finest_digits, floored, magnitude, power, rounded, shifted
from .unpacked import length_between, to_edge, value_of

LEAF, DEEPEST = 128, 16
LIMIT, FLEET, LONGEST, USUAL_ROUTES, NEAR_SHIFT, LIMITED = range(6)


def workspace(problem: Any, form: Form, *others: Any) -> Array:
    """Rows for the weights, the loads, the sums of `pairwise_sum`, the reach, and what `sort` needs."""
    return np.empty((7, form.nodes + DEEPEST), np.float64)


@step
def every_eighth(values: Array, first: int, count: int) -> float:
    total = values[first]
    for at in range(first + 8, count, 8):
        short_loop()
        total += values[at]
    return total


@step
def four_eighths(values: Array, first: int, count: int) -> float:
    left = every_eighth(values, first, count) + every_eighth(values, first + 1, count)
    return left + (every_eighth(values, first + 2, count) + every_eighth(values, first + 3, count))


@step
def leaf_sum(values: Array, count: int) -> float:
    whole = count // 8 * 8
    total = four_eighths(values, 0, whole) + four_eighths(values, 4, whole) if whole else 0.0
    for at in range(whole, count):
        short_loop()
        total += values[at]
    return total


@step
def pairwise_sum(values: Array, count: int, left_sums: Array) -> float:
    """Adds up in NumPy's order, so that it rounds alike: halves are summed apart, down to LEAF values."""
    start = 0
    while True:
        first, size, depth, turns = 0, count, 0, 0  # a bit for each level, set where the way went right
        while size > LEAF:
            half = size // 16 * 8
            is_right = start >= first + half
            first, size = (first + half, size - half) if is_right else (first, half)
            depth, turns = depth + 1, 2 * turns + is_right
        total = leaf_sum(offset(values, first), size)
        while turns & 1:
            total, depth, turns = left_sums[depth] + total, depth - 1, turns >> 1
        if not depth:
            return total
        left_sums[depth], start = total, first + size


@step
def read_loads(form: Form, demands: Values, instance: int, dim: int, loads: Array) -> None:
    """One dimension of the demands. Those in float32 lose their rounding error, unless all are short decimals."""
    is_long = False
    for node in range(form.nodes):
        load = value_of(form, demands, instance, node * form.dims + dim) if dim < form.dims else min(node, 1)
        loads[node] = load
        if demands.kind in (u.PRINTED32, u.FLOAT32) and not is_long:
            is_long = (
                rounded(form.powers, load, max(SHORT_DIGITS - 1 - magnitude(form.powers, load), 0)) != load
            )
    for node in range(form.nodes if is_long else 0):
        short_loop()
        loads[node] *= SHAVING


@step
def scale_loads(form: Form, loads: Array, limit: float, left_sums: Array, demand: Array) -> tuple[int, float]:
    """Returns the capacity, which comes close to FULL_LOAD, and the scale.

    A capacity far above the total demand would only cost the demands their precision.
    """
    heaviest = 0.0
    for node in range(form.nodes):
        short_loop()
        heaviest = max(heaviest, loads[node])
    if limit > 1000 * heaviest:
        total = pairwise_sum(loads, form.nodes, left_sums)
        limit = min(limit, 1000 * total if total > 0 else 1.0)
    largest = max(limit, heaviest)
    places = finest_digits(form.powers, largest, np.float64(FULL_LOAD))
    factor = max(1, FULL_LOAD // max(1, floored(form.powers, largest, places, NO_LIMIT)))
    for node in range(form.nodes):
        demand[node] = floored(form.powers, loads[node], places, NO_LIMIT) * factor
    return floored(form.powers, limit, places, NO_LIMIT) * factor, shifted(
        form.powers, np.float64(factor), places
    )


@step
def sort(keys: Array, n: int, customers: Array, spare: Array) -> None:
    """Orders n customers by falling keys, and keeps equal ones in their order: a merge sort."""
    source, target, run = customers, spare, 1
    while run < n:
        for begin in range(0, n, 2 * run):
            middle, end = min(begin + run, n), min(begin + 2 * run, n)
            left, right = begin, middle
            for at in range(begin, end):
                short_loop()
                a, b = source[min(left, middle - 1)], source[min(right, end - 1)]
                takes_right = (right < end) & ((left == middle) | (keys[b] > keys[a]))
                target[at] = a + (b - a) * takes_right
                left, right = left + 1 - takes_right, right + takes_right
        source, target, run = target, source, 2 * run
    for at in range(n):
        short_loop()
        customers[at] = source[at]


@step
def most_stops(demand: Array, n: int, capacity: int, customers: Array, spare: Array) -> int:
    """How many customers fit one vehicle, lightest first. Sorts `customers` by their demand."""
    sort(demand, n, customers, spare)
    count = load = 0
    while count < n and load + demand[customers[n - 1 - count]] <= capacity:
        count, load = count + 1, load + demand[customers[n - 1 - count]]
    return count


@step
def farthest_first(reach: Array, n: int, customers: Array, spare: Array) -> int:
    """Fills `customers`. Returns the near_shift, from the median over those that have a road from the depot."""
    roads = 0
    for at in range(n):
        short_loop()
        customers[at], roads = at + 1, roads + (reach[at + 1] < NO_ROAD)
    sort(reach, n, customers, spare)
    twice_median = (
        reach[customers[n - (roads + 1) // 2]] + reach[customers[n - roads // 2 - 1]] if roads else 0
    )
    return max(0, (bits_of(np.float64(twice_median)) >> 52) - 1023 - 13)


@entry
def pack_loads(
    problem: None,
    given_form: Form,
    demands: Values,
    distances: Values,
    xy: Array,
    service: Array,
    rules: Array,
    facts: Array,
    demand: Array,
    capacity: Array,
    fixed_service: Array,
    order: Array,
    load_scales: Array,
    numbers: Array,
    work: Array,
    first: int,
    last: int,
) -> None:
    form, nodes, n = pointers(given_form), given_form.nodes, given_form.nodes - 1
    weight, loads, left_sums = pointer(work[0]), pointer(work[1]), pointer(work[2])
    reach, spare = pointer_to(pointer(work[3]), np.int64), pointer_to(pointer(work[4]), np.int64)
    by_reach, by_load = pointer_to(pointer(work[5]), np.int64), pointer_to(pointer(work[6]), np.int64)
    for instance in range(first, last):
        digits, max_length = facts[instance, u.DIGITS], rules[instance, u.MAX_LENGTH]
        scale, limited = power(form.powers, digits), max_length != np.inf
        for node in range(nodes):
            length = length_between(form, pointers(distances), pointer(xy[instance]), instance, 0, node)
            weight[node], reach[node] = 0, to_edge(length, scale)
            counts = limited and form.has_service
            fixed_service[instance, node] = int(service[instance, node] * scale + 0.5) if counts else 0
        near_shift, stops, routes = farthest_first(reach, n, by_reach, spare), n, 0.0
        for dim in range(capacity.shape[1]):
            own, total = offset(pointer(demand[instance]), dim * nodes), 0
            read_loads(form, pointers(demands), instance, dim, loads)
            limit = rules[instance, u.CAPACITY + dim if dim < form.dims else u.MAX_STOPS]
            capacity[instance, dim], load_scales[instance, dim] = scale_loads(
                form, loads, limit, left_sums, own
            )
            divisor = np.float64(max(capacity[instance, dim], 1))
            for node in range(1, nodes):
                short_loop()
                weight[node] += own[node] / divisor
                by_load[node - 1], total = by_reach[node - 1], total + own[node]
            routes = max(routes, total / divisor)
            stops = min(stops, most_stops(own, n, capacity[instance, dim], by_load, spare))
        hardest_first = by_load  # with one dimension, the weights are in the order of the demands
        if capacity.shape[1] > 1:
            hardest_first = by_reach
            sort(pointer_to(weight, np.int64), n, by_reach, spare)
        for at in range(n):
            short_loop()
            order[instance, at] = hardest_first[at]
        numbers[instance, LIMIT] = floored(form.powers, max_length, digits, NO_LIMIT) if limited else NO_LIMIT
        numbers[instance, FLEET] = min(int(rules[instance, u.VEHICLES]), max(1, n))
        numbers[instance, LONGEST] = min(stops + 2, max(1, n))
        numbers[instance, USUAL_ROUTES] = int(min(1.25 * routes, n)) + 8
        numbers[instance, NEAR_SHIFT], numbers[instance, LIMITED] = near_shift, limited
