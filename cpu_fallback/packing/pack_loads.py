"""All that a Problem holds beside its distances, for a block. Twin of kernels/packing/pack_loads.cu.

Where a lane of the kernel counts the customers before its own, this sorts them.
"""

from typing import Any, NamedTuple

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
WEIGHT, LOADS, LEFT_SUMS, REACH, SPARE, BY_REACH, BY_LOAD, WORK_ROWS = range(8)


class Source(NamedTuple):
    """One instance of a surveyed block, with the limits for which it is packed."""

    instance: int
    xy: Array
    service: Array
    rules: Array
    digits: Any
    max_stops: float
    max_length: float


class Loads(NamedTuple):
    """One instance's rows of the outputs."""

    demand: Array
    capacity: Array
    service: Array
    order: Array
    scales: Array
    numbers: Array


def workspace(problem: Any, form: Form, *others: Any) -> Array:
    return np.empty((WORK_ROWS, form.nodes + DEEPEST), np.float64)


@step
def words_of(work: Array, row: int) -> Array:
    return pointer_to(pointer(work[row]), np.int64)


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
def scale_loads(
    form: Form, loads: Array, count: int, limit: float, left_sums: Array, demand: Array
) -> tuple[int, float]:
    """Returns the capacity, which comes close to FULL_LOAD, and the scale.

    A capacity far above the total demand would only cost the demands their precision.
    """
    heaviest = 0.0
    for node in range(count):
        short_loop()
        heaviest = max(heaviest, loads[node])
    if limit > 1000 * heaviest:
        total = pairwise_sum(loads, count, left_sums)
        limit = min(limit, 1000 * total if total > 0 else 1.0)
    largest = max(limit, heaviest)
    places = finest_digits(form.powers, largest, np.float64(FULL_LOAD))
    factor = max(1, FULL_LOAD // max(1, floored(form.powers, largest, places, NO_LIMIT)))
    for node in range(count):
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
    """Fills `customers`. Returns twice the median reach of those that have a road from the depot."""
    roads = 0
    for at in range(n):
        short_loop()
        customers[at], roads = at + 1, roads + (reach[at + 1] < NO_ROAD)
    sort(reach, n, customers, spare)
    return reach[customers[n - (roads + 1) // 2]] + reach[customers[n - roads // 2 - 1]] if roads else 0


@step
def bit_length(value: int) -> int:
    """Of a number from 0 to 2**53."""
    return max(0, (bits_of(np.float64(value)) >> 52) - 1022)


@step
def pack_row(form: Form, demands: Values, distances: Values, source: Source, out: Loads, work: Array) -> int:
    """Returns twice the median distance from the first node."""
    nodes, n, dims = form.nodes, form.nodes - 1, form.dims + form.limits_stops
    weight, loads, left_sums = pointer(work[WEIGHT]), pointer(work[LOADS]), pointer(work[LEFT_SUMS])
    reach, spare = words_of(work, REACH), words_of(work, SPARE)
    by_reach, by_load = words_of(work, BY_REACH), words_of(work, BY_LOAD)
    scale, limited = power(form.powers, source.digits), source.max_length != np.inf
    for node in range(nodes):
        length = length_between(form, distances, source.xy, source.instance, 0, node)
        weight[node], reach[node] = 0, to_edge(length, scale)
        out.service[node] = int(source.service[node] * scale + 0.5) if limited and form.has_service else 0
    twice_median, stops, routes = farthest_first(reach, n, by_reach, spare), n, 0.0
    for dim in range(dims):
        own, total = offset(out.demand, dim * nodes), 0
        read_loads(form, demands, source.instance, dim, loads)
        limit = source.rules[u.CAPACITY + dim] if dim < form.dims else source.max_stops
        out.capacity[dim], out.scales[dim] = scale_loads(form, loads, nodes, limit, left_sums, own)
        divisor = np.float64(max(out.capacity[dim], 1))
        for node in range(1, nodes):
            short_loop()
            weight[node] += own[node] / divisor
            by_load[node - 1], total = by_reach[node - 1], total + own[node]
        routes = max(routes, total / divisor)
        stops = min(stops, most_stops(own, n, out.capacity[dim], by_load, spare))
    hardest_first = by_load  # with one dimension, the weights are in the order of the demands
    if dims > 1:
        hardest_first = by_reach
        sort(words_of(work, WEIGHT), n, by_reach, spare)
    for at in range(n):
        short_loop()
        out.order[at] = hardest_first[at]
    numbers = out.numbers
    numbers[LIMIT] = floored(form.powers, source.max_length, source.digits, NO_LIMIT) if limited else NO_LIMIT
    numbers[FLEET] = min(int(source.rules[u.VEHICLES]), max(1, n))
    numbers[LONGEST] = min(stops + 2, max(1, n))
    numbers[USUAL_ROUTES] = int(min(1.25 * routes, n)) + 8
    numbers[NEAR_SHIFT], numbers[LIMITED] = max(0, bit_length(twice_median) - 14), limited
    return twice_median


@step
def loads_at(outputs: Any, instance: int) -> Loads:
    demand, capacity, service, order, scales, numbers = outputs
    return Loads(
        pointer(demand[instance]),
        pointer(capacity[instance]),
        pointer(service[instance]),
        pointer(order[instance]),
        pointer(scales[instance]),
        pointer(numbers[instance]),
    )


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
    for instance in range(first, last):
        own, digits = pointer(rules[instance]), np.int64(facts[instance, u.DIGITS])
        places, times = pointer(xy[instance]), pointer(service[instance])
        source = Source(instance, places, times, own, digits, own[u.MAX_STOPS], own[u.MAX_LENGTH])
        out = loads_at((demand, capacity, fixed_service, order, load_scales, numbers), instance)
        pack_row(pointers(given_form), pointers(demands), pointers(distances), source, out, work)
