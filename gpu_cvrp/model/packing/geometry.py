"""Distances as integers, for a block of instances."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..decimals import magnitude, power
from ..records.problem import MAX_EDGE, MAX_EDGE_BESIDE_NO_ROAD, NO_ROAD
from ..sphere import DIAMETER, arcs, longest_arc, on_sphere

SAMPLE = 64  # values, of which one nearly always shows that some number of decimals is too few


class Geometry(NamedTuple):
    """Each array has a row for each instance."""

    fields: dict[str, Any]  # of a Problem
    scale: Any
    whole_costs: Any
    reach: Any  # int64 (instances, n): from the depot to each customer


def finest_digits(largest: Any, ceiling: Any) -> Any:
    """The most decimals that keep `largest` within `ceiling`."""
    return np.where(largest > 0, magnitude(ceiling / np.maximum(largest, 1e-200)), 0)


def fewest_digits(values: Any, finest: Any) -> Any:
    """For each row, the fewest decimals that hold every value exactly, or `finest` if that is not enough."""
    digits = finest.copy()
    for k in range(int(finest.max())):
        if not len(rows := np.flatnonzero(digits > k)):
            break
        for part in (values[:, :SAMPLE], values):
            if len(rows):
                scaled = (part if len(rows) == len(values) else part[rows]) * 10.0**k
                rows = rows[(np.abs(scaled - np.rint(scaled)) <= 1e-14 * scaled).all(axis=1)]
        digits[rows] = k
    return digits


def _on_huge_pages(shape: tuple[int, ...]) -> Any:
    """An int32 array. Random reads of one large matrix are quicker on huge pages, which NumPy asks for from 4 MB."""
    count, page = math.prod(shape), 1 << 19
    if count < page // 4:
        return np.empty(shape, np.int32)
    block = np.empty(count + 2 * page, np.int32)
    first = -block.ctypes.data // 4 % page
    return block[first : first + count].reshape(shape)


def from_matrices(distances: Any, service: Any) -> Geometry:
    """`distances` are float64 (instances, nodes, nodes), with inf for no road. They are overwritten."""
    count = len(distances)
    values = distances.reshape(count, -1)
    missing = values == np.inf
    values[missing] = 0.0
    lacks_roads = missing.any(axis=1)
    ceiling = np.where(lacks_roads, MAX_EDGE_BESIDE_NO_ROAD, MAX_EDGE)
    finest = finest_digits(np.maximum(values.max(axis=1), service.max(axis=1)), ceiling)
    own_digits = fewest_digits(values, finest)
    whole_costs = (own_digits == 0) & (values == np.floor(values)).all(axis=1) & ~lacks_roads
    scale = power(np.maximum(own_digits, fewest_digits(service, finest)))
    flat = _on_huge_pages(values.shape)
    flat[:] = np.floor(values * scale[:, None] + 0.5)
    flat[missing] = NO_ROAD
    matrix = flat.reshape(distances.shape)
    symmetric = (matrix == matrix.swapaxes(1, 2)).reshape(count, -1).all(axis=1)
    fields = {
        "matrix": flat,
        "transposed": flat if bool(symmetric.all()) else matrix.swapaxes(1, 2).copy().reshape(count, -1),
        "xy": np.zeros((count, 0), np.float64),
        "xy_scale": 1.0,
        "xy_step": 1,
        "dense": True,
        "symmetric": symmetric,
        "missing_roads": lacks_roads,
        "curved": False,
    }
    return Geometry(fields, scale, whole_costs, matrix[:, 0, 1:].astype(np.int64))


def _without_matrix(coords: Any, scale: Any, whole: Any) -> Geometry:
    count = len(coords)
    xy_scale, xy_step = np.where(whole, 1.0, scale), np.where(whole, scale, 1.0).astype(np.int64)
    fields = {
        "matrix": np.zeros((count, 0), np.int32),
        "transposed": np.zeros((count, 0), np.int32),
        "xy": coords.reshape(count, -1).copy(),
        "xy_scale": xy_scale,
        "xy_step": xy_step,
        "dense": False,
        "symmetric": True,
        "missing_roads": False,
        "curved": coords.shape[2] == 3,
    }
    sides = [coords[:, 1:, axis] - coords[:, :1, axis] for axis in range(coords.shape[2])]
    if fields["curved"]:
        fields["xy_scale"] = xy_scale = xy_scale * DIAMETER
    spokes = arcs(*sides) if fields["curved"] else np.sqrt(sides[0] ** 2 + sides[1] ** 2)
    return Geometry(
        fields, scale, whole, np.floor(spokes * xy_scale[:, None] + 0.5).astype(np.int64) * xy_step[:, None]
    )


def from_many_points(coords: Any, service: Any, rounds: bool) -> Geometry:
    """For instances that are too large for a matrix. Their bounding boxes set the scale."""
    diagonal = np.hypot(*np.ptp(coords, axis=1).T) + 1.0
    finest = finest_digits(np.maximum(diagonal, service.max(axis=1)), MAX_EDGE)
    whole = (finest >= 0) & rounds
    return _without_matrix(coords, power(np.where(whole, fewest_digits(service, finest), finest)), whole)


def from_many_places(coords: Any, service: Any, rounds: bool) -> Geometry:
    """The same for the latitudes and longitudes of one instance. The scale is that which a matrix would have."""
    points = on_sphere(coords)

    def finest_for(arc: float) -> Any:
        return finest_digits(np.maximum(arc * DIAMETER + 0.5 * rounds, service.max(axis=1)), MAX_EDGE)

    reach = arcs(*(points - points[0]).T).max()
    finest = finest_for(2 * reach)
    if finest != finest_for(reach):
        finest = finest_for(longest_arc(points))
    whole = (finest >= 0) & rounds
    return _without_matrix(
        points[None], power(np.where(whole, fewest_digits(service, finest), finest)), whole
    )
