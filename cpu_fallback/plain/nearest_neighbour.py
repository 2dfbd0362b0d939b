"""The nearest-neighbour construction. Twin of kernels/plain/nearest_neighbour.cu."""

from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import NO_CHOICE, NO_ROAD, Problem
from ..compiler.jit import Array, entry, pointer, pointers, short_loop, step
from ..core.members import first_node, problem_of
from ..core.problem import distance
from ..core.rng import below, draw


class Building(NamedTuple):
    served: Array  # for each node
    load: Array  # (dims), of the open route


def workspace(p: Problem, *arguments: object) -> Building:
    return Building(np.zeros(p.n + 1, np.uint8), np.zeros(p.dims, np.int64))


@step
def fits(p: Problem, work: Building, last: int, length: int, customer: int) -> bool:
    """Whether the open route can go on to an unserved customer, and from there to the depot."""
    if work.served[customer]:
        return False
    for dim in range(p.dims):
        short_loop()
        if work.load[dim] + p.demand[dim * (p.n + 1) + customer] > p.capacity[dim]:
            return False
    edge, home = distance(p, last, customer), distance(p, customer, 0)
    return max(edge, home) < NO_ROAD and length + edge + p.service[customer] + home <= p.limit


@step
def following(p: Problem, work: Building, near: Array, last: int, length: int) -> Any:
    """The nearest customer that fits, or 0. From the depot, the nearest that is unserved."""
    for rank in range(near.shape[1]):
        if fits(p, work, last, length, near[last, rank]):
            return np.int64(near[last, rank])
    best = NO_CHOICE
    for customer in range(1, p.n + 1):
        if fits(p, work, last, length, customer) if last else not work.served[customer]:
            best = min(best, (distance(p, last, customer) << 16) + customer)
    return best & 0xFFFF


@entry
def nearest_neighbour(
    problem: Problem, near: Array, key: int, plans: Array, scratch: Building, first: int, last: int
) -> None:
    work = pointers(scratch)
    for index in range(first, last):
        p = problem_of(problem, index)
        out = pointer(plans[index])
        for at in range(plans.shape[1]):
            out[at] = 0
        for node in range(p.n + 1):
            work.served[node] = node == 0
        customer = 1 + below(draw(key, index), 0, p.n)
        filled = previous = length = 0
        left = p.n
        while left:
            for dim in range(p.dims):
                short_loop()
                work.load[dim] = (work.load[dim] if previous else 0) + p.demand[dim * (p.n + 1) + customer]
            length = (length if previous else 0) + distance(p, previous, customer) + p.service[customer]
            out[filled], work.served[customer] = customer, 1
            filled, left, previous = filled + 1, left - (customer > 0), customer
            customer = following(p, work, near[first_node(problem, index) :], previous, length)
