"""Distances as integers, for a block of instances on any device."""

import math
from typing import Any, NamedTuple

import numpy as np

from .arrays import blocks, library_of
from .decimals import magnitude, power
from .problem import MAX_EDGE, MAX_EDGE_BESIDE_NO_ROAD, NO_ROAD
from .sphere import DIAMETER, arcs, longest_arc, on_sphere

SAMPLE = 64  # values, of which one nearly always shows that some number of decimals is too few


class Geometry(NamedTuple):
    """Each array has a row for each instance."""

    fields: dict[str, Any]  # of a Problem
    scale: Any
    whole_costs: Any
    reach: Any  # int64 (instances, n): from the depot to each customer


def finest_digits(largest: Any, ceiling: Any) -> Any:
    """The most decimals that keep `largest` within `ceiling`."""
    xp = library_of(largest)
    return xp.where(largest > 0, magnitude(ceiling / xp.maximum(largest, 1e-200)), 0)


def fewest_digits(values: Any, finest: Any) -> Any:
    """For each row, the fewest decimals that hold every value exactly, or `finest` if that is not enough."""
    xp, digits = library_of(values), finest.copy()
    for k in range(int(finest.max())):
        if not len(rows := xp.flatnonzero(digits > k)):
            break
        for part in (values[:, :SAMPLE], values):
            if len(rows):
                scaled = (part if len(rows) == len(values) else part[rows]) * 10.0**k
                rows = rows[(xp.abs(scaled - xp.rint(scaled)) <= 1e-14 * scaled).all(axis=1)]
        digits[rows] = k
    return digits


def _on_huge_pages(shape: tuple[int, ...]) -> Any:
    """An int32 array. Random reads of one large matrix are quicker on huge pages, which NumPy asks for from 4 MB."""
    count, page = math.prod(shape), 1 << 19
    if count < page // 4 or shape[0] > 1:
        return np.empty(shape, np.int32)
    block = np.empty(count + 2 * page, np.int32)
    first = -block.ctypes.data // 4 % page
    return block[first : first + count].reshape(shape)


def from_matrices(distances: Any, service: Any) -> Geometry:
    """`distances` are float64 (instances, nodes, nodes), with inf for no road. They are overwritten."""
    xp, count = library_of(distances), len(distances)
    values = distances.reshape(count, -1)
    missing = values == np.inf
    values[missing] = 0.0
    lacks_roads = missing.any(axis=1)
    ceiling = xp.where(lacks_roads, MAX_EDGE_BESIDE_NO_ROAD, MAX_EDGE)
    finest = finest_digits(xp.maximum(values.max(axis=1), service.max(axis=1)), ceiling)
    own_digits = fewest_digits(values, finest)
    whole_costs = (own_digits == 0) & (values == xp.floor(values)).all(axis=1) & ~lacks_roads
    scale = power(xp.maximum(own_digits, fewest_digits(service, finest)))
    flat = _on_huge_pages(values.shape) if xp is np else xp.empty(values.shape, np.int32)
    flat[:] = xp.floor(values * scale[:, None] + 0.5)
    flat[missing] = NO_ROAD
    matrix = flat.reshape(distances.shape)
    symmetric = (matrix == matrix.swapaxes(1, 2)).reshape(count, -1).all(axis=1)
    fields = {
        "matrix": flat,
        "transposed": flat if bool(symmetric.all()) else matrix.swapaxes(1, 2).copy().reshape(count, -1),
        "xy": xp.zeros((count, 0), np.float64),
        "xy_scale": 1.0,
        "xy_step": 1,
        "dense": True,
        "symmetric": symmetric,
        "missing_roads": lacks_roads,
        "curved": False,
    }
    return Geometry(fields, scale, whole_costs, matrix[:, 0, 1:].astype(np.int64))


def _norms(dx: Any, dy: Any) -> Any:
    return library_of(dx).sqrt(dx * dx + dy * dy)


def _without_matrix(coords: Any, scale: Any, whole: Any) -> Geometry:
    xp, count = library_of(coords), len(coords)
    xy_scale, xy_step = xp.where(whole, 1.0, scale), xp.where(whole, scale, 1.0).astype(np.int64)
    fields = {
        "matrix": xp.zeros((count, 0), np.int32),
        "transposed": xp.zeros((count, 0), np.int32),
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
    spokes = arcs(*sides) if fields["curved"] else _norms(*sides)
    return Geometry(
        fields, scale, whole, xp.floor(spokes * xy_scale[:, None] + 0.5).astype(np.int64) * xy_step[:, None]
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


def from_points(coords: Any, service: Any, rounds: bool) -> tuple[Geometry, Any]:
    """The integers that `from_matrices` would give, without the matrices; and for which instances that holds."""
    xp, (count, nodes, _) = library_of(coords), coords.shape
    x, y = (xp.ascontiguousarray(coords[:, :, axis]) for axis in (0, 1))

    def measure(dx: Any, dy: Any) -> Any:
        return xp.floor(_norms(dx, dy) + 0.5) if rounds else _norms(dx, dy)

    spokes = measure(x - x[:, :1], y - y[:, :1])
    largest = xp.maximum(spokes.max(axis=1), service.max(axis=1))
    # Only a node that is far from a corner of the bounding box can have an edge that costs a decimal.
    to_corner = measure(*(xp.maximum(z - z.min(axis=1)[:, None], z.max(axis=1)[:, None] - z) for z in (x, y)))
    bound = xp.where(largest > 0, 0.999 * MAX_EDGE / power(finest_digits(largest, MAX_EDGE)), 0.0)
    suspects, longest = xp.flatnonzero(to_corner > bound[:, None]), xp.zeros(count * nodes, np.float64)
    for some in blocks(xp, len(suspects), nodes):
        at = suspects[some]
        longest[at] = measure(*(z[at // nodes] - z.reshape(-1)[at][:, None] for z in (x, y))).max(axis=1)
    finest = finest_digits(xp.maximum(largest, longest.reshape(count, nodes).max(axis=1)), MAX_EDGE)
    if rounds:
        return _without_matrix(
            coords, power(fewest_digits(service, finest)), xp.ones(count, bool)
        ), finest >= 0
    holds = (finest > 0) & (fewest_digits(spokes, finest) == finest)
    return _without_matrix(coords, power(finest), xp.zeros(count, bool)), holds
