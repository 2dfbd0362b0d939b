"""One plan with running sums, so that exchanging stretches of two routes is weighed in constant time."""

from typing import Any, NamedTuple

import numpy as np

from ...cpu_fallback.compiler.jit import Array, entry, offset, pointers, short_loop, step
from ...cpu_fallback.core.problem import distance, length_strain, load_strain
from ...model.plans import flat_routes
from ...model.records.problem import NO_CHOICE, Problem

SPARE_SLOTS = 2


class Tours(NamedTuple):
    """Each route has a slot of `stride` cells: the depot, its customers, the depot."""

    stops: Array  # (slots * stride)
    size: Array
    reach: Array  # at each cell, the distance so far
    served: Array  # the service time so far
    load: Array  # (dims * slots * stride), so far
    strain: Array  # of each route
    cell_of: Array  # for each customer
    spare: Array  # (2 * stride)
    slots: int
    stride: int


class Stretch(NamedTuple):
    route: int
    cell: int  # of its first stop; an empty stretch lies before this cell
    count: int


def to_slots(p: Problem, row: Any) -> Any:
    """A plan as `repair` leaves it, as (slots, stride) stops."""
    members, sizes = flat_routes(row[None])
    stops = np.zeros((min(p.fleet, len(sizes) + SPARE_SLOTS), p.longest + 2), np.int16)
    stops[: len(sizes), 1:][np.arange(p.longest + 1) < sizes[:, None]] = members
    return stops


def to_row(p: Problem, stops: Any) -> Any:
    cells = stops.reshape(-1)
    written = cells[1:][(cells[1:] | cells[:-1]) != 0]
    row = np.zeros(2 * p.n, np.int16)
    row[: len(written)] = written
    return row


def new_tours(p: Problem, stops: Any) -> Tours:
    slots, stride = stops.shape
    reach, served = np.zeros((2, stops.size), np.int64)
    sizes, load = np.count_nonzero(stops, axis=1), np.zeros(p.dims * stops.size, np.int64)
    others = np.zeros(slots, np.int64), np.zeros(p.n + 1, np.int64), np.zeros(2 * stride, np.int16)
    tours = Tours(stops.flatten(), sizes, reach, served, load, *others, slots, stride)
    _measure_all(p, tours)
    return tours


@step
def measure(p: Problem, tours: Tours, route: int) -> None:
    """Work out a route's sums from its stops."""
    base = route * tours.stride
    end, strain = base + tours.size[route] + 1, 0
    for cell in range(base + 1, end + 1):
        short_loop()
        stop = tours.stops[cell]
        tours.cell_of[stop] = cell
        tours.reach[cell] = tours.reach[cell - 1] + distance(p, tours.stops[cell - 1], stop)
        tours.served[cell] = tours.served[cell - 1] + p.service[stop]
    for dim in range(p.dims):
        load = offset(tours.load, dim * tours.slots * tours.stride)
        for cell in range(base + 1, end + 1):
            short_loop()
            load[cell] = load[cell - 1] + p.demand[dim * (p.n + 1) + tours.stops[cell]]
        strain += load_strain(load[end] - p.capacity[dim])
    tours.strain[route] = strain + (
        length_strain(p, tours.reach[end] + tours.served[end]) if p.limited else 0
    )


@entry
def _measure_all(problem: Problem, tours: Tours) -> None:
    for route in range(tours.slots):
        measure(pointers(problem), pointers(tours), route)


@step
def end_of(tours: Tours, route: int) -> Any:
    """The cell of the depot at the route's end."""
    return route * tours.stride + tours.size[route] + 1


@step
def longer_by(p: Problem, tours: Tours, old: Stretch, new: Stretch) -> Any:
    """What the route of `old` gains in distance with `new` in its place."""
    before, after = tours.stops[old.cell - 1], tours.stops[old.cell + old.count]
    dropped = tours.reach[old.cell + old.count] - tours.reach[old.cell - 1]
    if new.count == 0:
        return distance(p, before, after) - dropped
    last = new.cell + new.count - 1
    inner = tours.reach[last] - tours.reach[new.cell]
    return (
        distance(p, before, tours.stops[new.cell]) + inner + distance(p, tours.stops[last], after) - dropped
    )


@step
def sum_after(sums: Array, end: int, old: Stretch, new: Stretch) -> Any:
    dropped = sums[old.cell + old.count - 1] - sums[old.cell - 1]
    return sums[end] - dropped + sums[new.cell + new.count - 1] - sums[new.cell - 1]


@step
def strain_after(p: Problem, tours: Tours, old: Stretch, new: Stretch, longer: int) -> Any:
    end, strain = end_of(tours, old.route), 0
    for dim in range(p.dims):
        load = offset(tours.load, dim * tours.slots * tours.stride)
        strain += load_strain(sum_after(load, end, old, new) - p.capacity[dim])
    if p.limited:
        strain += length_strain(p, tours.reach[end] + longer + sum_after(tours.served, end, old, new))
    return strain


@step
def weigh(p: Problem, tours: Tours, one: Stretch, other: Stretch) -> tuple[int, int]:
    """What an exchange adds to the strain and to the distance. NO_CHOICE if a route would outgrow its slot."""
    more = other.count - one.count
    if max(tours.size[one.route] + more, tours.size[other.route] - more) > p.longest:
        return NO_CHOICE, 0
    first, second = longer_by(p, tours, one, other), longer_by(p, tours, other, one)
    strain = strain_after(p, tours, one, other, first) + strain_after(p, tours, other, one, second)
    return strain - tours.strain[one.route] - tours.strain[other.route], first + second


@step
def splice(tours: Tours, old: Stretch, new: Stretch, out: Array) -> None:
    """Write the route of `old`, with `new` in its place, as a whole slot."""
    base, end = old.route * tours.stride, end_of(tours, old.route)
    for at in range(tours.stride):
        short_loop()
        into = base + at - old.cell
        cell = base + at if into < 0 else base + at - new.count + old.count
        out[at] = tours.stops[new.cell + into if 0 <= into < new.count else min(cell, end)]


@step
def exchange(p: Problem, tours: Tours, one: Stretch, other: Stretch) -> None:
    splice(tours, one, other, tours.spare)
    splice(tours, other, one, offset(tours.spare, tours.stride))
    for second in range(2):
        old, new = (other, one) if second else (one, other)
        for at in range(tours.stride):
            tours.stops[old.route * tours.stride + at] = tours.spare[second * tours.stride + at]
        tours.size[old.route] += new.count - old.count
        measure(p, tours, old.route)


@step
def totals(tours: Tours) -> tuple[int, int]:
    """The plan's strain and distance."""
    strain = cost = 0
    for route in range(tours.slots):
        short_loop()
        strain, cost = strain + tours.strain[route], cost + tours.reach[end_of(tours, route)]
    return strain, cost
