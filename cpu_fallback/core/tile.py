"""A row's customers under local numbers, which keeps them close in the cache. Twin of kernels/core/tile.cuh."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...model.records.problem import Problem
from ...model.sphere import SHORT
from ..compiler.jit import Array, offset, short_loop, step
from .problem import distance, short_arc

NEAR = 32  # neighbours of each node, at which strings start
LARGEST_TILE = 2_048  # nodes
CELLS_PER_STEP = 300  # filling this many distances takes as long as a step gains by them


class Tile(NamedTuple):
    label: Array  # (nodes): the customer behind each local number
    node_of: Array  # (n + 1): the reverse, and 0 for one that the row lacks
    near: Array  # (nodes * NEAR): nearest first, with 0 in the place of one that the row lacks
    share: Array  # (nodes * sums): what a node adds to each sum of its route, apart from its detour
    leaving: (
        Array  # (side * side): from a node to every other. Without a side, one row that is filled as needed
    )
    arriving: Array  # from every other to the node
    xy: Array
    side: Array  # one number: the nodes, if their distances are all here, or else 0


@step
def sums_per_route(p: Problem) -> int:
    """A route's loads, and its length with service time if that is limited."""
    return p.dims + p.limited


def new_tile(p: Problem, nodes: int, steps: int) -> Tile:
    side = min(nodes, LARGEST_TILE, math.isqrt(CELLS_PER_STEP * steps))
    leaving = np.empty(max(nodes, side * side), np.int32)
    return Tile(
        np.zeros(nodes, np.int16),
        np.zeros(p.n + 1, np.int16),
        np.empty(nodes * NEAR, np.int16),
        np.empty(nodes * sums_per_route.py_func(p), np.int64),
        leaving,
        leaving if p.symmetric else np.empty_like(leaving),
        np.empty(3 * nodes),
        np.zeros(1, np.int64),
    )


@step
def fill_distances(p: Problem, tile: Tile, nodes: int) -> None:
    x, y, z = tile.xy, offset(tile.xy, nodes), offset(tile.xy, 2 * nodes)
    for node in range(0 if p.dense else nodes):
        short_loop()
        point = offset(p.xy, (2 + p.curved) * tile.label[node])
        x[node], y[node], z[node] = point[0], point[1], point[1 + p.curved]
    for node in range(nodes):
        row, start = offset(tile.leaving, node * nodes), tile.label[node] * (p.n + 1)
        if p.dense:
            for other in range(nodes):
                short_loop()
                row[other] = p.matrix[start + tile.label[other]]
                if not p.symmetric:
                    tile.arriving[node * nodes + other] = p.transposed[start + tile.label[other]]
        elif p.curved:  # as if all were short, which takes no branch
            own_x, own_y, own_z, long = x[node], y[node], z[node], 0
            for other in range(nodes):
                dx, dy, dz = own_x - x[other], own_y - y[other], own_z - z[other]
                square = dx * dx + dy * dy + dz * dz
                row[other], long = (
                    np.int32(short_arc(square) * p.xy_scale + 0.5) * np.int32(p.xy_step),
                    long + (square > SHORT),
                )
            for other in range(nodes if long else 0):
                short_loop()
                row[other] = distance(p, tile.label[node], tile.label[other])
        else:
            own_x, own_y = x[node], y[node]
            for other in range(nodes):
                dx, dy = own_x - x[other], own_y - y[other]
                row[other] = np.int32(math.sqrt(dx * dx + dy * dy) * p.xy_scale + 0.5) * np.int32(p.xy_step)


@step
def fill_tile(p: Problem, tile: Tile, nodes: int, near: Array, near_count: int, cells: int) -> None:
    """From the labels. `cells`: the room for distances."""
    for node in range(nodes):
        short_loop()
        tile.node_of[tile.label[node]] = node
    for node in range(nodes):
        customer = tile.label[node]
        for k in range(NEAR):
            short_loop()
            tile.near[node * NEAR + k] = tile.node_of[
                near[customer * near_count + k] if k < near_count else 0
            ]
        for which in range(sums_per_route(p)):
            short_loop()
            share = p.demand[which * (p.n + 1) + customer] if which < p.dims else p.service[customer]
            tile.share[node * sums_per_route(p) + which] = share
    for node in range(nodes):
        short_loop()
        tile.node_of[tile.label[node]] = 0
    tile.side[0] = nodes if nodes * nodes <= cells else 0
    fill_distances(p, tile, tile.side[0])


@step
def between(p: Problem, tile: Tile, a: int, b: int) -> Any:
    if tile.side[0]:
        return np.int64(tile.leaving[a * tile.side[0] + b])
    return distance(p, tile.label[a], tile.label[b])
