"""Plans that are drawn by the weights of the edges. Twin of kernels/guided/sample.cu."""

import numpy as np

from ...model.records.problem import NO_ROAD, Problem
from ..compiler.jit import Array, entry, pointer, pointers, short_loop, step
from ..core.members import first_node, problem_of
from ..core.problem import distance
from ..core.rng import draw
from .building import Route, Work, builder, guide_for, workspace

__all__ = ["sample", "workspace"]


@step
def start(p: Problem, rules: None, work: Work, kind: int) -> Route:
    for dim in range(p.dims):
        short_loop()
        work.totals[dim] = 0
    return Route(kind, np.int64(0), np.int64(0))


@step
def fits(p: Problem, rules: None, work: Work, route: Route, customer: int) -> bool:
    for dim in range(p.dims):
        short_loop()
        if work.totals[dim] + p.demand[dim * (p.n + 1) + customer] > p.capacity[dim]:
            return False
    if not (p.limited or p.missing_roads):
        return True
    edge, home = distance(p, route.here, customer), distance(p, customer, 0)
    return max(edge, home) < NO_ROAD and route.length + edge + p.service[customer] + home <= p.limit


@step
def extended(p: Problem, rules: None, work: Work, route: Route, customer: int) -> Route:
    for dim in range(p.dims):
        short_loop()
        work.totals[dim] += p.demand[dim * (p.n + 1) + customer]
    added = distance(p, route.here, customer) + p.service[customer] if p.limited else 0
    return Route(route.kind, customer, route.length + added)


build = builder("plain", start, fits, extended)


@entry
def sample(
    problem: Problem,
    weights: Array,
    near: Array,
    greedy: int,
    key: int,
    plans: Array,
    complete: Array,
    scratch: Work,
    first: int,
    last: int,
) -> None:
    work = pointers(scratch)
    for index in range(first, last):
        p, out = problem_of(problem, index), pointer(plans[index])
        for at in range(plans.shape[1]):
            out[at] = 0
        work.spare[0] = p.fleet
        guide = guide_for(weights, near, greedy, draw(key, index), first_node(problem, index))
        complete[index] = build(p, None, work, guide, out)
