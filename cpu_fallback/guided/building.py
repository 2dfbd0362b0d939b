"""Builds a plan stop by stop, by the weights of the edges. Twin of kernels/guided/building.cuh.

A route is sound after every stop, so it may always end. Its depot is then drawn like any other node.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import NO_CHOICE, Problem
from ...model.records.rule_table import kept_words
from ..compiler.jit import Array, offset, pointer, step
from ..core.problem import distance
from ..core.rng import below, draw
from .roulette import WARP, add_up, heaviest, spin, uniform, weight_of


class Work(NamedTuple):
    waiting: Array  # for each node: the unserved customers, and the depot of a route that has a stop
    allowed: Array  # those of them that keep every rule
    sums: Array
    spare: Array  # vehicles of each type
    totals: Array  # of the open route
    segments: Array  # its prefix under each rule of a rich instance


class Route(NamedTuple):
    kind: int
    here: Any
    length: Any


class Guide(NamedTuple):
    weights: Array  # the instance's rows
    width: int
    near: Array  # the nodes that they are for, if `is_sparse`
    is_sparse: bool
    is_greedy: bool
    dice: Any


@step
def guide_for(weights: Array, near: Array, greedy: int, dice: Any, first: int) -> Guide:
    is_sparse = near.shape[1] > 0
    rows = offset(pointer(near), first * near.shape[1])
    return Guide(pointer(weights[first]), weights.shape[1], rows, is_sparse, greedy != 0, dice)


def workspace(p: Problem, *arguments: object) -> Work:
    masks, counts = np.zeros((2, p.n + 1), np.int32), (max(1, p.types), p.dims + 1, kept_words(p) + 1)
    return Work(masks[0], masks[1], np.zeros(2 * WARP), *(np.zeros(count, np.int64) for count in counts))


def builder(name: str, start: Any, fits: Any, extended: Any) -> Any:
    """Makes a helper `(p, rules, work, guide, out)` that writes a plan, and returns whether it serves everyone.

    The three helpers that it is given take `(p, rules, work)` first. `start` then takes a type and returns an empty
    Route. `fits` and `extended` take a Route and a customer. `work.spare` must hold the fleet.
    """

    def helper(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{name}"  # its machine code needs a name of its own
        return step(function)

    @helper
    def sift(p: Problem, rules: Any, work: Work, route: Route) -> None:
        for node in range(p.n + 1):
            work.allowed[node] = work.waiting[node] != 0 and (
                node < p.depots or fits(p, rules, work, route, node)
            )

    @helper
    def following(p: Problem, rules: Any, work: Work, guide: Guide, route: Route, turn: int) -> int:
        """It first draws among all that wait, and tests only that one. A second draw makes the odds exact."""
        weights, nodes = offset(guide.weights, route.here * guide.width), p.n + 1
        for attempt in range(2 * guide.is_greedy, 2):
            if attempt:
                sift(p, rules, work, route)
            mask = work.allowed if attempt else work.waiting
            node = spin(weights, mask, nodes, work.sums, uniform(guide.dice, 2 * turn + attempt))
            if node >= 0 and (attempt or node < p.depots or fits(p, rules, work, route, node)):
                return node
        if guide.is_greedy:
            sift(p, rules, work, route)
        return heaviest(weights, work.allowed, nodes)

    @helper
    def closest(p: Problem, rules: Any, work: Work, guide: Guide, route: Route, turn: int) -> int:
        """The nearest customer that fits, under its distance; or NO_CHOICE. A route starts at a random one."""
        best, is_random, dice = (
            NO_CHOICE,
            route.here < p.depots and not guide.is_greedy,
            draw(guide.dice, 2 * turn),
        )
        for node in range(p.depots, p.n + 1):
            if work.waiting[node]:
                key = (
                    (below(dice, node, 1 << 30) if is_random else distance(p, route.here, node)) << 16
                ) + node
                if key < best and fits(p, rules, work, route, node):
                    best = key
        return best

    @helper
    def following_near(p: Problem, rules: Any, work: Work, guide: Guide, route: Route, turn: int) -> Any:
        """By weights that are for the neighbours alone. A route ends only when no customer fits."""
        weights, near = (
            offset(guide.weights, route.here * guide.width),
            offset(guide.near, route.here * guide.width),
        )
        count, rank = guide.width if route.here >= p.depots else 0, -1
        for k in range(count):
            node = np.int64(near[k])
            work.allowed[k] = (
                node >= p.depots and work.waiting[node] != 0 and fits(p, rules, work, route, node)
            )
        if not guide.is_greedy:
            rank = spin(weights, work.allowed, count, work.sums, uniform(guide.dice, 2 * turn))
        rank = rank if rank >= 0 else heaviest(weights, work.allowed, count)
        return np.int64(near[rank]) if rank >= 0 else closest(p, rules, work, guide, route, turn) & 0xFFFF

    @helper
    def nearest_kind(p: Problem, rules: Any, work: Work, guide: Guide, turn: int) -> int:
        """The type that is nearest to the customer with which `closest` would start a route; or -1."""
        chosen, best, shortest = -1, NO_CHOICE, 0
        for kind in range(p.types):
            if work.spare[kind] > 0:
                route = start(p, rules, work, kind)
                key = closest(p, rules, work, guide, route, turn)
                way = distance(p, route.here, key & 0xFFFF)
                if key < best or (key == best and way < shortest):
                    chosen, best, shortest = kind, key, way
        return chosen

    @helper
    def next_kind(p: Problem, rules: Any, work: Work, guide: Guide, turn: int) -> int:
        """A type, by the weights of the first stops that it could take; or -1."""
        chosen, total, most, nodes = -1, 0.0, 0.0, p.n + 1
        for kind in range(p.types):
            if work.spare[kind] > 0:
                route = start(p, rules, work, kind)
                sift(p, rules, work, route)
                weights = offset(guide.weights, route.here * guide.width)
                first = heaviest(weights, work.allowed, nodes)
                if first >= 0:
                    own, top = (
                        add_up(weights, work.allowed, nodes, work.sums),
                        weight_of(weights, work.allowed, first),
                    )
                    total += own
                    is_drawn = uniform(guide.dice, -1 - turn * p.types - kind) * total < own
                    if chosen < 0 or (top > most if guide.is_greedy else is_drawn):
                        chosen, most = kind, top
        return chosen

    @helper
    def build(p: Problem, rules: Any, work: Work, guide: Guide, out: Array) -> bool:
        for node in range(p.n + 1):
            work.waiting[node] = node >= p.depots
        filled, turn, left = 0, 0, p.n + 1 - p.depots
        while left:
            kind = 0
            if p.types > 1 and guide.is_sparse:
                kind = nearest_kind(p, rules, work, guide, turn)
            elif p.types > 1:
                kind = next_kind(p, rules, work, guide, turn)
            if kind < 0 or work.spare[kind] <= 0:
                break
            route = start(p, rules, work, kind)
            home = route.here
            while True:
                if guide.is_sparse:
                    node = following_near(p, rules, work, guide, route, turn)
                else:
                    node = following(p, rules, work, guide, route, turn)
                turn += 1
                if node < p.depots:
                    break
                if route.here == home and (filled or kind):
                    out[filled], filled = -kind, filled + 1
                out[filled], filled, left = node, filled + 1, left - 1
                work.waiting[node], work.waiting[home] = 0, 1
                route = extended(p, rules, work, route, node)
            if route.here == home:
                break
            work.waiting[home] = 0
            work.spare[kind] -= 1
        return left == 0

    return build
