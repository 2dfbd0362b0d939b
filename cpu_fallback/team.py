"""How the steps of one round become changes of the plan. Twin of kernels/team.cuh.

A team's workers each propose a step from the same plan. The accepted steps commit in the order of their
workers, unless an earlier one has changed one of their routes. Here the workers take turns, so the steps
that will commit are staged until all have been proposed.
"""

from typing import NamedTuple

import numpy as np

from ..model.problem import LARGEST_TEAM, Problem
from .jit import Array, offset, short_loop, step
from .routes import COST, SLOTS, STRAIN, Routes, copy_route, offer_empty_slot


class Claims(NamedTuple):
    routes: Array  # that this round's steps will change; slot k of the staged routes has the k-th's new state
    is_claimed: Array  # for each route
    first: Array  # for each staged step, and one more: where its routes start
    cost: Array  # and what it adds
    strain: Array


def new_claims(customers: int) -> Claims:
    steps = np.zeros((3, LARGEST_TEAM + 1), np.int64)
    return Claims(np.zeros(customers + 2, np.int64), np.zeros(customers + 2, np.uint8), *steps)


@step
def collides(claims: Claims, routes: Array, count: int) -> bool:
    found = 0
    for k in range(count):
        short_loop()
        found |= claims.is_claimed[routes[k]]
    return found != 0


@step
def stage(
    p: Problem,
    plan: Routes,
    kept: Routes,
    staged: Routes,
    claims: Claims,
    turn: int,
    touched: Array,
    count: int,
) -> None:
    """Set an accepted step aside, as the round's `turn`-th."""
    for k in range(count):
        short_loop()
        route, slot = touched[k], claims.first[turn] + k
        claims.routes[slot], claims.is_claimed[route] = route, 1
        copy_route(p, plan, route, staged, slot)
    claims.first[turn + 1] = claims.first[turn] + count
    claims.cost[turn] = plan.totals[COST] - kept.totals[COST]
    claims.strain[turn] = plan.totals[STRAIN] - kept.totals[STRAIN]


@step
def commit(p: Problem, plan: Routes, staged: Routes, claims: Claims, turn: int) -> tuple[Array, int]:
    """Apply a staged step. Returns its routes, and their number."""
    for slot in range(claims.first[turn], claims.first[turn + 1]):
        short_loop()
        route = claims.routes[slot]
        claims.is_claimed[route] = 0
        copy_route(p, staged, slot, plan, route)
        plan.totals[SLOTS] = max(plan.totals[SLOTS], route + 1)
    plan.totals[COST] += claims.cost[turn]
    plan.totals[STRAIN] += claims.strain[turn]
    offer_empty_slot(p, plan)
    return offset(claims.routes, claims.first[turn]), claims.first[turn + 1] - claims.first[turn]
