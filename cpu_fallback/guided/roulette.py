"""Draws a node by its weight, among those that a mask allows. Twin of kernels/guided/roulette.cuh.

The weights are added in the order in which a warp adds them, so that both round alike: first those whose nodes are
equal modulo 32, and then these sums in a binary tree. `sums[m + c]` is that of the nodes that are c modulo m.
"""

from typing import Any

import numpy as np

from ..compiler.jit import Array, offset, step
from ..core.rng import draw

WARP = 32
LEAST_WEIGHT = np.float32(2.0**-126)  # a device flushes those below to 0


@step
def uniform(dice: Any, counter: int) -> float:
    return np.int64(draw(dice, counter) >> np.uint64(11)) * 2.0**-53


@step
def weight_of(weights: Array, mask: Array, node: int) -> Any:
    weight = weights[node]
    return np.float64(weight if (mask[node] != 0) & (weight >= LEAST_WEIGHT) else np.float32(0))


@step
def add_up(weights: Array, mask: Array, nodes: int, sums: Array) -> Any:
    leaves, whole = offset(sums, WARP), nodes & -WARP
    for lane in range(WARP):
        leaves[lane] = 0.0
    for first in range(0, whole, WARP):
        for lane in range(WARP):
            leaves[lane] += weight_of(weights, mask, first + lane)
    for lane in range(nodes - whole):
        leaves[lane] += weight_of(weights, mask, whole + lane)
    for level in range(5):
        modulus = WARP // 2 >> level
        for rest in range(modulus):
            sums[modulus + rest] = sums[2 * modulus + rest] + sums[3 * modulus + rest]
    return sums[1]


@step
def spin(weights: Array, mask: Array, nodes: int, sums: Array, share: float) -> int:
    """The node at this share of all the weight, or -1 if there is none."""
    total, rest, chosen = add_up(weights, mask, nodes, sums), 0, -1
    goal = share * total
    for level in range(5):
        modulus = 1 << level
        left, right = sums[2 * modulus + rest], sums[3 * modulus + rest]
        goes_right = (goal >= left) & (right > 0)
        goal, rest = goal - left * goes_right, rest + modulus * goes_right
    while rest < nodes and goal >= 0:
        weight = weight_of(weights, mask, rest)
        chosen, goal, rest = rest if weight > 0 else chosen, goal - weight, rest + WARP
    return chosen


@step
def heaviest(weights: Array, mask: Array, nodes: int) -> int:
    """The first of them, even if its weight is 0; or -1 if the mask allows none."""
    chosen, most = -1, -1.0
    for node in range(nodes):
        if mask[node] and weight_of(weights, mask, node) > most:
            chosen, most = node, weight_of(weights, mask, node)
    return chosen
