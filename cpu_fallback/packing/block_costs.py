"""The cost of each plan, straight from a block that is not packed. Twin of kernels/packing/block_costs.cu."""

import math
from typing import Any

import numpy as np

from ...model.records.problem import NO_CHOICE, NO_ROAD, OUT_OF_RANGE
from ...model.records.unpacked import DIGITS, FLOAT32, PRINTED32, Form, Values
from ..compiler.jit import (
    Array,
    bits_of,
    entry,
    offset,
    pointer,
    pointer_to,
    pointers,
    prefetch,
    short_loop,
    step,
)
from .decimals import power, print_all
from .unpacked import as_rounded, index_of, square_between, stored, to_edge

VALUE_BYTES = np.array([0, 4, 4, 8, 8, 4, 2, 2, 1])  # for each kind of Values


def workspace(problem: Any, plans: Array, *others: Any) -> Array:
    return np.empty((2, plans.shape[1] + 1), np.int64)


@step
def used_width(row: Array, width: int) -> int:
    """Past it the row is only padding."""
    while width >= 4 and not row[width - 1] | row[width - 2] | row[width - 3] | row[width - 4]:
        short_loop()
        width -= 4
    return width


@step
def checked_stop(row: Array, at: int, width: int, nodes: int) -> Any:
    """The depot past the end of the row, and -1 for an impossible number."""
    stop = np.int64(row[at]) if at < width else 0
    return stop if np.uint64(stop) < np.uint64(nodes) else -1


@step
def cost_between_points(form: Form, xy: Array, scale: float, row: Array, width: int) -> int:
    """Or OUT_OF_RANGE. A rounded length is whole before it is scaled."""
    factor, previous, cost = 1.0 if form.rounds else scale, 0, 0
    for at in range(width + 1):
        stop = checked_stop(row, at, width, form.nodes)
        if stop < 0:
            return OUT_OF_RANGE
        cost += int(math.sqrt(square_between(xy, previous, stop)) * factor + 0.5)
        previous = stop
    return cost * int(scale) if form.rounds else cost


@step
def fetch_legs(form: Form, distances: Values, instance: int, row: Array, width: int, places: Array) -> bool:
    """Notes where each leg is in the matrix, and has memory send it. False for a row with an impossible number."""
    size, previous = VALUE_BYTES[distances.kind], 0
    matrix = offset(distances.data, size * index_of(distances, instance, 0))
    for at in range(width + 1):
        short_loop()
        stop = checked_stop(row, at, width, form.nodes)
        if stop < 0:
            return False
        place = previous * form.nodes + stop
        prefetch(offset(matrix, size * place))
        places[at], previous = place if previous != stop else -1, stop
    return True


@step
def gather(matrix: Array, places: Array, count: int, out: Array) -> None:
    for at in range(count):
        short_loop()
        out[at] = matrix[places[at]] if places[at] >= 0 else 0


@step
def cost_in_matrix(
    form: Form, distances: Values, instance: int, scale: float, places: Array, count: int
) -> int:
    """Or NO_CHOICE, where a road is missing. The lengths overwrite their places."""
    lengths = pointer_to(places, np.float64)
    if distances.kind in (PRINTED32, FLOAT32):
        gather(
            offset(pointer_to(distances.data, np.float32), index_of(distances, instance, 0)),
            places,
            count,
            lengths,
        )
    else:
        for at in range(count):
            lengths[at] = stored(distances, instance, places[at]) if places[at] >= 0 else 0
    if distances.kind == PRINTED32:
        print_all(form.powers, lengths, count)
    cost = edge_bits = 0
    for at in range(count):
        edge = to_edge(as_rounded(form, lengths[at]), scale)
        cost, edge_bits = cost + edge, edge_bits | edge
    return NO_CHOICE if edge_bits & NO_ROAD else cost


@entry
def block_costs(
    problem: None,
    plans: Array,
    each: int,
    given_form: Form,
    xy: Array,
    distances: Values,
    facts: Array,
    whole: int,
    costs: Array,
    has_strays: Array,
    work: Array,
    first: int,
    last: int,
) -> None:
    """With matrices, the legs of a plan are on their way while the plan before it is costed."""
    form, lengths, width = pointers(given_form), pointers(distances), plans.shape[1]
    legs = 0  # of the plan that was fetched last, or 0 if it holds an impossible number
    for index in range(first - form.has_matrix, last):
        count = legs
        if form.has_matrix and index + 1 < last:
            row, places = pointer(plans[index + 1]), pointer(work[(index + 1) % 2])
            used = used_width(row, width)
            legs = used + 1 if fetch_legs(form, lengths, (index + 1) // each, row, used, places) else 0
        if index < first:
            continue
        instance, row = index // each, pointer(plans[index])
        scale, cost = power(form.powers, facts[instance, DIGITS]), OUT_OF_RANGE
        if not form.has_matrix:
            cost = cost_between_points(form, pointer(xy[instance]), scale, row, used_width(row, width))
        elif count:
            cost = cost_in_matrix(form, lengths, instance, scale, pointer(work[index % 2]), count)
        if cost == OUT_OF_RANGE:
            has_strays[0], cost = 1, 0
        in_units = np.inf if cost == NO_CHOICE else cost / scale
        costs[index] = int(in_units) if whole else bits_of(in_units)
