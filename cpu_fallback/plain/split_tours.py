"""The cheapest way to cut a giant tour into routes (Beasley 1983). Twin of kernels/plain/split_tours.cu."""

from typing import NamedTuple

import numpy as np

from ...model.records.problem import NO_CHOICE, Problem
from ..compiler.jit import Array, entry, offset, pointer, pointers, short_loop, step
from ..core.members import problem_of
from ..core.problem import IMPASSABLE, wide_distance

BROKEN = 1 << 46  # the price of a customer that breaks a rule even alone


class Tour(NamedTuple):
    """Entry k belongs to the k-th stop, from 1."""

    stops: Array
    reach: Array  # distance from the first stop
    outward: Array  # from the depot, less `reach`
    served: Array  # service time so far
    load: Array  # (dims * (n + 1)), so far
    least: Array  # (2 * (n + 1)): the cost of serving the stops so far, in this layer and the last
    last_size: Array  # (layers * (n + 1)): the size of the route that ends here, or 0 for the last layer's


def workspace(p: Problem, *arguments: object) -> Tour:
    nodes, layers = p.n + 1, 1 + (p.fleet if p.fleet < p.n else 0)
    stops, reach, outward, served = np.zeros((4, nodes), np.int64)
    load, least = np.zeros(p.dims * nodes, np.int64), np.zeros(2 * nodes, np.int64)
    return Tour(stops, reach, outward, served, load, least, np.empty(layers * nodes, np.uint16))


@step
def read_tour(p: Problem, tour: Tour, row: Array, width: int) -> int:
    count = 0
    for dim in range(p.dims):
        short_loop()
        tour.load[dim * (p.n + 1)] = 0
    for at in range(width):
        stop = np.int64(row[at])
        if stop and count < p.n:
            count += 1
            edge = wide_distance(p, tour.stops[count - 1], stop) if count > 1 else 0
            tour.stops[count], tour.reach[count] = stop, tour.reach[count - 1] + edge
            tour.outward[count] = wide_distance(p, 0, stop) - tour.reach[count]
            tour.served[count] = tour.served[count - 1] + p.service[stop]
            for first in range(0, p.dims * (p.n + 1), p.n + 1):
                short_loop()
                tour.load[first + count] = tour.load[first + count - 1] + p.demand[first + stop]
    return count


@step
def has_room(p: Problem, tour: Tour, before: int, end: int) -> bool:
    fits = True
    for dim in range(p.dims):
        short_loop()
        fits &= tour.load[dim * (p.n + 1) + end] - tour.load[dim * (p.n + 1) + before] <= p.capacity[dim]
    return fits


@step
def add_route(p: Problem, tour: Tour, count: int, source: Array, target: Array, last_size: Array) -> None:
    """Let `target` improve by one more route after `source`. They are one array if the fleet is free."""
    for end in range(1, count + 1):
        best, best_size = target[end], 0
        homeward = tour.reach[end] + wide_distance(p, tour.stops[end], 0)
        for size in range(1, min(end, p.longest) + 1):
            short_loop()
            before = end - size
            cost, fits = tour.outward[before + 1] + homeward, has_room(p, tour, before, end)
            if size > 1 and not fits:
                break
            fits &= not p.limited or cost + tour.served[end] - tour.served[before] <= p.limit
            fits &= not p.missing_roads or cost < IMPASSABLE
            total = source[before] + (cost if fits else BROKEN)
            if (fits or size == 1) and total < best:
                best, best_size = total, size
        target[end], last_size[end] = best, best_size


@step
def trace(p: Problem, tour: Tour, count: int, layer: int, out: Array, routes: int) -> int:
    """Follow the cuts back from `layer` and count the routes. Given their number, write them."""
    end, found = count, 0
    while end:
        size = np.int64(tour.last_size[layer * (p.n + 1) + end])
        found += size > 0
        for stop in range(end - size, end if routes else 0):
            short_loop()
            out[stop + routes - found] = tour.stops[stop + 1]
        end, layer = end - size, max(layer - 1, 0)
    return found


@entry
def split_tours(problem: Problem, tours: Array, plans: Array, work: Tour, first: int, last: int) -> None:
    tour = pointers(work)
    least, earlier = tour.least, offset(tour.least, len(work.stops))
    for index in range(first, last):
        p = problem_of(problem, index)
        count, out = read_tour(p, tour, pointer(tours[index]), tours.shape[1]), pointer(plans[index])
        for end in range(1, count + 1):
            least[end] = NO_CHOICE
        add_route(p, tour, count, least, least, tour.last_size)
        chosen = 0
        if trace(p, tour, count, 0, out, 0) > p.fleet:
            for end in range(1, count + 1):
                least[end] = NO_CHOICE
            for layer in range(1, p.fleet + 1):
                for end in range(count + 1):
                    earlier[end] = least[end]
                add_route(p, tour, count, earlier, least, offset(tour.last_size, layer * (p.n + 1)))
            chosen = p.fleet if least[count] < BROKEN else 0
        for at in range(plans.shape[1]):
            out[at] = 0
        trace(p, tour, count, chosen, out, trace(p, tour, count, chosen, out, 0))
