"""The distance of each plan. Twin of kernels/plain/costs.cu."""

from ...model.records.problem import OUT_OF_RANGE, Problem
from ..compiler import lanes
from ..compiler.jit import Array, count_bits, entry, pointer, short_loop, step
from ..compiler.lanes import LANES
from ..core.members import problem_of
from ..core.problem import EVERY_LANE, distance, read_stops


@step
def read_legs(p: Problem, row: Array, width: int) -> tuple[int, int, int, int]:
    """A row's cost or OUT_OF_RANGE, its visits, its routes, and a width past which it is only padding."""
    previous = clipped = low = high = lanes.splat(0)
    visits = routes = used = at = 0
    while at <= width:
        short_loop()
        stops = read_stops(row, at, width)
        to = lanes.unsigned_minimum(stops, lanes.splat(p.n))
        clipped = lanes.bit_or(clipped, lanes.bit_xor(stops, to))
        origin, previous = lanes.one_earlier(previous, to), to
        to_depot, from_depot = lanes.equal_bits(to, 0), lanes.equal_bits(origin, 0)
        at += LANES
        if to_depot & from_depot == EVERY_LANE:
            continue
        visits, routes, used = (
            visits + LANES - count_bits(to_depot),
            routes + count_bits(from_depot & ~to_depot),
            at,
        )
        if p.dense:  # summed in two halves, since a lane has only 32 bits
            if p.symmetric:  # then one triangle serves, and takes half the cache
                origin, to = lanes.minimum(origin, to), lanes.where_less(origin, to, to, origin)
            edges = lanes.gather(p.matrix, lanes.add(lanes.multiply(origin, lanes.splat(p.n + 1)), to))
            low = lanes.add(low, lanes.bit_and(edges, lanes.splat(0x7FFF)))
            high = lanes.add(high, lanes.shift_right(edges, lanes.splat(15)))
    if lanes.equal_bits(clipped, 0) != EVERY_LANE:
        return OUT_OF_RANGE, 0, 0, 0
    cost, used = lanes.total(low) + (lanes.total(high) << 15), min(used, width)
    if not p.dense and used:
        cost = distance(p, 0, row[0]) + distance(p, row[used - 1], 0)
        for at in range(1, used):
            cost += distance(p, row[at - 1], row[at])
    return cost, visits, routes, used


@entry
def costs(problem: Problem, plans: Array, out: Array, work: None, first: int, last: int) -> None:
    for index in range(first, last):
        p = problem_of(problem, index)
        out[index] = read_legs(p, pointer(plans[index]), plans.shape[1])[0]
